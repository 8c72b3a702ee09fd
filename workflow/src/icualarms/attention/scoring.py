"""Scores from the saved probabilities: one epoch per fold, then the test folds pooled."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from icualarms.attention.cohorts import SUBSET, cohort
from icualarms.evaluation.intervals import interval, resampled_statistic
from icualarms.evaluation.metrics import Confusion, roc_auc
from icualarms.evaluation.seeds import derive_seed

SELECTIONS = ("validation", "test")
BASELINE = "keep every alarm"
CUTOFF = 0.5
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
RUN_KEYS = ["experiment", "signal", "loss"]
SCORE_COLUMNS = [
    *("signals", "alarm_type", "selection", "n", *Confusion._fields),
    *(f"{metric}{end}" for metric in METRICS for end in ("", "_low", "_high")),
    "note",
]
_HISTORY_COLUMNS = [*RUN_KEYS, "fold", "alarm_id", "true", "role", "epoch", "chosen", "probability"]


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
    """What the training jobs recorded. A job with too few alarms recorded nothing."""
    tables = [table for table in map(pd.read_parquet, predictions) if len(table)]
    return pd.concat(tables or [pd.DataFrame(columns=_HISTORY_COLUMNS)], ignore_index=True)


def select_epochs(history: pd.DataFrame, selection: str) -> pd.DataFrame:
    """Each test alarm's probability at its fold's epoch, ordered by alarm_id.

    "test" takes the epochs that maximise the pooled balanced accuracy of the test folds
    themselves, which is an upper bound and no result. Ties go to the lower squared error.
    """
    tested = history[history["role"] == "test"]
    if selection == "validation":
        return tested[tested["chosen"].astype(bool)].sort_values("alarm_id")
    class_size = tested.groupby("true")["alarm_id"].transform("nunique")
    right = (tested["probability"] >= CUTOFF) == tested["true"]
    error = (tested["probability"] - tested["true"]) ** 2
    merits = tested.assign(missed=~right / class_size, error=error / class_size)
    by_epoch = merits.groupby(["fold", "epoch"], as_index=False)[["missed", "error"]].sum()
    best = by_epoch.round({"missed": 12}).sort_values(["missed", "error"]).drop_duplicates("fold")
    return tested.merge(best[["fold", "epoch"]]).sort_values("alarm_id")


def measure(true: np.ndarray, probability: np.ndarray) -> np.ndarray:
    """METRICS in order: ROC AUC from 0 to 1, the others in percent."""
    counts = Confusion.of(true, probability >= CUTOFF)
    sensitivity, specificity = counts.sensitivity, counts.specificity
    rates = [sensitivity, specificity, counts.precision, counts.f1, counts.accuracy]
    rates += [counts.challenge_score, (sensitivity + specificity) / 2]
    return np.append(100 * np.array(rates), roc_auc(true, probability))


def measure_resampled(alarms: pd.DataFrame, probability: np.ndarray, seed: int) -> np.ndarray:
    """Resamples x METRICS. The draws depend on the alarms alone, so differences are paired."""
    true = alarms["true"].to_numpy()
    return resampled_statistic(
        lambda rows: measure(true[rows], probability[rows]),
        alarms["patient"],
        derive_seed(seed, "attention", "bootstrap"),
    )


def score_runs(
    cases: Path, predictions: list[Path], runs: list[Run], seed: int, scores: Path
) -> None:
    """A row per run and selection, and the baseline beside each experiment's."""
    every_case, histories = pd.read_parquet(cases), read_histories(predictions)
    rows = []
    for experiment in dict.fromkeys(run.experiment for run in runs):
        alarms = cohort(every_case, experiment)
        baseline = _score(alarms, np.ones(len(alarms)), seed)
        for selection in SELECTIONS:
            keys = {"alarm_type": experiment.removeprefix(SUBSET), "selection": selection}
            for run in (run for run in runs if run.experiment == experiment):
                history = run.within(histories)
                chosen = select_epochs(history, selection) if len(history) else history
                found = _score(alarms, chosen["probability"].to_numpy(), seed)
                rows.append(keys | {"signals": run.signal, "loss": run.loss} | found)
            rows.append(keys | {"signals": BASELINE} | baseline)
    table = pd.DataFrame(rows, columns=["loss", *SCORE_COLUMNS])
    table.astype(dict.fromkeys(Confusion._fields, "Int64")).to_parquet(scores)


def _score(alarms: pd.DataFrame, probability: np.ndarray, seed: int) -> dict[str, Any]:
    if not len(probability):
        return {"n": len(alarms), "note": "too few alarms for the folds"}
    true = alarms["true"].to_numpy()
    row = {"n": len(alarms), **Confusion.of(true, probability >= CUTOFF)._asdict()}
    row |= dict(zip(METRICS, measure(true, probability), strict=True))
    rarer_count, rarer = min((true.sum(), "true"), ((~true).sum(), "false"))
    if rarer_count == 1:  # resampling one alarm would show no uncertainty at all
        return row | {"note": f"only one {rarer} alarm: no intervals"}
    resampled = measure_resampled(alarms, probability, seed)
    for metric, values in zip(METRICS, resampled.T, strict=True):
        row[f"{metric}_low"], row[f"{metric}_high"] = interval(values)
    return row if rarer_count else row | {"note": f"no {rarer} alarm"}
