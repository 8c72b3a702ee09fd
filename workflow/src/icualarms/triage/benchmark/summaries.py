"""Counts, rates and intervals of judged alarms, as means over the seeds."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from icualarms.evaluation.binomial import exact_interval
from icualarms.evaluation.intervals import Bootstrap
from icualarms.evaluation.metrics import Confusion
from icualarms.evaluation.rows import Row, mean_row, with_intervals
from icualarms.sources.waveforms.strip import ALARM_TYPES
from icualarms.triage.decision.calibration import LOWER


def by_alarm_type(rows: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    for name in ALARM_TYPES:
        part = rows[rows["alarm_type"] == name]
        if len(part):
            yield name, part
    yield "all", rows


def mean_count(total: Any, rows: pd.DataFrame) -> Any:
    """Return the mean of a count over the seeds: a whole number if there is only one."""
    seeds = rows["repeat"].nunique()
    return total / seeds if seeds > 1 else total


def scores(rows: pd.DataFrame, seed: int, cutoff: str = "score") -> Row:
    """Return the counts, and the draws of the rates. Those of the same patients are paired."""
    bootstrap = Bootstrap(rows["patient"], seed)
    each_seed = [_one_seed(part, bootstrap, cutoff) for _, part in rows.groupby("repeat")]
    return mean_row(each_seed, "score")


def cells(row: Row) -> Row:
    """Return `scores` with intervals. `kept_low` is the exact bound on the true alarms kept."""
    line = row | with_intervals(row)
    low, high = 100 * np.array(exact_interval(row["tp"], row["tp"] + row["fn"]))
    # If no true alarm is lost, none is in any resample. That is no proof that none ever will be.
    return line | {
        "sensitivity_low": np.fmin(line["sensitivity_low"], low),
        "sensitivity_high": np.fmax(line["sensitivity_high"], high),
        "kept_low": low,
    }


def summary(rows: pd.DataFrame, seed: int, cutoff: str = "score") -> Row:
    return cells(scores(rows, seed, cutoff))


def _one_seed(rows: pd.DataFrame, bootstrap: Bootstrap, cutoff: str) -> Row:
    patients, true, kept = rows["patient"], rows["true"], rows[f"kept_{cutoff}"]
    draws, lowered = bootstrap.confusion(patients, true, kept), rows["advice"] == LOWER
    return {
        "n": len(rows),
        **Confusion.of(true, kept)._asdict(),
        "score": 100 * draws.challenge_score,
        "sensitivity": 100 * draws.sensitivity,
        "specificity": 100 * draws.specificity,
        "auc": bootstrap.ranking(patients, true, rows["ranking"])["auc"],
        "brier": ((rows["probability"] - true) ** 2).mean(),
        "cutoff": rows[f"cutoff_{cutoff}"].mean(),
        "keep_all_score": 100 * Confusion.of(true, np.ones(len(rows))).challenge_score,
        "true_lowered": (lowered & true).sum(),
        "false_lowered": (lowered & ~true).sum(),
    }
