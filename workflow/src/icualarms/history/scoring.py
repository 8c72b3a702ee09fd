"""The job that scores every model's forecasts of logged alarms, beside `recent`."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from icualarms.evaluation.calibration import Reliability
from icualarms.evaluation.horizons import HORIZONS
from icualarms.evaluation.intervals import Bootstrap, with_interval
from icualarms.evaluation.metrics import Confusion, ratio
from icualarms.evaluation.seeds import derive_seed
from icualarms.history.cases import (
    ALARM_TYPES,
    LOOKBACK_MINUTES,
    NEW_AFTER_MINUTES,
    type_numbers,
)
from icualarms.history.paths import BASELINE, KIND
from icualarms.sources.logs.log import load_log
from icualarms.storage.tables import write_csv

RECENT_MINUTES = 15  # the best of seven spans tried on MIMIC-II, at one hour
_BIN_EDGES = (0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
Draws = dict[str, np.ndarray]


@dataclass(frozen=True)
class ScoredLog:
    """A saved log, and the file of each model's predictions for it. `data` is its label."""

    tested_on: str
    trained_on: str
    data: str
    alarms: Path
    predictions: dict[str, Path]

    @property
    def origin(self) -> dict[str, str]:
        return {"trained_on": self.trained_on, "tested_on": self.tested_on, "data": self.data}


def save_scores(
    logs: list[ScoredLog],
    seed: int,
    leaderboard: Path,
    scores: Path,
    calibration: Path,
    quality: Path,
) -> None:
    """Write the scores over all alarm types, those by type, the calibration and the counts."""
    tables: dict[Path, list[dict]] = {leaderboard: [], scores: [], calibration: [], quality: []}
    for log in logs:
        read = {model: pd.read_parquet(file) for model, file in log.predictions.items()}
        cases = read[KIND]
        bootstrap = Bootstrap(cases["patient_id"], derive_seed(seed, "log intervals"))
        tables[quality] += [row | {"data": log.data} for row in _counts(log, cases)]
        for horizon in HORIZONS:
            keys, known = {"horizon": horizon}, cases[f"alarm_{horizon}"].notna().to_numpy()
            models = at_horizon({model: table[known] for model, table in read.items()}, horizon)
            tables[leaderboard] += [keys | row | log.origin for row in compare(models, bootstrap)]
            for number, (vital, direction) in enumerate(ALARM_TYPES):
                own = type_numbers(cases[known]) == number
                rows = compare({model: table[own] for model, table in models.items()}, bootstrap)
                kind = {"vital": vital, "direction": direction}
                tables[scores] += [keys | kind | row | log.origin for row in rows]
            tables[calibration] += [keys | row | log.origin for row in _bins(models, bootstrap)]
    for path, found in tables.items():
        write_rows(found, path)


def write_rows(rows: list[dict], path: Path, key: str = "model") -> None:
    """Write a table. Without rows it still has the columns by which readers select."""
    write_csv(pd.DataFrame(rows, columns=None if rows else [key, "tested_on"]), path)


def at_horizon(predictions: dict[str, pd.DataFrame], horizon: int) -> dict[str, pd.DataFrame]:
    """Return each model's cases, and `recent`'s, with `true`, `new`, `risk` and `predicted`."""
    cases = predictions[KIND]
    since = cases["minutes_since"].fillna(2 * LOOKBACK_MINUTES)
    common = cases[["patient_id"]].assign(
        true=cases[f"alarm_{horizon}"].astype(bool), new=since > NEW_AFTER_MINUTES
    )
    models = {
        model: common.assign(
            risk=table[f"probability_{horizon}"], predicted=table[f"predicted_{horizon}"]
        )
        for model, table in predictions.items()
    }
    return models | {BASELINE: common.assign(risk=-since, predicted=since <= RECENT_MINUTES)}


def compare(models: dict[str, pd.DataFrame], bootstrap: Bootstrap) -> list[dict[str, Any]]:
    """Return a row of scores for each model of `at_horizon`, the best first."""
    every = {model: _draws(cases, bootstrap) for model, cases in models.items()}
    new = {model: _draws(cases[cases["new"]], bootstrap) for model, cases in models.items()}
    rows = []
    for model, cases in models.items():
        own, versus = every[model], BASELINE if model == KIND else KIND
        new_precision = new[model]["average_precision"]
        measures = {
            "score": own["score"],
            "times_recent": ratio(own["score"], every[BASELINE]["score"]),
            "difference": own["score"] - every[versus]["score"],
            "average_precision": own["average_precision"],
            "auc": own["auc"],
            "new_score": new[model]["score"],
            "new_average_precision": new_precision,
            "new_times_recent": ratio(new_precision, new[BASELINE]["average_precision"]),
        }
        row = {"model": model, "versus": versus, "cases": len(cases), "alarms": cases["true"].sum()}
        row |= {"new_alarms": (cases["true"] & cases["new"]).sum()}
        row |= Confusion.of(cases["true"], cases["predicted"])._asdict()
        for name, draws in measures.items():
            row |= with_interval(name, draws)
        rows.append(row)
    return sorted(rows, key=lambda row: -np.nan_to_num(row["score"]))


def _draws(cases: pd.DataFrame, bootstrap: Bootstrap) -> Draws:
    patients, true = cases["patient_id"], cases["true"]
    score = bootstrap.confusion(patients, true, cases["predicted"]).forecast_score
    return {"score": score} | bootstrap.ranking(patients, true, cases["risk"])


def _bins(models: dict[str, pd.DataFrame], bootstrap: Bootstrap) -> Iterator[dict[str, Any]]:
    """Yield the share of cases with an alarm, by forecast probability."""
    for model in [name for name in models if name != BASELINE]:
        cases = models[model]
        bins = Reliability(bootstrap, _BIN_EDGES)
        for row in bins.add(cases["patient_id"], cases["true"], cases["risk"]).rows():
            counts = {"model": model, "cases": row["cases"], "expected": row["expected"]}
            yield counts | with_interval("observed", row["observed"])


def _counts(log: ScoredLog, cases: pd.DataFrame) -> Iterator[dict[str, Any]]:
    read, used = load_log(log.alarms), cases["stay_id"].nunique()
    counts = {"stays used": used, "stays of under two whole clock hours": len(read.stays) - used}
    counts |= {"cases": len(cases)} | {
        f"cases not scored at {hours} hours, as the stay ends": cases[f"alarm_{hours}"].isna().sum()
        for hours in HORIZONS[1:]
    }
    for step, counted in (("reading", read.counts), ("cases", counts)):
        for reason, count in counted.items():
            yield {"dataset": log.tested_on, "step": step, "reason": reason, "count": count}
