"""The job that scores the held-out predictions, beside keeping every alarm."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from icualarms.evaluation.intervals import interval, resampled_statistic, resampled_sums
from icualarms.evaluation.metrics import Confusion, outcome_flags, roc_auc
from icualarms.sources.waveforms.strip import ALARM_TYPES
from icualarms.tables import write_csv
from icualarms.triage import views

_RATES = {"score": "challenge_score", "sensitivity": "sensitivity", "specificity": "specificity"}


def score_predictions(
    held_out: list[Path],
    seed: int,
    data: str,
    scores: Path,
    by_seed: Path,
    sensitive: Path,
    variants: Path,
    predictions: Path,
) -> None:
    table = pd.concat(map(pd.read_parquet, held_out)).sort_values(["repeat", "alarm_id"])
    view = dict(list(table.groupby("view")))
    groups = [
        ({"setting": setting, "alarm_type": name}, rows)
        for setting in views.SETTINGS
        for name in (*ALARM_TYPES, "all")
        if len(rows := view[setting][(view[setting]["alarm_type"] == name) | (name == "all")])
    ]
    subsets = {name: view[name] for name in views.FEWER_CHANNELS} | {
        f"{name}, records that go on": view[name][view[name]["has_later_samples"]]
        for name in views.SETTINGS
    }
    tables = {
        scores: [key | _summary(rows, seed) | _auc_interval(rows, seed) for key, rows in groups],
        sensitive: [key | _summary(rows, seed, "sensitive") for key, rows in groups],
        by_seed: [
            key | {"repeat": repeat} | _estimates(part, "score")
            for key, rows in groups
            for repeat, part in rows.groupby("repeat")
        ],
        variants: [
            {"variant": name} | _summary(rows, seed) for name, rows in subsets.items() if len(rows)
        ],
    }
    for path, lines in tables.items():
        write_csv(pd.DataFrame(lines).assign(data=data), path)
    write_csv(_for_people(table[table["view"].isin(views.SETTINGS)]).assign(data=data), predictions)


def _estimates(rows: pd.DataFrame, cutoff: str) -> dict[str, Any]:
    """Counts are means over the repeats, and the rates follow from those counts."""
    repeats = rows["repeat"].nunique()
    counts = Confusion.of(rows["true"], rows[f"kept_{cutoff}"])
    true, probability = _by_repeat(rows)
    keep_all = Confusion.of(true, np.ones(len(true)))
    return {
        "n": len(true),
        **{
            name: count / repeats if repeats > 1 else count
            for name, count in counts._asdict().items()
        },
        **{column: 100 * getattr(counts, rate) for column, rate in _RATES.items()},
        "auc": _mean_auc(true, probability),
        "brier": ((probability - true) ** 2).mean(),
        "cutoff": rows[f"cutoff_{cutoff}"].mean(),
        "keep_all_score": 100 * keep_all.challenge_score,
    }


def _summary(rows: pd.DataFrame, seed: int, cutoff: str = "score") -> dict[str, Any]:
    """A patient is resampled with all their repeats, which are no new evidence."""
    flags = pd.DataFrame(outcome_flags(rows["true"], rows[f"kept_{cutoff}"]))
    per_patient = flags.groupby(rows["patient"].to_numpy()).sum().to_numpy()
    resampled = Confusion(*resampled_sums(per_patient, seed).T)
    summary = _estimates(rows, cutoff)
    for column, rate in _RATES.items():
        summary[f"{column}_low"], summary[f"{column}_high"] = interval(
            100 * getattr(resampled, rate)
        )
    return summary


def _auc_interval(rows: pd.DataFrame, seed: int) -> dict[str, float]:
    true, probability = _by_repeat(rows)
    patients = rows["patient"].iloc[: len(true)]
    low, high = interval(
        resampled_statistic(lambda at: _mean_auc(true[at], probability[:, at]), patients, seed)
    )
    return {"auc_low": low, "auc_high": high}


def _by_repeat(rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Each alarm's verdict, and its probabilities with one row per repeat."""
    probability = rows["probability"].to_numpy().reshape(rows["repeat"].nunique(), -1)
    return rows["true"].to_numpy(bool)[: probability.shape[1]], probability


def _mean_auc(true: np.ndarray, probability: np.ndarray) -> float:
    return sum(roc_auc(true, repeat) for repeat in probability) / len(probability)


def _for_people(rows: pd.DataFrame) -> pd.DataFrame:
    columns = [
        "alarm_id",
        "record",
        "alarm_type",
        "true",
        "repeat",
        "fold",
        "usable",
        "probability",
    ]
    return (
        rows[["view", *columns]]
        .rename(columns={"view": "setting"})
        .assign(
            verdict=np.where(rows["kept_score"], "keep", "suppress"),
            verdict_sensitive=np.where(rows["kept_sensitive"], "keep", "suppress"),
        )
    )
