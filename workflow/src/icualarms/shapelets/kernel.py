"""Z-normalised distances (Equations 1 and 2) between all windows of all lengths.

When a window grows by one point, its centred sum of products with any other window grows by the
product of two `steps`, one from each (Welford's update). So a window's steps serve it at every
position of every series, and a pair's sum serves every longer length: a distance costs three
operations whatever the length. No large sums are subtracted, so offsets and spikes cost no digits.

A flat window normalises to zeros: it is at distance 0 from a flat window and 1 from any other.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from icualarms.runtime.compiling import compile_cached

# Candidates side by side in the vectorised loop, and the windows that they meet in one pass.
# Their running sums fit the first-level cache.
TILE, BLOCK = 128, 8
# Rows of sums that lie a multiple of 4 kB apart would stall each other's loads.
_STRIDE = TILE + 8
# A deviation below this share of the window's level (or of 1) is rounding noise.
FLAT = 1e-12
# The root of a float64 sum is this coarse near zero.
RESOLUTION = 1e-6


class WindowStatistics(NamedTuple):
    """The Welford steps and the scale of every window of every series.

    `steps` and `scale` are indexed [series, length - 1, start], and `first_flat` without start.

    `scale` is 1 / the norm of the centred window: 0 if it is flat, NaN if it runs past the end.
    `first_flat` is where the first flat window starts; infinite if there is none.
    """

    steps: np.ndarray
    scale: np.ndarray
    first_flat: np.ndarray


class Tile(NamedTuple):
    """A batch of candidate shapelets, indexed [length - 1, lane].

    A lane is one source series and start. Lanes beyond `series` and `start` are padding.
    """

    series: np.ndarray
    start: np.ndarray
    steps: np.ndarray
    scale: np.ndarray


def describe_windows(series: np.ndarray, max_length: int) -> WindowStatistics:
    """Return the steps and scales of all windows of `series` (series x points)."""
    values = np.require(series, np.float64, ["C", "W"])
    if not np.isfinite(values).all():
        raise ValueError("A series holds a missing or infinite point.")
    shape = (len(values), max_length, values.shape[1] + BLOCK)
    windows = WindowStatistics(np.zeros(shape), np.full(shape, np.nan), np.full(shape[:2], np.inf))
    _describe(values, np.zeros((len(values), 2, values.shape[1])), *windows)
    return windows


def tile_numbers(windows: WindowStatistics, sources: np.ndarray) -> range:
    """Return the numbers of the tiles that together hold all windows of the series `sources`."""
    return range(math.ceil((windows.steps.shape[2] - BLOCK) * len(sources) / TILE))


def make_tile(windows: WindowStatistics, sources: np.ndarray, number: int) -> Tile:
    """Return one tile. Its candidates start at about the same point, and so run out together."""
    points = windows.steps.shape[2] - BLOCK
    start, source = np.divmod(number * TILE + np.arange(TILE), len(sources))
    series, held = sources[source], start < points
    lanes = (series, slice(points - start[0]), np.minimum(start, points))
    chosen = windows.steps[lanes].T
    steps = _aligned(chosen.shape, chosen)
    return Tile(series[held], start[held], steps, windows.scale[lanes].T.copy())


def best_distances(tile: Tile, windows: WindowStatistics, targets: np.ndarray) -> np.ndarray:
    """Return Equation 1, indexed [target, length - 1, lane]; NaN where there is no candidate."""
    found = _aligned((len(targets), *tile.steps.shape), -np.inf)
    for target, nearest in zip(targets, found, strict=True):
        _scan(tile.steps, windows.steps[target], windows.scale[target], None, nearest)
        _to_distances(tile.scale, windows.first_flat[target], nearest)
    return found


def first_matches(
    tile: Tile, windows: WindowStatistics, targets: np.ndarray, thresholds: np.ndarray
) -> np.ndarray:
    """Return where the first window within `thresholds` starts, indexed like `best_distances`.

    It is infinite where there is none. A threshold of NaN matches nothing.
    """
    flat = tile.scale == 0
    with np.errstate(divide="ignore", invalid="ignore"):
        needed = (1 - thresholds**2 / 2) / tile.scale
    needed[flat] = np.where(thresholds[flat] >= 1, -np.inf, np.inf)
    limits = _aligned(needed.shape, needed)
    matches_flat = thresholds >= np.where(flat, 0, 1)
    found = _aligned((len(targets), *limits.shape), np.inf)
    for target, first in zip(targets, found, strict=True):
        np.copyto(first, windows.first_flat[target, : len(first), None], where=matches_flat)
        _scan(tile.steps, windows.steps[target], windows.scale[target], limits, first)
    return found


def _aligned(shape: tuple[int, ...], values: np.ndarray | float) -> np.ndarray:
    """Return `values` in an array that starts on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    room = np.empty(size + 8)
    array = room[-room.ctypes.data % 64 // 8 :][:size].reshape(shape)
    array[...] = values
    return array


@compile_cached()
def _describe(
    values: np.ndarray, zeros: np.ndarray, steps: np.ndarray, scale: np.ndarray, flat: np.ndarray
) -> None:
    """Fill `steps`, `scale` and `flat` by Welford's update. `zeros` is scratch space."""
    count, points = values.shape
    for series in range(count):
        mean, squares = zeros[series, 0], zeros[series, 1]
        for row in range(steps.shape[1]):
            length = row + 1
            weight = math.sqrt(row / length)
            for start in range(points - row):
                # Measuring from the window's first point removes any offset before rounding.
                level = values[series, start]
                change = (values[series, start + row] - level) - mean[start]
                mean[start] += change / length
                step = steps[series, row, start] = weight * change
                squares[start] += step * step
                if squares[start] > length * FLAT * FLAT * (1.0 + level * level):
                    scale[series, row, start] = 1.0 / math.sqrt(squares[start])
                else:
                    scale[series, row, start] = 0.0
                    flat[series, row] = min(flat[series, row], start)


@compile_cached(fastmath={"contract"})
def _scan(
    own_steps: np.ndarray,
    target_steps: np.ndarray,
    target_scale: np.ndarray,
    limits: np.ndarray | None,
    found: np.ndarray,
) -> None:
    """Raise `found` to the best similarity, or lower it to the first start that reaches `limits`.

    A similarity is the correlation times the candidate's norm. Numba compiles the two uses apart.
    Windows past the end have a similarity of NaN, which loses every comparison.
    """
    points = target_steps.shape[1] - BLOCK
    # Made here, so that the compiler knows that it overlaps no argument.
    room = np.empty(BLOCK * _STRIDE + 8)
    sums = room[-np.int64(room.ctypes.data) % 64 // 8 :]
    for first in range(0, points, BLOCK):
        for cell in range(len(sums)):
            sums[cell] = 0.0
        for row in range(min(len(found), points - first)):
            steps, scale = _block(target_steps, row, first), _block(target_scale, row, first)
            for lane in range(TILE):
                own_step = own_steps[row, lane]
                limit = 0.0 if limits is None else limits[row, lane]
                best = found[row, lane] if limits is None else np.inf
                for back in range(BLOCK):
                    k = BLOCK - 1 - back
                    total = sums[k * _STRIDE + lane] + own_step * steps[k]
                    sums[k * _STRIDE + lane] = total
                    similarity = total * scale[k]
                    if limits is None:
                        best = similarity if similarity > best else best
                    else:
                        best = float(first + k) if similarity >= limit else best
                found[row, lane] = best if limits is None else min(best, found[row, lane])


@njit(inline="always")
def _block(part: np.ndarray, row: int, first: int) -> tuple[float, ...]:
    """Return BLOCK values as a tuple, which stays in registers where a slice is read again."""
    return (
        part[row, first],
        part[row, first + 1],
        part[row, first + 2],
        part[row, first + 3],
        part[row, first + 4],
        part[row, first + 5],
        part[row, first + 6],
        part[row, first + 7],
    )


@compile_cached()
def _to_distances(own_scale: np.ndarray, first_flat: np.ndarray, found: np.ndarray) -> None:
    """Turn the best similarities into distances, and let the target's flat windows compete."""
    for row in range(len(found)):
        has_flat = first_flat[row] < np.inf
        farthest, from_flat = (1.0, 0.0) if has_flat else (4.0, 1.0)
        for lane in range(TILE):
            square = 2.0 - 2.0 * found[row, lane] * own_scale[row, lane]
            square = farthest if square > farthest else square
            square = 0.0 if square < 0.0 else square
            found[row, lane] = from_flat if own_scale[row, lane] == 0 else math.sqrt(square)
