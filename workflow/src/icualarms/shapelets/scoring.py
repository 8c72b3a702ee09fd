"""The measures of Section V, in percent: per split, and their means with intervals."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtr

from icualarms.evaluation.intervals import (
    Bootstrap,
    interval,
    interval_columns,
    nan_if_few,
    over_seeds,
    seed_columns,
)
from icualarms.evaluation.metrics import Confusion, outcome_flags, ratio
from icualarms.shapelets.series import POINTS

MEASURES = ("tad", "fas", "earliness", "wacc2", "wacc3", "decided_early")


def weighted_accuracy(counts: Confusion, beta: float) -> Any:
    """Return the paper's weighted accuracy (Equation 7), from 0 to 1."""
    return (ratio(counts.tp, counts.tp + (1 + beta**2) * counts.fn) + counts.specificity) / 2


class Scores(NamedTuple):
    """One method's MEASURES in each split, and their means over the splits in each resample."""

    splits: pd.DataFrame
    resampled: pd.DataFrame

    def summary(self) -> dict[str, float]:
        row = {}
        for measure in MEASURES:
            row[measure] = self.splits[measure].mean()
            row[f"{measure}_sd"] = self.splits[measure].std()
            row |= interval_columns(measure, self.resampled[measure])
        return row | seed_columns(self.splits["wacc3"].groupby("repeat").mean())

    def beyond_chance(self) -> tuple[float, float, float]:
        """Return TAD + FAS - 100 and its interval. It is 0 for keeping all, or for guessing."""
        means, drawn = self.splits.mean(), self.resampled
        return means["tad"] + means["fas"] - 100, *interval(drawn["tad"] + drawn["fas"] - 100)


class Scorer:
    """Scores decisions on `cases`, every time with the same resamples of their patients.

    A resample weighs a patient alike in all splits, since the splits test the same alarms. It
    draws repeats too, which are this study's seeds.
    """

    def __init__(self, cases: pd.DataFrame, seed: int) -> None:
        patient, names = pd.factorize(cases["patient"])
        self._patient = pd.Series(patient, index=cases["alarm_id"])
        self._numbers = np.arange(len(names))
        self._bootstrap = Bootstrap(self._numbers, seed)

    def score(self, decisions: pd.DataFrame) -> Scores:
        """Score a table with the columns repeat, partition, alarm_id, true, keep and time."""
        by_split = decisions.groupby(["repeat", "partition"])
        outcomes = outcome_flags(decisions["true"], decisions["keep"])
        sums = np.zeros((len(self._numbers), by_split.ngroups, 6))
        where = (self._patient[decisions["alarm_id"]].to_numpy(), by_split.ngroup().to_numpy())
        time = decisions["time"]
        np.add.at(sums, where, np.column_stack([outcomes, time, time < POINTS]))
        resampled = self._bootstrap.sums(self._numbers, sums)[1:]
        true = decisions["true"].to_numpy(bool)
        resampled[..., :4] *= np.tile([nan_if_few(where[0][true]), nan_if_few(where[0][~true])], 2)
        splits = pd.DataFrame(_measures(sums.sum(axis=0)), index=by_split.size().index)
        repeats = splits.groupby("repeat").indices.values()
        means = {}
        for name, drawn in _measures(resampled).items():
            draws = np.vstack([splits[name], drawn])
            means[name] = over_seeds([_mean(draws[:, own]) for own in repeats])[1:]
        return Scores(splits, pd.DataFrame(means))


def _mean(by_split: np.ndarray) -> np.ndarray:
    return ratio(np.nansum(by_split, axis=1), np.isfinite(by_split).sum(axis=1))


def compare(ours: Scores, theirs: Scores, measure: str) -> dict[str, float]:
    """Return our mean less theirs, with its interval and a paired t-test.

    The test wrongly takes the splits as independent.
    """
    gaps = (ours.splits[measure] - theirs.splits[measure]).dropna()
    low, high = interval(ours.resampled[measure] - theirs.resampled[measure])
    p_value = 2 * stdtr(len(gaps) - 1, -abs(ratio(gaps.mean(), gaps.sem())))
    return {"difference": gaps.mean(), "low": low, "high": high, "p_value": float(p_value)}


def when_keeping(curve: list[Scores], tad: float) -> Scores:
    """Return the scores at which a sweep, in order of rising TAD, has this mean TAD.

    Between two levels the curve is straight, as choosing between them by lot would make it.
    """
    kept = [scores.splits["tad"].mean() for scores in curve]
    upper = int(np.argmax(np.array(kept) >= tad))
    lower = max(upper - 1, 0)
    share = np.interp(tad, [kept[lower], kept[upper]], [0, 1]) if kept[upper] >= tad else np.nan
    pairs = zip(curve[lower], curve[upper], strict=True)
    return Scores(*((1 - share) * below + share * above for below, above in pairs))


def _measures(sums: np.ndarray) -> dict[str, np.ndarray]:
    """Compute MEASURES from sums of tp, fp, fn, tn, points seen and early decisions (last axis)."""
    *outcomes, points_seen, early = np.moveaxis(sums, -1, 0)
    counts = Confusion(*outcomes)
    shares = (
        counts.sensitivity,
        counts.specificity,
        ratio(points_seen, POINTS * sum(outcomes)),
        weighted_accuracy(counts, beta=2),
        weighted_accuracy(counts, beta=3),
        ratio(early, sum(outcomes)),
    )
    return {name: 100 * share for name, share in zip(MEASURES, shares, strict=True)}
