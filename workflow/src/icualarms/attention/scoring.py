"""Scores from the saved probabilities: one epoch per fold, then the test folds pooled."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from icualarms.attention.cohorts import cohort
from icualarms.attention.plan import SUBSET
from icualarms.attention.selection import BY_VALIDATION, CUTOFF, LEAKED, SELECTIONS
from icualarms.evaluation.binomial import exact_interval
from icualarms.evaluation.intervals import MIN_PATIENTS, Bootstrap
from icualarms.evaluation.metrics import Confusion
from icualarms.evaluation.rows import Row, mean_row, with_intervals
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
_UNSCORED = {"note": "too few alarms for the folds"}
RUN_KEYS = ["experiment", "signal", "loss"]
SCORE_COLUMNS = [
    "signals",
    "alarm_type",
    "selection",
    "n",
    *_SCORES,
    "note",
    *_TUNED_SCORES,
    "seeds",
    "seed_sd",
]
_HISTORY_COLUMNS = [
    *(*RUN_KEYS, "seed", "fold", "alarm_id", "true", "role"),
    *("selection", "epoch", "epochs", "chosen", "probability"),
]


@dataclass(frozen=True)
class CrossValidation:
    """One run of an experiment's folds."""

    experiment: str
    signal: str
    loss: str

    @property
    def alarm_type(self) -> str:
        return self.experiment.removeprefix(SUBSET)

    def within(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[(table[RUN_KEYS] == pd.Series(asdict(self))).all(axis=1)]


def read_histories(predictions: Iterable[Path]) -> pd.DataFrame:
    """Join the chosen epochs of the jobs' histories. A job with too few alarms has none.

    `epochs` is the number of epochs that a selection saw.
    """
    tables = []
    for table in map(pd.read_parquet, predictions):
        if len(table):
            table["epochs"] = table.groupby("selection")["epoch"].transform("max")
            tables.append(table[table["chosen"]])
    return pd.concat(tables or [pd.DataFrame(columns=_HISTORY_COLUMNS)], ignore_index=True)


def select_epochs(history: pd.DataFrame, selection: str) -> pd.DataFrame:
    """Return each test alarm's probability at its fold's epoch, and `kept`, sorted by alarm_id.

    `history` is that of one run and seed. Under "shuffled", `true` is the shuffled label.
    """
    chosen = history[history["selection"] == selection]
    tested = chosen[chosen["role"].isin(["test", LEAKED])].sort_values("alarm_id")
    return tested.assign(kept=tested["probability"] >= CUTOFF)


def at_tuned_cutoffs(history: pd.DataFrame) -> pd.DataFrame:
    """Return the test alarms' verdicts with both epoch and cut-off chosen on validation alarms."""
    tested = select_epochs(history, BY_VALIDATION)
    validated = history[history["role"] == "validation"]
    cutoffs = {
        fold: balanced_cutoff(alarms["true"].to_numpy(), alarms["probability"].to_numpy())
        for fold, alarms in validated.groupby("fold")
    }
    return tested.assign(kept=tested["probability"] >= tested["fold"].map(cutoffs))


def balanced_cutoff(true: np.ndarray, probability: np.ndarray) -> float:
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


def measure(verdicts: pd.DataFrame, patients: pd.Series, seed: int) -> Row:
    """Return the four counts, and the draws of METRICS: ROC AUC from 0 to 1, the others in percent.

    The resamples depend on the patients alone, so differences are paired.
    """
    bootstrap = Bootstrap(patients, derive_seed(seed, "attention", "bootstrap"))
    true, kept = verdicts["true"], verdicts["kept"]
    auc = bootstrap.ranking(patients, true, verdicts["probability"])["auc"]
    percentages = _percentages(bootstrap.confusion(patients, true, kept))
    return Confusion.of(true, kept)._asdict() | percentages | {"auc": auc}


def measure_seeds(
    history: pd.DataFrame,
    verdicts_of: Callable[[pd.DataFrame], pd.DataFrame],
    patients: pd.Series,
    seed: int,
) -> Row:
    """Return the mean of `measure` over a run's seeds. `seed_sd` is the balanced accuracy's."""
    rows = [measure(verdicts_of(own), patients, seed) for _, own in history.groupby("seed")]
    return mean_row(rows, "balanced_accuracy")


def _percentages(counts: Confusion) -> Row:
    return {
        "sensitivity": 100 * counts.sensitivity,
        "specificity": 100 * counts.specificity,
        "precision": 100 * counts.precision,
        "f1": 100 * counts.f1,
        "accuracy": 100 * counts.accuracy,
        "score": 100 * counts.challenge_score,
        "balanced_accuracy": 50 * (counts.sensitivity + counts.specificity),
    }


def score_runs(
    cases: Path, predictions: list[Path], runs: list[CrossValidation], seed: int, scores: Path
) -> None:
    """Save a row of scores per run and selection, and the baseline beside each experiment's."""
    every_case, histories = pd.read_parquet(cases), read_histories(predictions)
    rows = []
    for experiment in dict.fromkeys(run.experiment for run in runs):
        alarms = cohort(every_case, experiment)
        patients, alarm_type = alarms["patient"], experiment.removeprefix(SUBSET)
        baseline: Row = _UNSCORED
        if len(alarms):
            keep_all = alarms.assign(probability=1.0, kept=True)
            baseline = _cells(measure(keep_all, patients, seed))
        own = {run: run.within(histories) for run in runs if run.experiment == experiment}
        for selection in SELECTIONS:
            keys = {"alarm_type": alarm_type, "selection": selection, "n": len(alarms)}
            for run, history in own.items():
                found = _score(history, selection, patients, seed)
                rows.append(keys | {"signals": run.signal, "loss": run.loss} | found)
            rows.append(keys | {"signals": BASELINE} | baseline)
    table = pd.DataFrame(rows, columns=["loss", *SCORE_COLUMNS])
    # Counts stay whole numbers, unless they are means over seeds.
    counts = [prefix + name for prefix in ("", TUNED) for name in Confusion._fields] + ["seeds"]
    table[counts] = table[counts].astype(float).convert_dtypes()
    table.to_parquet(scores)


def _score(history: pd.DataFrame, selection: str, patients: pd.Series, seed: int) -> Row:
    if history.empty:
        return _UNSCORED
    chosen = measure_seeds(history, partial(select_epochs, selection=selection), patients, seed)
    row = _with_exact_intervals(_cells(chosen))
    if selection == BY_VALIDATION:
        tuned = _cells(measure_seeds(history, at_tuned_cutoffs, patients, seed))
        row |= {TUNED + name: value for name, value in _with_exact_intervals(tuned).items()}
    return row


def _cells(measured: Row) -> Row:
    """Turn draws into scores with intervals, and note why any is missing."""
    row = with_intervals(measured)
    # Accuracy rests on both classes, so it has no resampled values if either has too few patients.
    if np.isnan(measured["accuracy"][1:]).all():
        row = {name: value for name, value in row.items() if name in measured}
        row["note"] = f"fewer than {MIN_PATIENTS} patients in a class: no intervals"
    elif row["tp"] + row["fn"] == 0:
        row["note"] = "no true alarm"
    elif row["tn"] + row["fp"] == 0:
        row["note"] = "no false alarm"
    return row


def _with_exact_intervals(row: Row) -> Row:
    """Replace each interval of no width, which a class without an error or without a hit gives.

    The new ends are the scores at the exact bounds of sensitivity and specificity. AUC has none.
    """
    true, false = row["tp"] + row["fn"], row["tn"] + row["fp"]
    tp = true * np.nan_to_num(exact_interval(row["tp"], true))
    tn = false * np.nan_to_num(exact_interval(row["tn"], false))
    ends = _percentages(Confusion(tp, false - tn, true - tp, tn)) | {"auc": (np.nan, np.nan)}
    exact: Row = {}
    for metric, (low, high) in ends.items():
        if np.isclose(row.get(f"{metric}_low", np.nan), row.get(f"{metric}_high", np.nan)):
            exact |= {f"{metric}_low": low, f"{metric}_high": high}
    return row | exact
