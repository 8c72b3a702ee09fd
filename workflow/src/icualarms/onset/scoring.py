"""The jobs that score forecasts of new alarms, beside `margin` on the same cases."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle, product
from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.evaluation.horizons import HORIZONS
from icualarms.evaluation.intervals import Bootstrap
from icualarms.evaluation.metrics import ratio
from icualarms.evaluation.rows import Row, mean_rows, with_intervals
from icualarms.evaluation.seeds import derive_seed
from icualarms.evaluation.tuning import is_ranked
from icualarms.forecast.preparation.metadata import metadata_of
from icualarms.forecast.tallies import read_tuned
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
_MODEL = ["model", "trained_on", "horizon"]
_WITH_INTERVALS = ("auc", "average_precision", "times_margin", "score")
_SCORES = [
    *_KEYS,
    *("vital", "direction", "cases", "alarms"),
    *(f"{name}{end}" for name in _WITH_INTERVALS for end in ("", "_low", "_high")),
    *("tp", "fp", "fn", "margin_average_precision", "onset_average_precision", "unanswered"),
    *("limits", "data", "seeds", "seed_sd"),
]
_SUMMARY = [
    *_KEYS,
    *("types", "times_margin", "times_margin_low", "times_margin_high", "lowest_times_margin"),
    *("limits", "data", "seeds", "seed_sd"),
]


@dataclass(frozen=True)
class Rival:
    """Another model, with the `files` of each seed: one, or one for each of a list of settings."""

    model: str
    trained_on: str
    files: list[list[Path]]


@dataclass(frozen=True)
class ComparedModels:
    """The sets of one scoring job, and the other models that it scores."""

    trained_on: str
    tested_on: str
    label: str
    rivals: list[Rival]


def save_scores(
    hours: Path,
    cases: list[Path],
    predictions: list[Path],
    comparison: ComparedModels,
    vitals: dict[str, Vital],
    seed: int,
    scores: Path,
) -> None:
    """Write the folder `scores`, with a table for each way of scoring.

    `cases` has a file for each seed of `onset`, or one if this run does not train it.
    `predictions` holds its forecasts on the paper's windows likewise, if it runs.
    """
    known = pd.read_parquet(hours, columns=["patient_id", "stay_id", "vital", "hour", "last"])
    bootstrap = Bootstrap(known["patient_id"], derive_seed(seed, "new alarms"))
    bed_days = len(known[["stay_id", "hour"]].drop_duplicates()) / 24
    workloads = [Workload(bootstrap, bed_days) for _ in cases]
    rows: list[Row] = []
    for vital, direction in product(vitals, DIRECTIONS):
        by_seed = [_read_cases(file, vital, direction, vitals[vital]) for file in cases]
        if by_seed[0].empty:
            continue
        found = list(_own_rows(by_seed, comparison.trained_on, bootstrap))
        for rival in comparison.rivals:
            found += _rival_rows(rival, by_seed, vital, direction, bootstrap)
        rows += [{"vital": vital, "direction": direction} | row for row in found]
        step = _typical_step(known[known["vital"] == vital])
        for workload, table in zip(workloads, by_seed, strict=True):
            if table["probability_1"].notna().all():
                workload.add(table, step)

    foresight = [row for workload in workloads for row in workload.foresight()]
    calibration = [row for workload in workloads for row in workload.calibration()]
    cutoffs = [
        row
        for file in predictions
        for row in score_by_cutoff((read_hours(file, vital) for vital in vitals), bootstrap)
    ]
    tables = {
        "types": mean_rows(rows, [*_MODEL, "vital", "direction"], "average_precision"),
        "summary": mean_rows(_summary(rows), _MODEL, "times_margin"),
        "foresight": mean_rows(foresight, ["model", "horizon", "cutoff"]),
        "calibration": mean_rows(calibration, ["alarms", "horizon", "bin"]),
        "cutoffs": mean_rows(cutoffs, ["cutoff"]),
    }
    facts = metadata_of(hours)
    names = {
        "trained_on": comparison.trained_on,
        "tested_on": comparison.tested_on,
        "limits": "assumed" if facts.assumed else "charted",
        "data": facts.label(comparison.label),
    }
    scores.mkdir()
    for name, means in tables.items():
        table = pd.DataFrame(map(with_intervals, means))
        table = table.drop(columns=["bin", "repeat"], errors="ignore")
        added = {key: value for key, value in names.items() if key not in table}
        table.assign(**added).to_parquet(scores / f"{name}.parquet", index=False)


def read_scores(folders: list[Path], name: str) -> pd.DataFrame:
    tables = [pd.read_parquet(folder / f"{name}.parquet") for folder in folders]
    return pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)


def save_tables(scores: list[Path], types: Path, summary: Path) -> None:
    table = _with_columns(read_scores(scores, "types"), _SCORES)
    # Counts are whole, unless they are means over seeds.
    counts = table[["tp", "fp", "fn", "unanswered"]].convert_dtypes()
    write_csv(table.assign(**counts), types)
    write_csv(_with_columns(read_scores(scores, "summary"), _SUMMARY), summary)


def _with_columns(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    table = table.reindex(columns=columns)
    return table.assign(ranked=table["model"].map(is_ranked))


def _read_cases(file: Path, name: str, direction: str, vital: Vital) -> pd.DataFrame:
    table = read_cases(file, name, direction)
    # The baseline too knows a limit that no value can cross, such as SpO2's 100%.
    lowest, highest = vital.range
    end = np.array(highest if direction == "high" else lowest)
    table.loc[margin(end, table["limit"], direction) <= 0, "margin"] = -np.inf
    return table


def _own_rows(by_seed: list[pd.DataFrame], trained_on: str, bootstrap: Bootstrap) -> Iterator[Row]:
    """Yield, at each horizon, a row for each seed of `onset` and one for the baseline."""
    for horizon in HORIZONS:
        cases = new_cases(by_seed[0], horizon)
        keys = {"trained_on": trained_on, "horizon": horizon}
        keys["unanswered"] = int(by_seed[0]["within"].sum()) - len(cases)
        baseline = _ranked(cases, "margin", bootstrap)
        for repeat, table in enumerate(by_seed):
            own = table.loc[cases.index]
            if own["probability_1"].notna().any():
                risk = own[f"probability_{horizon}"]
                said = cases.assign(risk=risk, predicted=risk >= own["cutoff"])
                yield (
                    {"model": KIND, "repeat": repeat} | keys | _compared(said, baseline, bootstrap)
                )
        yield {"model": BASELINE} | keys | _described(cases, baseline, baseline)


def _rival_rows(
    rival: Rival, by_seed: list[pd.DataFrame], vital: str, direction: str, bootstrap: Bootstrap
) -> Iterator[Row]:
    """Score another model on the paper's windows, which are all it forecasts, and `onset` too."""
    for repeat, (files, table) in enumerate(zip(rival.files, cycle(by_seed))):
        cases = new_cases(table, 1).merge(_rival_risks(files, vital, direction))
        if cases.empty:
            continue
        row = {"model": rival.model, "trained_on": rival.trained_on, "horizon": 1, "repeat": repeat}
        row |= _compared(cases, _ranked(cases, "margin", bootstrap), bootstrap)
        if cases["probability_1"].notna().all():
            ours = _ranked(cases, "probability_1", bootstrap)
            row["onset_average_precision"] = ours["average_precision"][0]
        yield row


def _rival_risks(files: list[Path], vital: str, direction: str) -> pd.DataFrame:
    table = read_tuned(files, vital)
    risk = table.get(f"probability_{direction}")
    if risk is None:
        risk = margin(table[f"forecast_{direction}"], table[f"limit_{direction}"], direction)
    found = table[["stay_id", "hour"]].assign(risk=risk, predicted=table[f"predicted_{direction}"])
    return found.dropna()


def _ranked(cases: pd.DataFrame, column: str, bootstrap: Bootstrap) -> dict[str, np.ndarray]:
    return bootstrap.ranking(cases["patient_id"], cases["true"], cases[column])


def _described(
    cases: pd.DataFrame, own: dict[str, np.ndarray], baseline: dict[str, np.ndarray]
) -> Row:
    return {
        "cases": len(cases),
        "alarms": int(cases["true"].sum()),
        **own,
        "times_margin": ratio(own["average_precision"], baseline["average_precision"]),
        "margin_average_precision": baseline["average_precision"][0],
    }


def _compared(cases: pd.DataFrame, baseline: dict[str, np.ndarray], bootstrap: Bootstrap) -> Row:
    """Score a model whose `risk` and decision (`predicted`) are columns of `cases`."""
    counts = bootstrap.confusion(cases["patient_id"], cases["true"], cases["predicted"])
    return (
        _described(cases, _ranked(cases, "risk", bootstrap), baseline)
        | {"score": counts.forecast_score}
        | {name: getattr(counts, name)[0] for name in ("tp", "fp", "fn")}
    )


def _summary(rows: list[Row]) -> Iterator[Row]:
    """Yield each seed's mean over alarm types of the ratio to the baseline."""
    groups: dict[tuple, list[np.ndarray]] = {}
    keys = (*_MODEL, "repeat")
    for row in rows:
        if row["model"] != BASELINE and row["alarms"] >= _FEWEST_ALARMS:
            groups.setdefault(tuple(row[key] for key in keys), []).append(row["times_margin"])
    for values, every in groups.items():
        # A type whose alarms are those of a few patients would leave the mean no interval.
        ratios = [draws for draws in every if np.isfinite(draws[1:]).any()] or every
        yield dict(zip(keys, values, strict=True)) | {
            "types": len(ratios),
            "lowest_times_margin": min(draws[0] for draws in ratios),
            "times_margin": np.mean(ratios, axis=0),
        }


def _typical_step(hours: pd.DataFrame) -> float:
    step = hours.groupby("stay_id")["last"].diff().abs().mean()
    return step if step > 0 else 1.0
