"""Scores from the saved probabilities: one epoch per fold, then the test folds pooled."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from icualarms.attention.cohorts import cohort
from icualarms.attention.plan import SUBSET
from icualarms.attention.selection import BY_VALIDATION, CUTOFF, LEAKED, SELECTIONS
from icualarms.evaluation.intervals import MIN_PATIENTS, Bootstrap, with_interval
from icualarms.evaluation.metrics import Confusion
from icualarms.evaluation.seeds import derive_seed

BASELINE = "keep every alarm"
METRICS = (
    "sensitivity",
    "specificity",
    "precision",
    "f1",
    "accuracy",
    "score",
    "balanced_accuracy",
    "auc",
)
# Columns with this prefix hold the scores at a cut-off chosen on each fold's validation alarms.
TUNED = "tuned_"
_SCORES = [*Confusion._fields, *(name + end for name in METRICS for end in ("", "_low", "_high"))]
_TUNED_SCORES = [TUNED + name for name in _SCORES if not name.startswith("auc")]
RUN_KEYS = ["experiment", "signal", "loss"]
SCORE_COLUMNS = ["signals", "alarm_type", "selection", "n", *_SCORES, "note", *_TUNED_SCORES]
_HISTORY_COLUMNS = [
    *(*RUN_KEYS, "fold", "alarm_id", "true", "role"),
    *("selection", "epoch", "chosen", "probability"),
]


@dataclass(frozen=True)
class Run:
    """One cross-validation."""

    experiment: str
    signal: str
    loss: str

    @property
    def alarm_type(self) -> str:
        return self.experiment.removeprefix(SUBSET)

    def within(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[(table[RUN_KEYS] == pd.Series(asdict(self))).all(axis=1)]


def read_histories(predictions: Iterable[Path]) -> pd.DataFrame:
    """Join the training jobs' histories. A job with too few alarms has none."""
    tables = [table for table in map(pd.read_parquet, predictions) if len(table)]
    return pd.concat(tables or [pd.DataFrame(columns=_HISTORY_COLUMNS)], ignore_index=True)


def select_epochs(history: pd.DataFrame, selection: str) -> pd.DataFrame:
    """Return each test alarm's probability at its fold's epoch, and `kept`, sorted by alarm_id.

    Under "shuffled", `true` is the shuffled label.
    """
    chosen = history[(history["selection"] == selection) & history["chosen"].astype(bool)]
    tested = chosen[chosen["role"].isin(["test", LEAKED])].sort_values("alarm_id")
    return tested.assign(kept=tested["probability"] >= CUTOFF)


def at_tuned_cutoffs(history: pd.DataFrame) -> pd.DataFrame:
    """Return the test alarms' verdicts with both epoch and cut-off chosen on validation alarms."""
    tested = select_epochs(history, BY_VALIDATION)
    validated = history[(history["role"] == "validation") & history["chosen"].astype(bool)]
    cutoffs = {
        fold: best_cutoff(alarms["true"].to_numpy(), alarms["probability"].to_numpy())
        for fold, alarms in validated.groupby("fold")
    }
    return tested.assign(kept=tested["probability"] >= tested["fold"].map(cutoffs))


def best_cutoff(true: np.ndarray, probability: np.ndarray) -> float:
    """Return the lowest cut-off of best balanced accuracy, or 0.5 if a class is lacking.

    It lies halfway between two alarms in log-odds, since probabilities crowd at 0 and 1.
    """
    if true.all() or not true.any():
        return CUTOFF
    odds = logit(np.unique(probability.astype(float)).clip(1e-45, 1 - 1e-9))
    cutoffs = np.append(0, expit((odds[1:] + odds[:-1]) / 2))
    kept = probability >= cutoffs[:, None]
    merit = kept[:, true].mean(axis=1) - kept[:, ~true].mean(axis=1)
    return float(cutoffs[merit.round(12).argmax()])


def measure(verdicts: pd.DataFrame, patients: pd.Series, seed: int) -> dict[str, np.ndarray]:
    """Return the draws of METRICS: ROC AUC from 0 to 1, the others in percent.

    The resamples depend on the patients alone, so differences are paired.
    """
    bootstrap = Bootstrap(patients, derive_seed(seed, "attention", "bootstrap"))
    counts = bootstrap.confusion(patients, verdicts["true"], verdicts["kept"])
    return {
        "sensitivity": 100 * counts.sensitivity,
        "specificity": 100 * counts.specificity,
        "precision": 100 * counts.precision,
        "f1": 100 * counts.f1,
        "accuracy": 100 * counts.accuracy,
        "score": 100 * counts.challenge_score,
        "balanced_accuracy": 50 * (counts.sensitivity + counts.specificity),
        "auc": bootstrap.ranking(patients, verdicts["true"], verdicts["probability"])["auc"],
    }


def score_runs(
    cases: Path, predictions: list[Path], runs: list[Run], seed: int, scores: Path
) -> None:
    """Save a row of scores per run and selection, and the baseline beside each experiment's."""
    every_case, histories = pd.read_parquet(cases), read_histories(predictions)
    rows = []
    for experiment in dict.fromkeys(run.experiment for run in runs):
        alarms = cohort(every_case, experiment)
        baseline = _score(alarms.assign(probability=1.0, kept=True), alarms["patient"], seed)
        own = {run: run.within(histories) for run in runs if run.experiment == experiment}
        for selection in SELECTIONS:
            keys = {"alarm_type": experiment.removeprefix(SUBSET), "selection": selection}
            for run, history in own.items():
                found = _score(select_epochs(history, selection), alarms["patient"], seed)
                if selection == BY_VALIDATION and len(history):
                    tuned = _score(at_tuned_cutoffs(history), alarms["patient"], seed)
                    found |= {TUNED + name: value for name, value in tuned.items()}
                rows.append(keys | {"signals": run.signal, "loss": run.loss} | found)
            rows.append(keys | {"signals": BASELINE} | baseline)
    table = pd.DataFrame(rows, columns=["loss", *SCORE_COLUMNS])
    counts = [prefix + name for prefix in ("", TUNED) for name in Confusion._fields]
    table.astype(dict.fromkeys(counts, "Int64")).to_parquet(scores)


def _score(verdicts: pd.DataFrame, patients: pd.Series, seed: int) -> dict[str, Any]:
    if verdicts.empty:
        return {"n": len(patients), "note": "too few alarms for the folds"}
    true = verdicts["true"].to_numpy()
    measured = measure(verdicts, patients, seed)
    row = {"n": len(true), **Confusion.of(true, verdicts["kept"])._asdict()}
    # Accuracy rests on both classes, so it has no resampled values if either has too few patients.
    if np.isnan(measured["accuracy"][1:]).all():
        row |= {metric: draws[0] for metric, draws in measured.items()}
        return row | {"note": f"fewer than {MIN_PATIENTS} patients in a class: no intervals"}
    for metric, draws in measured.items():
        row |= with_interval(metric, draws)
    if true.all() or not true.any():
        row["note"] = f"no {'false' if true.all() else 'true'} alarm"
    return row
