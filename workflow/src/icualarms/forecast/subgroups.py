"""Describes the scored patients by their attributes, and scores each model within each group."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.evaluation.intervals import Bootstrap, nan_if_few
from icualarms.evaluation.metrics import Confusion, outcome_flags, ratio
from icualarms.evaluation.rows import Row, mean_rows, with_intervals
from icualarms.evaluation.seeds import derive_seed
from icualarms.evaluation.tuning import is_ranked
from icualarms.forecast.catalogue import BASELINE, NETWORKS, STATISTICAL, published_id
from icualarms.forecast.preparation.metadata import metadata_of
from icualarms.forecast.tallies import read_predictions
from icualarms.forecast.vitals import DIRECTIONS
from icualarms.storage.tables import write_csv

_AGES = {"under 45": 45, "45 to 64": 65, "65 to 79": 80, "80 and over": np.inf}
# An attribute with more groups than this is not `listed` in the report, and a number is binned.
_FEW_GROUPS = 12
# The last four are of the cases that have a probability.
_SUMS = [*Confusion._fields, "cases", "observed", "expected", "squared_error"]
Group = tuple[Row, np.ndarray]  # its names, and a mask of its stays


@dataclass(frozen=True)
class PredictionFiles:
    """One family's predictions at one lag, with one seed."""

    family: str
    lags: int
    trained_on: str
    files: list[Path]


@dataclass(frozen=True)
class ScoredSet:
    """A set of vital signs, with the files that its subgroups are counted from."""

    name: str
    label: str
    hours: Path
    patients: Path
    predictions: list[PredictionFiles]


def save_subgroups(sets: list[ScoredSet], seed: int, cohort: Path, subgroups: Path) -> None:
    """Write the `cohort`, and the scores of every ranked model in the `subgroups`."""
    described, scores = [], []
    for data in sets:
        stays = pd.read_parquet(data.patients).set_index("stay_id")
        about = {"tested_on": data.name, "data": metadata_of(data.hours).label(data.label)}
        runs, sums = zip(*_sums_by_stay(data, stays.index), strict=True)
        by_stay = np.stack(sums, axis=1)
        is_scored = by_stay.sum(axis=(1, 2)) > 0
        groups = list(_groups(stays, is_scored))
        for row in _cohort(stays, is_scored, groups):
            described.append(row | about | {"database": stays.attrs["database"]})
        for group, members in groups:
            for row in _scores(stays.loc[members, "patient_id"], by_stay[members], runs, seed):
                is_listed = group["listed"] and row["listed"]
                scores.append({"model": row["model"]} | group | row | about | {"listed": is_listed})
    write_csv(pd.DataFrame(described).astype({"patients": "Int64", "stays": "Int64"}), cohort)
    write_csv(pd.DataFrame(scores), subgroups)


def _sums_by_stay(data: ScoredSet, stays: pd.Index) -> Iterator[tuple[Row, np.ndarray]]:
    """Yield each model at each lag and seed, with a row of `_SUMS` for each stay."""
    shortest = min(part.lags for part in data.predictions)
    for part in data.predictions:
        sums: dict[str, np.ndarray] = defaultdict(lambda: np.zeros((len(stays), len(_SUMS))))
        if part.family == "simple":
            # It has a row even where nothing can be scored.
            sums[BASELINE] = np.zeros((len(stays), len(_SUMS)))
        for table in read_predictions(data.hours, part.files, part.family):
            model = table["model"].iloc[0]
            if not is_ranked(model):
                continue
            for direction in DIRECTIONS:
                cases = table[table[f"limit_{direction}"].notna()]
                np.add.at(
                    sums[model], stays.get_indexer(cases["stay_id"]), _cases(cases, direction)
                )
        for model, total in sums.items():
            run = {"model": published_id(model, part.lags), "lags": part.lags}
            is_listed = part.lags == shortest and model not in (*NETWORKS, *STATISTICAL)
            yield run | {"trained_on": part.trained_on, "listed": is_listed}, total


def _cases(table: pd.DataFrame, direction: str) -> np.ndarray:
    alarm = table[f"alarm_{direction}"].to_numpy(dtype=bool)
    risk = table.reindex(columns=[f"probability_{direction}"]).to_numpy(dtype=float)[:, 0]
    has_risk = np.isfinite(risk)
    flags = outcome_flags(alarm, table[f"predicted_{direction}"])
    columns = [flags, has_risk, has_risk & alarm, risk, (risk - alarm) ** 2]
    return np.nan_to_num(np.column_stack(columns))


def _groups(stays: pd.DataFrame, is_scored: np.ndarray) -> Iterator[Group]:
    """Yield all stays, and then each group that has a scored one."""
    yield {"attribute": "all", "group": "all", "listed": True}, np.ones(len(stays), dtype=bool)
    for attribute in stays.columns.drop("patient_id"):
        labels = _labels(stays[attribute])
        names = labels[is_scored].sort_values().unique()
        if len(names) > max(_FEW_GROUPS, is_scored.sum() / 2):
            continue  # such as a name or a record number, which must not be printed
        for name in names:
            group = {"attribute": attribute, "group": "unknown" if pd.isna(name) else name}
            members = labels.isna() if pd.isna(name) else labels.isin([name])
            yield group | {"listed": len(names) <= _FEW_GROUPS}, members.to_numpy()


def _labels(values: pd.Series) -> pd.Series:
    """Return each stay's group: an age band, a quartile of another number, or the value itself."""
    if values.dtype.kind != "f":
        return values.mask(values == "unknown")
    if values.name == "age":
        return pd.cut(values, [-np.inf, *_AGES.values()], labels=list(_AGES), right=False)
    if values.nunique() <= _FEW_GROUPS:
        return values.astype("category").cat.rename_categories(lambda value: f"{value:.12g}")
    quartiles = pd.qcut(values, 4, labels=False, duplicates="drop")
    ranges = values.groupby(quartiles).agg(lambda part: f"{part.min():.12g} to {part.max():.12g}")
    return quartiles.astype("category").cat.rename_categories(ranges.to_dict())


def _cohort(stays: pd.DataFrame, is_scored: np.ndarray, groups: list[Group]) -> Iterator[Row]:
    """Yield each group's scored patients and stays, and then the median stay of each number."""
    everyone = stays.loc[is_scored, "patient_id"].nunique()
    for group, members in groups:
        scored = stays.loc[members & is_scored, "patient_id"]
        percent = 100 * ratio(scored.nunique(), everyone)
        yield group | {"patients": scored.nunique(), "percent": percent, "stays": len(scored)}
    for name, values in stays[is_scored].drop(columns="patient_id").select_dtypes("float").items():
        low, median, high = values.quantile([0.25, 0.5, 0.75])
        spread = {"median": median, "lower_quartile": low, "upper_quartile": high}
        yield {"attribute": name, "group": "all", "listed": True} | spread


def _scores(
    patients: pd.Series, by_stay: np.ndarray, runs: tuple[Row, ...], seed: int
) -> list[Row]:
    """Return each model's row for one group, whose patients are resampled among themselves."""
    draws = Bootstrap(patients, derive_seed(seed, "forecast intervals")).sums(patients, by_stay)
    rows = []
    for number, run in enumerate(runs):
        own = dict(zip(_SUMS, by_stay[:, number].T, strict=True))
        scored, alarms = patients[by_stay[:, number].any(axis=1)], own["tp"] + own["fn"]
        draws[1:, number] *= nan_if_few(scored) * nan_if_few(patients[alarms > 0])
        tp, fp, fn, tn, cases, observed, expected, squared_error = draws[:, number].T
        counts = Confusion(tp, fp, fn, tn)
        rows.append(
            run
            | {"patients": scored.nunique(), "alarms": int(alarms.sum())}
            | {name: int(count[0]) for name, count in counts._asdict().items()}
            | {"score": counts.forecast_score, "sensitivity": counts.sensitivity}
            | {"precision": counts.precision, "calibration": ratio(observed, expected)}
            | {"expected": expected[0] or np.nan, "brier": ratio(squared_error, cases)}
        )
    return [with_intervals(row) for row in mean_rows(rows, ["model", "lags"], "score")]
