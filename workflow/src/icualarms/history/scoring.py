"""The job that scores every model's forecasts of logged alarms, beside `recent`."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.parquet

from icualarms.evaluation.calibration import Reliability
from icualarms.evaluation.horizons import HORIZONS
from icualarms.evaluation.intervals import Bootstrap
from icualarms.evaluation.metrics import Confusion, ratio
from icualarms.evaluation.rows import Row, mean_row, mean_rows, with_intervals
from icualarms.evaluation.seeds import derive_seed
from icualarms.evaluation.tuning import is_ranked, tuned_rows
from icualarms.history.cases import (
    ALARM_TYPES,
    LOOKBACK_MINUTES,
    NEW_AFTER_MINUTES,
    type_numbers,
)
from icualarms.history.paths import BASELINE, KIND, LEFT_OUT
from icualarms.sources.logs.log import load_log
from icualarms.storage.tables import write_csv

RECENT_MINUTES = 15  # the best of seven spans tried on MIMIC-II, at one hour
_BIN_EDGES = (0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
_COLUMNS = [
    *("model", "versus", "cases", "alarms", "new_alarms", *Confusion._fields),
    *("score", "times_recent", "difference", "average_precision", "auc"),
    *("new_score", "new_average_precision", "new_times_recent", "seeds", "seed_sd", "ranked"),
]
BySeed = dict[str, list[pd.DataFrame]]  # each model's cases, with a table for each of its seeds


@dataclass(frozen=True)
class ScoredLog:
    """A saved log, and the files of each model's predictions for it. `data` is its label.

    A model has a list for each seed: of one file, or of one for each of a list of settings.
    """

    tested_on: str
    trained_on: str
    data: str
    alarms: Path
    predictions: dict[str, list[list[Path]]]

    @property
    def origin(self) -> dict[str, str]:
        return {"trained_on": self.trained_on, "tested_on": self.tested_on, "data": self.data}

    def left_out(self) -> dict[str, str]:
        """Return the reason for each model that the log was too small for."""
        return {
            model: pd.read_parquet(file)[LEFT_OUT].item()
            for model, seeds in self.predictions.items()
            for file in chain(*seeds)
            if LEFT_OUT in pyarrow.parquet.read_schema(file).names
        }

    def read(self) -> BySeed:
        """Return the predictions of the other models. Without `history`'s there are none."""
        left_out = self.left_out()
        if KIND in left_out:
            return {}
        return {
            model: [*map(_read_tuned, seeds)]
            for model, seeds in self.predictions.items()
            if model not in left_out
        }


def _read_tuned(files: list[Path]) -> pd.DataFrame:
    tables = [pd.read_parquet(file).assign(model=number) for number, file in enumerate(files)]
    return tuned_rows(pd.concat(tables), ["fold"]).sort_index()


def select(models: BySeed, rows: Any) -> BySeed:
    """Return the same rows, given by their labels or as a mask, of every table."""
    return {model: [table.loc[rows] for table in tables] for model, tables in models.items()}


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
        for model, why in log.left_out().items():
            reason = f"The forecast of {model} is left out. {why}"
            logging.getLogger("icualarms").warning("%s", reason)
            row = {"dataset": log.tested_on, "step": "models", "reason": reason, "count": 1}
            tables[quality].append(row | {"data": log.data})
        read = log.read()
        if not read:
            continue
        cases = read[KIND][0]
        bootstrap = Bootstrap(cases["patient_id"], derive_seed(seed, "log intervals"))
        tables[quality] += [row | {"data": log.data} for row in _counts(log, cases)]
        for horizon in HORIZONS:
            keys, known = {"horizon": horizon}, cases[f"alarm_{horizon}"].notna().to_numpy()
            models = at_horizon(select(read, known), horizon)
            tables[leaderboard] += [keys | row | log.origin for row in compare(models, bootstrap)]
            for number, (vital, direction) in enumerate(ALARM_TYPES):
                own = type_numbers(cases[known]) == number
                rows = compare(select(models, own), bootstrap)
                kind = {"vital": vital, "direction": direction}
                tables[scores] += [keys | kind | row | log.origin for row in rows]
            tables[calibration] += [keys | row | log.origin for row in _bins(models, bootstrap)]
    for path, found in tables.items():
        write_rows(found, path)


def write_rows(rows: list[dict], path: Path, key: str = "model") -> None:
    """Write a table. Without rows it still has the columns by which readers select."""
    write_csv(pd.DataFrame(rows, columns=None if rows else [key, "tested_on"]), path)


def at_horizon(predictions: BySeed, horizon: int) -> BySeed:
    """Return each model's cases, and `recent`'s, with `true`, `new`, `risk` and `predicted`."""
    cases = predictions[KIND][0]
    since = cases["minutes_since"].fillna(2 * LOOKBACK_MINUTES)
    common = cases[["patient_id"]].assign(
        true=cases[f"alarm_{horizon}"].astype(bool), new=since > NEW_AFTER_MINUTES
    )
    risk, predicted = f"probability_{horizon}", f"predicted_{horizon}"
    models = {
        model: [common.assign(risk=table[risk], predicted=table[predicted]) for table in tables]
        for model, tables in predictions.items()
    }
    return models | {BASELINE: [common.assign(risk=-since, predicted=since <= RECENT_MINUTES)]}


def compare(models: BySeed, bootstrap: Bootstrap) -> list[Row]:
    """Return a row of scores for each model of `at_horizon`, the best first."""
    means = {
        model: mean_row([_scores(cases, bootstrap) for cases in tables], "score")
        for model, tables in models.items()
    }
    rows, recent = [], means[BASELINE]
    for model, own in means.items():
        versus = BASELINE if model == KIND else KIND
        row = {"model": model, "versus": versus, **own, "ranked": is_ranked(model)}
        row["times_recent"] = ratio(own["score"], recent["score"])
        row["difference"] = own["score"] - means[versus]["score"]
        row["new_times_recent"] = ratio(
            own["new_average_precision"], recent["new_average_precision"]
        )
        rows.append(with_intervals({name: row[name] for name in _COLUMNS}))
    return sorted(rows, key=lambda row: (not row["ranked"], -np.nan_to_num(row["score"])))


def _scores(cases: pd.DataFrame, bootstrap: Bootstrap) -> Row:
    """Score one seed of one model."""
    new = _draws(cases[cases["new"]], bootstrap)
    return {
        "cases": len(cases),
        "alarms": cases["true"].sum(),
        "new_alarms": (cases["true"] & cases["new"]).sum(),
        **Confusion.of(cases["true"], cases["predicted"])._asdict(),
        **_draws(cases, bootstrap),
        "new_score": new["score"],
        "new_average_precision": new["average_precision"],
    }


def _draws(cases: pd.DataFrame, bootstrap: Bootstrap) -> Row:
    patients, true = cases["patient_id"], cases["true"]
    score = bootstrap.confusion(patients, true, cases["predicted"]).forecast_score
    return {"score": score} | bootstrap.ranking(patients, true, cases["risk"])


def _bins(models: BySeed, bootstrap: Bootstrap) -> Iterator[Row]:
    """Yield the share of cases with an alarm, by forecast probability."""
    for model in [name for name in models if name != BASELINE]:
        rows: list[Row] = []
        for cases in models[model]:
            bins = Reliability(bootstrap, _BIN_EDGES)
            rows += bins.add(cases["patient_id"], cases["true"], cases["risk"]).rows()
        for row in mean_rows(rows, ["bin"]):
            del row["bin"]
            yield {"model": model} | with_intervals(row)


def _counts(log: ScoredLog, cases: pd.DataFrame) -> Iterator[Row]:
    read, used = load_log(log.alarms), cases["stay_id"].nunique()
    counts = {"stays used": used, "stays of under two whole clock hours": len(read.stays) - used}
    counts |= {"cases": len(cases)} | {
        f"cases not scored at {hours} hours, as the stay ends": cases[f"alarm_{hours}"].isna().sum()
        for hours in HORIZONS[1:]
    }
    for step, counted in (("reading", read.counts), ("cases", counts)):
        for reason, count in counted.items():
            yield {"dataset": log.tested_on, "step": step, "reason": reason, "count": count}
