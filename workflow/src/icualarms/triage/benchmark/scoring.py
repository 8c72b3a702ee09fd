"""The job that scores what every model said: all of them side by side, and our own in detail."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.errors import InputError
from icualarms.evaluation.tuning import tuned_rows
from icualarms.storage.tables import read_csv, write_csv
from icualarms.triage.benchmark import summaries, views
from icualarms.triage.benchmark.leaderboard import TEST, fault_losses, leaderboard, spoilt_stretches
from icualarms.triage.benchmark.plan import BUILTIN, CROSS_VALIDATED, OFFICIAL

_SHOWN = ["alarm_id", "record", "alarm_type", "true", "repeat", "fold", "usable", "probability"]


@dataclass(frozen=True)
class Names:
    """The names of the built-in models, and each set's label."""

    ours: list[str]
    labels: dict[str, str]


def score_models(
    judged: list[Path], counts: list[Path], names: Names, seed: int, **outputs: Path
) -> None:
    """Write the leaderboards, the tables of faults, and the details of our own model."""
    rows = _read(judged, names)
    official = rows["validation"] == OFFICIAL
    alarms = _own_alarms(rows[rows["view"] == views.REALTIME])
    on_test_split = alarms["split"].eq("test") & alarms["validation"].ne(CROSS_VALIDATED)
    tables = {
        "leaderboard": leaderboard(alarms[alarms["validation"] != OFFICIAL], names.ours, seed),
        "official": leaderboard(alarms[on_test_split], names.ours, seed),
        "faults": fault_losses(rows[~official]),
        "spoilt": spoilt_stretches(rows[~official], seed),
        "verdicts": _for_people(
            alarms, "model", "trained_on", "tested_on", "validation", "derived"
        ),
    }
    for name, table in tables.items():
        write_csv(table.assign(data=table["tested_on"].map(names.labels)), Path(outputs[name]))

    # The first test that has real alarms: a training set's folds, if any such set has them.
    builtin = alarms[alarms["model"] == BUILTIN]
    first = builtin.loc[builtin["derived"].idxmin()]
    same = ["model", "tested_on", "validation", "derived"]
    detailed = rows[(rows[same] == first[same]).all(axis=1) & rows["fault"].eq("")]
    for name, table in _details(detailed, seed).items():
        write_csv(table.assign(data=names.labels[first["tested_on"]]), Path(outputs[name]))
    quality = map(read_csv, counts)
    write_csv(pd.concat(part for part in quality if len(part)), Path(outputs["quality"]))


def _read(files: list[Path], names: Names) -> pd.DataFrame:
    parts = [part for part in map(pd.read_parquet, files) if len(part)]
    if not any(part["view"].eq(views.REALTIME).any() for part in parts):
        raise InputError(f"{', '.join(names.labels)}: no alarm to score.")
    rows = pd.concat(parts, ignore_index=True).rename(columns={"set": "tested_on"})
    # Our model's calibration is part of it. Any other is ranked by the numbers that it gave.
    name = rows["model"].str.partition("(")[0]
    ranking = rows["probability"].where(name == BUILTIN, rows["raw"])
    fold = pd.Series(rows.get("fold"), rows.index, dtype="Int64")
    rows = rows.assign(ranking=ranking, fold=fold, order=rows.groupby("model").cumcount())
    tuned = [
        tuned_rows(values, [*TEST, "repeat", "fold"]).assign(model=model).sort_values("order")
        for model, values in rows[rows["model"] != name].groupby(name)
    ]
    return pd.concat([rows, *tuned], ignore_index=True)


def _own_alarms(rows: pd.DataFrame) -> pd.DataFrame:
    """Drop derived alarms, except in a set that has no others."""
    return rows[rows["derived"] == rows.groupby("tested_on")["derived"].transform("all")]


def _details(rows: pd.DataFrame, seed: int) -> dict[str, pd.DataFrame]:
    rows = rows.sort_values(["repeat", "alarm_id"], kind="stable")
    view = {name: rows[rows["view"] == name] for name in (*views.SETTINGS, *views.FEWER_CHANNELS)}
    groups = [
        ({"setting": setting, "alarm_type": name}, part)
        for setting in views.SETTINGS
        for name, part in summaries.by_alarm_type(view[setting])
    ]
    subsets = {name: view[name] for name in views.FEWER_CHANNELS} | {
        f"{name}, records that go on": view[name][view[name]["has_later_samples"].astype(bool)]
        for name in views.SETTINGS
    }
    kept = view[views.REALTIME]["kept_score"] | view[views.REALTIME]["other_arrhythmia"].eq(True)
    subsets["other arrhythmias kept"] = view[views.REALTIME].assign(kept_score=kept)
    lines = {
        "scores": [key | summaries.summary(part, seed) for key, part in groups],
        "sensitive": [key | summaries.summary(part, seed, "sensitive") for key, part in groups],
        "by_seed": [
            key | {"repeat": repeat} | summaries.summary(once, seed)
            for key, part in groups
            for repeat, once in part.groupby("repeat")
        ],
        "variants": [
            {"variant": name} | summaries.summary(part, seed)
            for name, part in subsets.items()
            if len(part)
        ],
    }
    shown = _for_people(rows[rows["view"].isin(views.SETTINGS)], "view")
    tables = {name: pd.DataFrame(found) for name, found in lines.items()}
    return tables | {"predictions": shown.rename(columns={"view": "setting"})}


def _for_people(rows: pd.DataFrame, *first: str) -> pd.DataFrame:
    return rows[[*first, *_SHOWN]].assign(
        verdict=np.where(rows["kept_score"], "keep", "suppress"),
        verdict_sensitive=np.where(rows["kept_sensitive"], "keep", "suppress"),
        advice=rows["advice"],
    )
