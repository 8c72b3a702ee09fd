"""The jobs that score forecasts of new alarms, beside `margin` on the same cases."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from icualarms.evaluation.horizons import HORIZONS
from icualarms.evaluation.intervals import Bootstrap, with_interval
from icualarms.evaluation.metrics import ratio
from icualarms.evaluation.seeds import derive_seed
from icualarms.forecast.preparation.metadata import metadata_of
from icualarms.forecast.vitals import DIRECTIONS, Vital
from icualarms.forecast.windows import margin, read_hours
from icualarms.onset.model import KIND
from icualarms.onset.predicting import read_cases
from icualarms.onset.workload import Workload, new_cases, score_by_cutoff
from icualarms.storage.tables import write_csv

BASELINE = "margin"
# A ratio of average precisions means nothing on fewer.
_FEWEST_ALARMS = 10
_KEYS = ["model", "trained_on", "tested_on", "horizon"]
_WITH_INTERVALS = ("auc", "average_precision", "times_margin", "score")
_SCORES = [
    *_KEYS,
    *("vital", "direction", "cases", "alarms"),
    *(f"{name}{end}" for name in _WITH_INTERVALS for end in ("", "_low", "_high")),
    *("tp", "fp", "fn", "margin_average_precision", "onset_average_precision", "unanswered"),
    *("limits", "data"),
]
_SUMMARY = [
    *_KEYS,
    *("types", "times_margin", "times_margin_low", "times_margin_high", "lowest_times_margin"),
    *("limits", "data"),
]


@dataclass(frozen=True)
class Comparison:
    """The sets of one scoring job, and its `other_models`: other models' ids and training sets."""

    trained_on: str
    tested_on: str
    label: str
    other_models: list[tuple[str, str]]


def save_scores(
    hours: Path,
    cases: Path,
    predictions: list[Path],
    others: list[Path],
    comparison: Comparison,
    vitals: dict[str, Vital],
    seed: int,
    scores: Path,
) -> None:
    """Write the folder `scores`, with a table for each way of scoring.

    `predictions` holds `onset`'s on the paper's windows if it runs, and `others` each rival's.
    """
    known = pd.read_parquet(hours, columns=["patient_id", "stay_id", "vital", "hour", "last"])
    bootstrap = Bootstrap(known["patient_id"], derive_seed(seed, "new alarms"))
    workload = Workload(bootstrap, len(known[["stay_id", "hour"]].drop_duplicates()) / 24)
    rows = []
    for vital, direction in product(vitals, DIRECTIONS):
        table = read_cases(cases, vital, direction)
        if table.empty:
            continue
        # The baseline too knows a limit that no value can cross, such as SpO2's 100%.
        end = np.array(vitals[vital].range[direction == "high"])
        table.loc[margin(end, table["limit"], direction) <= 0, "margin"] = -np.inf
        kind = {"vital": vital, "direction": direction}
        rows += [kind | row for row in _own_rows(table, comparison.trained_on, bootstrap)]
        for (model, trained_on), file in zip(comparison.other_models, others, strict=True):
            shared = new_cases(table, 1).merge(_rival_risks(file, vital, direction))
            keys = kind | {"model": model, "trained_on": trained_on, "horizon": 1}
            rows += [keys | _rival_row(shared, bootstrap)] if len(shared) else []
        if table["probability_1"].notna().all():
            workload.add(table, _typical_step(known[known["vital"] == vital]))

    windows = (read_hours(file, vital) for file in predictions for vital in vitals)
    facts = metadata_of(hours)
    names = {
        "trained_on": comparison.trained_on,
        "tested_on": comparison.tested_on,
        "limits": "assumed" if facts.assumed else "charted",
        "data": facts.label(comparison.label),
    }
    tables = {
        "types": pd.DataFrame(rows).drop(columns="draws", errors="ignore"),
        "summary": pd.DataFrame(_summary(rows)),
        "foresight": workload.foresight(),
        "calibration": workload.calibration(),
        "cutoffs": score_by_cutoff(windows, bootstrap),
    }
    scores.mkdir()
    for name, table in tables.items():
        added = {key: value for key, value in names.items() if key not in table}
        table.assign(**added).to_parquet(scores / f"{name}.parquet", index=False)


def read_scores(folders: list[Path], name: str) -> pd.DataFrame:
    tables = [pd.read_parquet(folder / f"{name}.parquet") for folder in folders]
    return pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)


def save_tables(scores: list[Path], types: Path, summary: Path) -> None:
    table = read_scores(scores, "types").reindex(columns=_SCORES)
    write_csv(table.astype(dict.fromkeys(["tp", "fp", "fn", "unanswered"], "Int64")), types)
    write_csv(read_scores(scores, "summary").reindex(columns=_SUMMARY), summary)


def _own_rows(
    table: pd.DataFrame, trained_on: str, bootstrap: Bootstrap
) -> Iterator[dict[str, Any]]:
    for horizon in HORIZONS:
        cases = new_cases(table, horizon)
        keys = {"trained_on": trained_on, "horizon": horizon}
        keys["unanswered"] = int(table["within"].sum()) - len(cases)
        baseline = _ranked(cases, "margin", bootstrap)
        if cases["probability_1"].notna().any():
            risk = cases[f"probability_{horizon}"]
            own = cases.assign(risk=risk, predicted=risk >= cases["cutoff"])
            yield {"model": KIND} | keys | _compared(own, baseline, bootstrap)
        yield {"model": BASELINE} | keys | _described(cases, baseline, baseline)


def _rival_row(cases: pd.DataFrame, bootstrap: Bootstrap) -> dict[str, Any]:
    """Score another model on the paper's windows, which are all it forecasts, and `onset` too."""
    row = _compared(cases, _ranked(cases, "margin", bootstrap), bootstrap)
    if cases["probability_1"].notna().all():
        ours = _ranked(cases, "probability_1", bootstrap)
        row["onset_average_precision"] = ours["average_precision"][0]
    return row


def _rival_risks(file: Path, vital: str, direction: str) -> pd.DataFrame:
    table = read_hours(file, vital)
    risk = table.get(f"probability_{direction}")
    if risk is None:
        risk = margin(table[f"forecast_{direction}"], table[f"limit_{direction}"], direction)
    found = table[["stay_id", "hour"]].assign(risk=risk, predicted=table[f"predicted_{direction}"])
    return found.dropna()


def _ranked(cases: pd.DataFrame, column: str, bootstrap: Bootstrap) -> dict[str, np.ndarray]:
    return bootstrap.ranking(cases["patient_id"], cases["true"], cases[column])


def _described(
    cases: pd.DataFrame, own: dict[str, np.ndarray], baseline: dict[str, np.ndarray]
) -> dict[str, Any]:
    times = ratio(own["average_precision"], baseline["average_precision"])
    return (
        {"cases": len(cases), "alarms": int(cases["true"].sum()), "draws": times}
        | with_interval("auc", own["auc"])
        | with_interval("average_precision", own["average_precision"])
        | with_interval("times_margin", times)
        | {"margin_average_precision": baseline["average_precision"][0]}
    )


def _compared(
    cases: pd.DataFrame, baseline: dict[str, np.ndarray], bootstrap: Bootstrap
) -> dict[str, Any]:
    """Score a model whose `risk` and decision (`predicted`) are columns of `cases`."""
    counts = bootstrap.confusion(cases["patient_id"], cases["true"], cases["predicted"])
    return (
        _described(cases, _ranked(cases, "risk", bootstrap), baseline)
        | with_interval("score", counts.forecast_score)
        | {name: getattr(counts, name)[0] for name in ("tp", "fp", "fn")}
    )


def _summary(rows: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """Yield the mean over alarm types of the ratio to the baseline."""
    groups: dict[tuple, list[np.ndarray]] = {}
    keys = ("model", "trained_on", "horizon")
    for row in rows:
        if row["model"] != BASELINE and row["alarms"] >= _FEWEST_ALARMS:
            groups.setdefault(tuple(row[key] for key in keys), []).append(row["draws"])
    for values, every in groups.items():
        # A type whose alarms are those of a few patients would leave the mean no interval.
        draws = [of for of in every if np.isfinite(of[1:]).any()] or every
        yield (
            dict(zip(keys, values, strict=True))
            | {"types": len(draws), "lowest_times_margin": min(of[0] for of in draws)}
            | with_interval("times_margin", np.mean(draws, axis=0))
        )


def _typical_step(hours: pd.DataFrame) -> float:
    step = hours.groupby("stay_id")["last"].diff().abs().mean()
    return step if step > 0 else 1.0
