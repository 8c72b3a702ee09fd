"""Learns shapelets (Section III-A): a threshold and a utility for every window, then pruning."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from icualarms.shapelets import kernel
from icualarms.shapelets.kernel import RESOLUTION, WindowStatistics
from icualarms.shapelets.matching import Matcher
from icualarms.shapelets.utility import chebyshev_thresholds, utilities


@dataclass(frozen=True)
class SearchSettings:
    """The candidates' lengths in points, and the deviations between a threshold and the mean."""

    min_length: int = 5
    max_length: int = 125
    deviations: float = 3.0


class _RatedTile(NamedTuple):
    """A tile's candidates with their thresholds and utilities.

    `source` and `start` are indexed by lane; the next four by [length - 1, lane].
    """

    source: np.ndarray
    start: np.ndarray
    flat: np.ndarray
    threshold: np.ndarray
    precision: np.ndarray
    utility: np.ndarray
    covering: np.ndarray  # for each series of the class, the best utility that covers it

    def with_utilities(self, wanted_utilities: np.ndarray) -> dict[str, np.ndarray]:
        """Return the columns of the candidates that have one of these utilities."""
        row, lane = np.nonzero(np.isin(self.utility, wanted_utilities))
        return {
            "source": self.source[lane],
            "start": self.start[lane],
            "length": row + 1,
            "flat": self.flat[row, lane],
            "threshold": self.threshold[row, lane],
            "precision": self.precision[row, lane],
            "utility": self.utility[row, lane],
        }


def learn_shapelets(
    series: np.ndarray, true: np.ndarray, search: SearchSettings, threads: int = 1
) -> pd.DataFrame:
    """Return the shapelets of `series` (series x points), best first. Each class needs two series.

    Columns: source (a row of `series`), start, length, true, threshold, precision, utility, sigma,
    sigma_matching and essential, which is False for those that are kept only as equal performers.
    """
    if min(true.sum(), (~true).sum()) < 2:
        raise ValueError("A threshold needs two series of each class.")
    kept = _prune(_rate_all(series, true, search, threads))
    ranked = kept.assign(true=true[kept["source"]]).sort_values(
        ["utility", "true", "length", "start", "source"],
        ascending=[False, False, True, True, True],
    )
    # Flat windows of one length are one shapelet. A loose lead would give hundreds of copies.
    copies = ranked["flat"] & ranked.duplicated(["flat", "true", "length"])
    distinct = ranked[~copies].drop(columns="flat").reset_index(drop=True)
    return _with_sigma_and_cover(distinct, series, true)


def _rate_all(
    series: np.ndarray, true: np.ndarray, search: SearchSettings, threads: int
) -> list[list[_RatedTile]]:
    """Return the rated tiles of each class, true alarms first."""
    windows = kernel.describe_windows(series, min(search.max_length, series.shape[1]))
    rated = []
    with ThreadPoolExecutor(threads) as pool:
        for label in (True, False):
            own, other = np.flatnonzero(true == label), np.flatnonzero(true != label)
            rate = partial(_rate_tile, windows=windows, own=own, other=other, search=search)
            rated.append(list(pool.map(rate, kernel.tile_numbers(windows, own))))
    return rated


def _rate_tile(
    number: int,
    windows: WindowStatistics,
    own: np.ndarray,
    other: np.ndarray,
    search: SearchSettings,
) -> _RatedTile:
    tile = kernel.make_tile(windows, own, number)
    thresholds, wrong = chebyshev_thresholds(
        kernel.best_distances(tile, windows, other), search.deviations, RESOLUTION
    )
    thresholds[: search.min_length - 1] = np.nan
    starts = kernel.first_matches(tile, windows, own, thresholds)
    scores = utilities(starts, wrong, points=windows.steps.shape[2])
    return _RatedTile(tile.series, tile.start, tile.scale == 0, thresholds, *scores)


def _prune(classes: list[list[_RatedTile]]) -> pd.DataFrame:
    """Return the candidates whose utility is the best that covers some training series.

    Going down the ranking, a series is first covered at that utility. So these are exactly what the
    paper's pruning keeps, and nothing else needs sorting.
    """
    best = [np.max([tile.covering for tile in tiles], axis=0) for tiles in classes]
    wanted = np.unique(np.concatenate(best))
    kept = [tile.with_utilities(wanted) for tiles in classes for tile in tiles]
    return pd.DataFrame({name: np.concatenate([part[name] for part in kept]) for name in kept[0]})


def _with_sigma_and_cover(
    shapelets: pd.DataFrame, series: np.ndarray, true: np.ndarray
) -> pd.DataFrame:
    """Add the columns `sigma`, `sigma_matching` and `essential`.

    Sigma is how much a shapelet's distance varies from one training series to the next.
    `sigma_matching` is FIEDSC-U's: only the series that match count, without the shapelet's source.
    """
    matcher = Matcher(shapelets, series)
    distances = np.array([np.nanmin(matcher.distances(one), axis=1) for one in series])
    matched = distances <= shapelets["threshold"].to_numpy()
    elsewhere = np.not_equal.outer(np.arange(len(series)), shapelets["source"].to_numpy())
    spread = np.ma.masked_where(~(matched & elsewhere), distances).std(axis=0).filled(0)
    covers = matched & np.equal.outer(true, shapelets["true"].to_numpy())
    first_covers = covers & (covers.cumsum(axis=1) == 1)
    return shapelets.assign(
        sigma=np.maximum(distances.std(axis=0, ddof=1), RESOLUTION),
        sigma_matching=np.maximum(spread, RESOLUTION),
        essential=first_covers.any(axis=0),
    )
