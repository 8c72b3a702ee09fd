"""Counts, rates and intervals of judged alarms. Rows come sorted by repeat, and then alike."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from icualarms.evaluation.intervals import Bootstrap, interval_columns
from icualarms.evaluation.metrics import Confusion, roc_auc
from icualarms.sources.waveforms.strip import ALARM_TYPES
from icualarms.triage.decision.calibration import LOWER

_RATES = {"score": "challenge_score", "sensitivity": "sensitivity", "specificity": "specificity"}


def by_alarm_type(rows: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    for name in (*ALARM_TYPES, "all"):
        if len(part := rows[(rows["alarm_type"] == name) | (name == "all")]):
            yield name, part


def mean_count(total: Any, rows: pd.DataFrame) -> Any:
    """Return the mean of a count over the repeats: a whole number if there is only one."""
    repeats = rows["repeat"].nunique()
    return total / repeats if repeats > 1 else total


def estimates(rows: pd.DataFrame, cutoff: str = "score") -> dict[str, Any]:
    """Return the counts, as means over the repeats, and the rates that follow from them."""
    counts = Confusion.of(rows["true"], rows[f"kept_{cutoff}"])
    true, ranking = _by_repeat(rows)
    keep_all = Confusion.of(true, np.ones(len(true)))
    lowered = rows["advice"] == LOWER
    return {
        "n": len(true),
        **{name: mean_count(count, rows) for name, count in counts._asdict().items()},
        **{column: 100 * getattr(counts, rate) for column, rate in _RATES.items()},
        "auc": _mean_auc(true, ranking),
        "brier": ((rows["probability"] - rows["true"]) ** 2).mean(),
        "cutoff": rows[f"cutoff_{cutoff}"].mean(),
        "keep_all_score": 100 * keep_all.challenge_score,
        "true_lowered": mean_count((lowered & rows["true"]).sum(), rows),
        "false_lowered": mean_count((lowered & ~rows["true"]).sum(), rows),
    }


def resampled(rows: pd.DataFrame, seed: int, cutoff: str = "score") -> Confusion:
    """Return the counts of each resample. A patient is drawn with all their repeats.

    Two models' rows of the same patients get the same draws, so their difference is paired.
    """
    patients = rows["patient"]
    counts = Bootstrap(patients, seed).confusion(patients, rows["true"], rows[f"kept_{cutoff}"])
    return Confusion(*(draws[1:] for draws in counts))


def rate_bounds(draws: Confusion) -> dict[str, float]:
    found: dict[str, float] = {}
    for column, rate in _RATES.items():
        found |= interval_columns(column, 100 * getattr(draws, rate))
    return found


def summary(rows: pd.DataFrame, seed: int, cutoff: str = "score") -> dict[str, Any]:
    return estimates(rows, cutoff) | rate_bounds(resampled(rows, seed, cutoff))


def auc_bounds(rows: pd.DataFrame, seed: int) -> dict[str, float]:
    true, ranking = _by_repeat(rows)
    patients = rows["patient"].iloc[: len(true)]
    bootstrap = Bootstrap(patients, seed)
    draws = [bootstrap.ranking(patients, true, repeat)["auc"] for repeat in ranking]
    return interval_columns("auc", np.mean(draws, axis=0)[1:])


def _by_repeat(rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Return each alarm's label, and the numbers that rank the alarms, with one row per repeat."""
    ranking = rows["ranking"].to_numpy().reshape(rows["repeat"].nunique(), -1)
    return rows["true"].to_numpy(bool)[: ranking.shape[1]], ranking


def _mean_auc(true: np.ndarray, ranking: np.ndarray) -> float:
    return sum(roc_auc(true, repeat) for repeat in ranking) / len(ranking)
