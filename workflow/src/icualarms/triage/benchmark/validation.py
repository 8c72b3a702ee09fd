"""How any model is validated: folds by patient, with calibration and cut-offs from inner folds."""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import combinations, permutations

import numpy as np
import pandas as pd

from icualarms.errors import InputError
from icualarms.evaluation.folds import assign_folds
from icualarms.evaluation.metrics import Confusion
from icualarms.evaluation.seeds import derive_seed
from icualarms.evaluation.tuning import INNER_SCORE
from icualarms.runtime.progress import progress
from icualarms.sources.waveforms.strip import ALARM_TYPES
from icualarms.triage.benchmark import views
from icualarms.triage.benchmark.adapters import Adapter
from icualarms.triage.decision.calibration import (
    LOWER,
    SOUND,
    SUPPRESS,
    CalibratedCutoffs,
    fit_decision,
    lowering_cutoff,
)

# Two folds are held out at a time, and a third must be left to train on.
_LEAST_FOLDS = 3
_CALIBRATING = (views.REALTIME, views.SPOILT)


class TooFewAlarmsError(InputError):
    """These alarms cannot train a model and choose its cut-offs."""


@dataclass(frozen=True)
class Validation:
    """Every method takes rows of `AlarmCases.table`, and returns those that it judged."""

    adapter: Adapter
    folds: int
    sensitivity: float
    seed: int

    def nested(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Judge every case by a model and cut-offs that never saw its patient."""
        rows = with_folds(rows, self.folds, self.seed)
        folds = range(rows["fold"].max() + 1)
        # A fold's inner folds are the other outer ones, so one model serves each pair of folds.
        inner = defaultdict(list)
        for pair in progress(list(combinations(folds, 2)), "Inner folds", unit="fit"):
            held_out = self._hold_out(rows, pair, _CALIBRATING)
            for outer, other in permutations(pair):
                inner[outer].append(held_out[held_out["fold"] == other])
        judged = [
            self._judge(
                self._hold_out(rows, (outer,), self.adapter.scored), pd.concat(inner[outer])
            )
            for outer in progress(folds, "Outer folds", unit="fit")
        ]
        return pd.concat(judged).sort_index()

    def held_out(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Cross-validate once, to calibrate a model that trains on all these rows."""
        rows = with_folds(rows, self.folds, self.seed)
        folds = progress(range(rows["fold"].max() + 1), "Inner folds", unit="fit")
        return pd.concat(self._hold_out(rows, (fold,), _CALIBRATING) for fold in folds)

    def transfer(
        self, training: pd.DataFrame, held_out: pd.DataFrame, tested: pd.DataFrame
    ) -> pd.DataFrame:
        """Judge `tested` by a model trained on `training` and calibrated on `held_out`."""
        with self.adapter.trained(of_views(training, self.adapter.learnt), self.seed) as predict:
            return self._judge(predict(of_views(tested, self.adapter.scored)), held_out)

    def official(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Train on a set's own `train`, calibrate on its `val`, and judge its `test`."""
        training, inner, tested = (rows[rows["split"] == name] for name in ("train", "val", "test"))
        inner, tested = (of_views(part, (views.REALTIME,)) for part in (inner, tested))
        if min(training["true"].nunique(), inner["true"].nunique()) < 2:
            return self.transfer(training, self.held_out(training), tested)
        with self.adapter.trained(of_views(training, self.adapter.learnt), self.seed) as predict:
            held_out = predict(inner)
            return self._judge(predict(tested), held_out)

    def _judge(self, assessed: pd.DataFrame, held_out: pd.DataFrame) -> pd.DataFrame:
        judged = judge(assessed, decide(held_out, self.sensitivity))
        return judged.assign(**{INNER_SCORE: inner_score(held_out, self.sensitivity)})

    def _hold_out(
        self, rows: pd.DataFrame, folds: tuple[int, ...], scored: tuple[str, ...]
    ) -> pd.DataFrame:
        held = rows["fold"].isin(folds)
        training = of_views(rows[~held], self.adapter.learnt)
        with self.adapter.trained(training, derive_seed(self.seed, *folds)) as predict:
            return predict(of_views(rows[held], scored))


def of_views(rows: pd.DataFrame, names: tuple[str, ...]) -> pd.DataFrame:
    return rows[rows["view"].isin(names)]


def with_folds(rows: pd.DataFrame, folds: int, seed: int) -> pd.DataFrame:
    """Add `fold`, from the patient alone, so that every copy stays with its alarm.

    An id that occurs in two sets is taken for one patient. With few patients, each is a fold.
    """
    alarms = of_views(rows, views.LEARNT)
    true = alarms["true"].to_numpy(bool)
    patients = alarms["patient"].nunique()
    if patients >= _LEAST_FOLDS:
        kinds = 2 * alarms["alarm_type"].map(ALARM_TYPES.index).to_numpy() + true
        strata = kinds + 2 * len(ALARM_TYPES) * pd.factorize(alarms["set"], sort=True)[0]
        fold = assign_folds(alarms["patient"], min(folds, patients), seed, strata=strata, what="")
        if min(len(set(fold[true])), len(set(fold[~true]))) >= _LEAST_FOLDS:
            fold_of = dict(zip(alarms["patient"], fold, strict=True))
            return rows.assign(fold=rows["patient"].map(fold_of))
    raise TooFewAlarmsError(
        f"{', '.join(rows['set'].unique())}: too few alarms to train triage ({true.sum()} true, "
        f"{(~true).sum()} false, of {patients} patients): each verdict must occur in at least "
        "three folds. Add records or another training set, or give this one the role test."
    )


def decide(held_out: pd.DataFrame, sensitivity: float) -> CalibratedCutoffs:
    """Fit calibration and cut-offs."""
    rows = _calibrating(held_out)
    true, always_kept = (rows[name].to_numpy(bool) for name in ("true", "always_kept"))
    decision = fit_decision(rows["raw"].to_numpy(), true, always_kept, sensitivity)
    # Derived alarms are easy, and would make the share of real ones at risk look smaller.
    at_risk = rows[true & ~rows["derived"]]
    probability = decision.probability(at_risk["raw"].to_numpy())
    probability[at_risk["never_lowered"].to_numpy(bool)] = 1
    seeds = at_risk["repeat"].nunique() if "repeat" in at_risk else 1
    return replace(decision, lower_below=lowering_cutoff(probability, max(seeds, 1)))


def inner_score(held_out: pd.DataFrame, sensitivity: float) -> float:
    """Return the score by which one of a list of settings is chosen."""
    judged = judge(_calibrating(held_out), decide(held_out, sensitivity))
    return float(Confusion.of(judged["true"], judged["kept_score"]).challenge_score)


def _calibrating(held_out: pd.DataFrame) -> pd.DataFrame:
    """Return the alarms, and also the spoilt stretches if no alarm is false."""
    rows = of_views(held_out, (views.REALTIME,))
    return of_views(held_out, _CALIBRATING) if rows["true"].all() else rows


def judge(assessed: pd.DataFrame, decision: CalibratedCutoffs) -> pd.DataFrame:
    probability = decision.probability(assessed["raw"].to_numpy())
    columns: dict[str, np.ndarray | float] = {"probability": probability}
    for name, cutoff in decision.cutoffs.items():
        columns[f"cutoff_{name}"] = cutoff
        columns[f"kept_{name}"] = assessed["always_kept"].to_numpy(bool) | (probability >= cutoff)
    with_witness = decision.probability(assessed["raw_with_witness"].to_numpy())
    sounds = (
        assessed["never_lowered"].to_numpy(bool)
        | (probability >= decision.lower_below)
        | (with_witness >= decision.cutoff("score"))
    )
    advice = np.where(columns["kept_score"], np.where(sounds, SOUND, LOWER), SUPPRESS)
    return assessed.assign(**columns, advice=advice, lower_below=decision.lower_below)
