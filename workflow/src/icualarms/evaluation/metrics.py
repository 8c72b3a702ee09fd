"""Scores of yes/no decisions, from 0 to 1. An undefined score is NaN, never 0."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike


def ratio(numerator: Any, denominator: Any) -> Any:
    """Divide, giving NaN where the denominator is 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.equal(denominator, 0), np.nan, np.divide(numerator, denominator))[()]


class Confusion(NamedTuple):
    """A confusion matrix of counts, or of equal-shaped arrays. Positive means a (true) alarm."""

    tp: Any
    fp: Any
    fn: Any
    tn: Any

    @classmethod
    def of(cls, truth: ArrayLike, decision: ArrayLike) -> "Confusion":
        return cls(*(int(count) for count in outcome_flags(truth, decision).sum(axis=0)))

    @property
    def sensitivity(self) -> Any:
        return ratio(self.tp, self.tp + self.fn)

    @property
    def specificity(self) -> Any:
        return ratio(self.tn, self.tn + self.fp)

    @property
    def precision(self) -> Any:
        return ratio(self.tp, self.tp + self.fp)

    @property
    def accuracy(self) -> Any:
        return ratio(self.tp + self.tn, self.tp + self.fp + self.fn + self.tn)

    @property
    def f1(self) -> Any:
        return ratio(2 * self.tp, 2 * self.tp + self.fp + self.fn)

    @property
    def challenge_score(self) -> Any:
        """The score of Challenge 2015, in which a suppressed true alarm costs five false ones."""
        return ratio(self.tp + self.tn, self.tp + self.tn + self.fp + 5 * self.fn)

    @property
    def forecast_score(self) -> Any:
        """The score of Chromik et al., in which a needless forecast costs five missed alarms."""
        return ratio(self.tp, self.tp + 5 * self.fp + self.fn)


def outcome_flags(truth: ArrayLike, decision: ArrayLike) -> np.ndarray:
    """Return one row per case, with True in its column of tp, fp, fn, tn."""
    true, said = np.asarray(truth, dtype=bool), np.asarray(decision, dtype=bool)
    return np.stack([true & said, ~true & said, true & ~said, ~true & ~said], axis=-1)


def roc_auc(truth: ArrayLike, probability: ArrayLike) -> float:
    """Return the chance that a positive outranks a negative, ties counting half."""
    true = np.asarray(truth, dtype=bool)
    levels, ranks = np.unique(-np.asarray(probability, dtype=float), return_inverse=True)
    counts = (np.bincount(ranks[cases], minlength=len(levels)) for cases in (true, ~true))
    return float(ranking_scores(*counts)["auc"])


def ranking_scores(positives: np.ndarray, negatives: np.ndarray) -> dict[str, Any]:
    """Return `auc` and `average_precision` from counts by falling risk, along the last axis."""
    tp, fp = positives.cumsum(axis=-1), negatives.cumsum(axis=-1)
    outranked = (negatives * (tp - positives / 2)).sum(axis=-1)
    precision = tp / np.maximum(tp + fp, 1)
    total = positives.sum(axis=-1)
    return {
        "auc": ratio(outranked, total * negatives.sum(axis=-1)),
        "average_precision": ratio((positives * precision).sum(axis=-1), total),
    }
