"""The bootstrap over patients (or stays, or records) and seeds, and its 95% percentile intervals.

The *draws* of a score are an array: its observed value, and then its value in each resample. All
scores of one `Bootstrap` share their resamples, so arithmetic on draws gives paired comparisons.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from icualarms.evaluation.metrics import Confusion, ranking_scores, ratio
from icualarms.evaluation.seeds import derive_seed

RESAMPLES = 1000
# One patient gives an interval of zero width. And whenever all patients favour one model, so does
# every resample: among equal models that is a chance of 6% with four patients, and 3% with five,
# which is about what one end of a 95% interval allows.
MIN_PATIENTS = 5
# More patients than this are resampled in as many random bundles, which have the same variance.
MOST_BUNDLES = 1000
# With more cases than the first number, risks are put into about the second's number of bins.
_MOST_UNBINNED, _BINS = 2000, 128


class Bootstrap:
    """Resamples of `patients`, whose ids may repeat. Equal ids and seeds give equal resamples.

    Each method takes the patient of each case, and returns draws along its first axis. Resampled
    values that rest on fewer than `MIN_PATIENTS` are NaN.
    """

    def __init__(self, patients: Any, seed: int) -> None:
        self._ids = pd.Index(pd.Series(patients).unique()).sort_values()
        self._bundle_of = np.arange(len(self._ids))
        if len(self._ids) > MOST_BUNDLES:
            self._bundle_of = np.random.default_rng(seed).permutation(len(self._ids)) % MOST_BUNDLES
        self._bundles = min(len(self._ids), MOST_BUNDLES)
        self._weights = _weights(self._bundles, seed, RESAMPLES)
        self._nan_if_few = 1.0 if self._bundles >= MIN_PATIENTS else np.nan

    def tally(self, patients: Any, bins: Any = 0, size: int = 1) -> np.ndarray:
        """Count each bundle's cases (a row) in each of `size` bins, to add up and `resample`."""
        cells = self.bundles_of(patients) * size + np.asarray(bins, dtype=int)
        return np.bincount(cells, minlength=self._bundles * size).reshape(self._bundles, size)

    def resample(self, tally: np.ndarray) -> np.ndarray:
        """Return the draws of the column sums of a `tally`."""
        draws = self._weights @ tally
        draws[1:] *= self._nan_if_few * nan_if_few(np.flatnonzero(tally.any(axis=1)))
        return draws

    def counts(self, patients: Any, bins: Any = 0, size: int = 1) -> np.ndarray:
        """Return the draws of the number of cases in each of `size` bins."""
        return self.resample(self.tally(patients, bins, size))

    def sums(self, patients: Any, values: ArrayLike) -> np.ndarray:
        """Return the draws of the sums of `values`, which have a row for each case."""
        rows = np.asarray(values, dtype=float)
        by_bundle = np.zeros((self._bundles, *rows.shape[1:]))
        np.add.at(by_bundle, self.bundles_of(patients), rows)
        draws = np.tensordot(self._weights, by_bundle, axes=1)
        draws[1:] *= self._nan_if_few * nan_if_few(patients)
        return draws

    def confusion(self, patients: Any, truth: ArrayLike, decision: ArrayLike) -> Confusion:
        """Return the draws of the four counts, and so of every score that follows from them."""
        positives, negatives = self._by_class(patients, truth, np.asarray(decision, dtype=bool), 2)
        return Confusion(positives[:, 1], negatives[:, 1], positives[:, 0], negatives[:, 0])

    def ranking(self, patients: Any, truth: ArrayLike, risk: ArrayLike) -> dict[str, np.ndarray]:
        """Return the draws of `auc` and `average_precision`.

        The observed values are exact. With many cases, the others vary about them as the scores
        of binned risks do.
        """
        true = np.asarray(truth, dtype=bool)
        levels, ranks = np.unique(-np.asarray(risk, dtype=float), return_inverse=True)
        exact = ranking_scores(
            np.bincount(ranks[true], minlength=len(levels)),
            np.bincount(ranks[~true], minlength=len(levels)),
        )
        # Neither score depends on the order of the negatives between two positives.
        marks = np.unique(ranks[true])
        if len(true) > _MOST_UNBINNED and len(marks) > _BINS:
            step = math.ceil(len(marks) / _BINS)
            marks = marks[::step]
        edges = np.union1d(marks, marks + 1)
        bins = np.searchsorted(edges, np.arange(len(levels)), side="right")[ranks]
        drawn = ranking_scores(*self._by_class(patients, true, bins, len(edges) + 1))
        return {name: np.clip(drawn[name] - drawn[name][0] + exact[name], 0, 1) for name in exact}

    def _by_class(
        self, patients: Any, truth: ArrayLike, bins: np.ndarray, size: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return `counts` of the positive and of the negative cases."""
        tally = self.tally(patients, np.where(np.asarray(truth, bool), bins, size + bins), 2 * size)
        return self.resample(tally[:, :size]), self.resample(tally[:, size:])

    def bundles_of(self, patients: Any) -> np.ndarray:
        """Return each case's row in a `tally`."""
        codes, ids = pd.factorize(pd.Series(patients), use_na_sentinel=False)
        places = self._ids.get_indexer(ids)
        if (places < 0).any():
            raise KeyError(f"The bootstrap has no patient {ids[places < 0][0]!r}.")
        return self._bundle_of[places][codes]


def over_seeds(draws: Sequence[np.ndarray]) -> np.ndarray:
    """Return the draws of the mean score over seeds, given each seed's draws of that score.

    Each resample draws seeds with replacement too, the same ones for every score, so pairs stay
    paired. A model that ran once gives its one array. Undefined scores are left out of a mean.
    """
    if len(draws) == 1:
        return draws[0]
    scores = np.stack(draws, axis=-1)
    weights = _weights(len(draws), derive_seed(0, "seeds"), len(scores) - 1)
    totals = np.einsum("d...s,ds->d...", np.where(np.isnan(scores), 0, scores), weights)
    return ratio(totals, np.einsum("d...s,ds->d...", ~np.isnan(scores), weights))


def seed_columns(scores: ArrayLike) -> dict[str, float]:
    """Return the cells `seeds` and `seed_sd`, given each seed's observed score."""
    each = pd.Series(np.asarray(scores, dtype=float))
    return {"seeds": len(each), "seed_sd": each.std()}


def nan_if_few(patients: Any) -> float:
    """Return a factor for resampled values: NaN if they rest on too few `patients`, else 1.

    A score often rests on only some of the resampled patients, as a sensitivity does on those
    with a true alarm. `patients` are their ids, with repeats or without. If there are none, a
    count of their cases is truly 0, so the factor is 1.
    """
    count = pd.Series(patients).nunique()
    return 1.0 if count == 0 or count >= MIN_PATIENTS else np.nan


def interval(resampled: ArrayLike) -> tuple[float, float]:
    """Return the ends of the central 95% of the defined values, or NaN if most are undefined."""
    values = np.asarray(resampled, dtype=float)
    defined = values[np.isfinite(values)]
    if 2 * len(defined) <= len(values):
        return np.nan, np.nan
    low, high = np.percentile(defined, [2.5, 97.5])
    return float(low), float(high)


def interval_columns(name: str, resampled: ArrayLike) -> dict[str, float]:
    """Return the interval as a table's cells `<name>_low` and `<name>_high`."""
    low, high = interval(resampled)
    return {f"{name}_low": low, f"{name}_high": high}


def with_interval(name: str, draws: np.ndarray) -> dict[str, float]:
    """Return a score's three cells: its observed value, and the ends of its interval."""
    return {name: draws[0]} | interval_columns(name, draws[1:])


def _weights(size: int, seed: int, resamples: int) -> np.ndarray:
    """Return how often each of `size` items occurs in the data, and then in each resample."""
    drawn = np.random.default_rng(seed).integers(size, size=(resamples, size))
    return np.array([np.ones(size), *(np.bincount(row, minlength=size) for row in drawn)])
