"""The shapelet search against a float32 matrix product, on the same work and one thread each.

The work is the best-match distance of every window of every length from 5 to 125 to every series.
Learning visits the same pairs of windows, and adds thresholds, utilities and pruning.
Times are CPU seconds, the best of three runs, after compilation.
"""

import sys
import time

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from threadpoolctl import threadpool_limits

from icualarms.shapelets.kernel import best_distances, describe_windows, make_tile, tile_numbers
from icualarms.shapelets.learning import SearchSettings, learn_shapelets

SERIES, POINTS, LENGTHS = 20, 250, range(5, 126)
REQUIRED_SPEEDUP = 4


def by_kernel(series):
    """Distances indexed [target, length - 1, start, source]."""
    everyone = np.arange(len(series))
    windows = describe_windows(series, LENGTHS[-1])
    found = np.zeros((len(series), LENGTHS[-1], POINTS * len(series)), dtype=np.float32)
    done = 0
    for number in tile_numbers(windows, everyone):
        tile = make_tile(windows, everyone, number)
        part = best_distances(tile, windows, everyone)[:, :, : len(tile.start)]
        found[:, : part.shape[1], done : done + len(tile.start)] = part
        done += len(tile.start)
    return found.reshape(len(series), LENGTHS[-1], POINTS, len(series))


def by_matrix_product(series):
    """One product per length and target, laid out so that the maximum runs along whole rows."""
    found = np.zeros((len(series), LENGTHS[-1], POINTS, len(series)), dtype=np.float32)
    for length in LENGTHS:
        windows = sliding_window_view(series.astype(np.float32), length, axis=1)
        centred = windows - windows.mean(axis=2, keepdims=True)
        unit = centred / np.linalg.norm(centred, axis=2, keepdims=True)
        candidates = unit.transpose(1, 0, 2).reshape(-1, length)
        for target, own in enumerate(unit):
            correlation = (own @ candidates.T).max(axis=0).reshape(-1, len(series))
            found[target, length - 1, : len(own)] = np.sqrt(np.maximum(2 - 2 * correlation, 0))
    return found


def by_learning(series):
    return learn_shapelets(series, np.arange(len(series)) % 2 == 0, SearchSettings())


def main():
    series = np.random.default_rng(0).normal(size=(SERIES, POINTS))
    by_learning(series[:4, :20])
    names = {
        by_matrix_product: "float32 matrix product",
        by_kernel: "float64 kernel",
        by_learning: "all of learning",
    }
    seconds, found = dict.fromkeys(names, np.inf), {}
    with threadpool_limits(1):
        for search in [*names] * 3:
            started = time.process_time()
            found[search] = search(series)
            seconds[search] = min(seconds[search], time.process_time() - started)
    # Squares are compared since the root magnifies float32's error at a perfect match.
    gaps = np.abs(found[by_kernel] ** 2 - found[by_matrix_product] ** 2)
    error = np.max([gaps[:, length - 1, : POINTS - length + 1].max() for length in LENGTHS])
    speedups = {search: seconds[by_matrix_product] / seconds[search] for search in names}
    print(f"Shapelet search: {SERIES} series of {POINTS} points, {len(LENGTHS)} lengths, 1 thread")
    for search, name in names.items():
        print(f"  {name:24}{seconds[search]:6.2f} s {speedups[search]:6.1f} x")
    print(f"  The kernel must reach {REQUIRED_SPEEDUP} x. Squared distances differ by {error:.0e}.")
    return 0 if error < 1e-4 and speedups[by_kernel] >= REQUIRED_SPEEDUP else 1


if __name__ == "__main__":
    sys.exit(main())
