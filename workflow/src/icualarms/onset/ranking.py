"""AUC and average precision of millions of cases, with a bootstrap over patients."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from icualarms.evaluation.intervals import nan_if_few, resampled_sums
from icualarms.evaluation.metrics import ratio

# Patients beyond this many are resampled in random bundles, which have the same variance.
_MOST_BUNDLES = 1000
_MOST_BINS = 128


@dataclass(frozen=True)
class Bootstrap:
    """One set of resamples for every statistic, so that all comparisons are paired."""

    bundle_of: pd.Series
    weights: np.ndarray  # (draws, bundles); the first draw is the data itself

    @classmethod
    def of(cls, patients: pd.Series, seed: int) -> "Bootstrap":
        ids = patients.drop_duplicates().sort_values()
        bundles = np.random.default_rng(seed).permutation(len(ids)) % _MOST_BUNDLES
        each = np.eye(min(len(ids), _MOST_BUNDLES))
        weights = np.vstack([each.sum(axis=0), resampled_sums(each, seed)])
        return cls(pd.Series(bundles, index=ids), weights)

    def bundles(self, patients: pd.Series) -> np.ndarray:
        codes, ids = pd.factorize(patients)
        return self.bundle_of.loc[ids].to_numpy()[codes]

    def per_bundle(
        self, bundles: np.ndarray, bins: np.ndarray | int = 0, size: int = 1
    ) -> np.ndarray:
        """Count the cases of each bundle (a row) in each of `size` bins (a column)."""
        shape = (self.weights.shape[1], size)
        return np.bincount(bundles * size + bins, minlength=shape[0] * size).reshape(shape)

    def draws(self, per_bundle: np.ndarray) -> np.ndarray:
        """Sum such counts in each draw. The resampled sums are NaN if too few patients count."""
        draws = self.weights @ per_bundle
        draws[1:] *= nan_if_few(np.flatnonzero(per_bundle.any(axis=1)))
        return draws

    def counts(self, bundles: np.ndarray, bins: np.ndarray | int = 0, size: int = 1) -> np.ndarray:
        """Count the cases in each of `size` bins, for each draw."""
        return self.draws(self.per_bundle(bundles, bins, size))


def ranking_scores(
    true: np.ndarray, risk: np.ndarray, bundles: np.ndarray, bootstrap: Bootstrap
) -> dict[str, np.ndarray]:
    """Return the draws of AUC and average precision.

    The first draw is exact. The others vary about it as the scores of binned risks do.
    """
    levels, ranks = np.unique(-risk, return_inverse=True)
    hits, misses = (np.bincount(ranks[of], minlength=len(levels))[None] for of in (true, ~true))
    edges = np.arange(1, len(levels))
    if len(edges) > 2 * _MOST_BINS:
        alarms = np.unique(ranks[true])
        chosen = alarms[:: -(-len(alarms) // _MOST_BINS) or 1]
        edges = np.union1d(chosen, chosen + 1)
    bins = np.searchsorted(edges, np.arange(len(levels)), side="right")[ranks]
    drawn = _scores(
        *(bootstrap.counts(bundles[of], bins[of], len(edges) + 1) for of in (true, ~true))
    )
    return {
        name: np.clip(drawn[name] - drawn[name][0] + exact[0], 0, 1)
        for name, exact in _scores(hits, misses).items()
    }


def _scores(hits: np.ndarray, misses: np.ndarray) -> dict[str, np.ndarray]:
    """Compute both scores from counts of alarms and other cases, in order of falling risk."""
    tp, fp = hits.cumsum(axis=1), misses.cumsum(axis=1)
    alarms, others = hits.sum(axis=1), misses.sum(axis=1)
    return {
        "auc": ratio((misses * (tp - hits / 2)).sum(axis=1), alarms * others),
        "average_precision": ratio((hits * tp / np.maximum(tp + fp, 1)).sum(axis=1), alarms),
    }
