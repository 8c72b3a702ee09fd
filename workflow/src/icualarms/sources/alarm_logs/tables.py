"""Reads a table of alarms, with one row for each alarm or as a Philips audit trail."""

from collections import Counter

import numpy as np
import pandas as pd
import pyarrow as pa

from icualarms.errors import InputError
from icualarms.sources.alarm_logs import columns, philips
from icualarms.sources.alarm_logs.log import (
    PRIORITY,
    REMINDERS,
    AlarmLog,
    Clock,
    alarm_table,
    final_counts,
)
from icualarms.sources.alarm_logs.options import PHILIPS, LogRecogniser, Options
from icualarms.sources.alarm_logs.times import TimeReader
from icualarms.sources.vitals.cells import UnreadableCell
from icualarms.sources.vitals.files import File
from icualarms.sources.vitals.mapping import Binding
from icualarms.sources.vitals.scan import Scan

_STAY_RULE = "A stay lasts from its first row in the log to its last, so short stays seem busier."
_TIME_ROLES = ("time", "date", "end", "duration")
# A bed is seldom this long without any alarm, unless it is empty or a date is wrong.
_LONGEST_SILENCE = pd.Timedelta(days=7)


def read_tables(files: list[File], path: object, options: Options, notes: list[str]) -> AlarmLog:
    """Return the log that these files hold together. `path` names them in messages."""
    counts: Counter[str] = Counter()
    rows, clock, layout = _interpreted(files, path, options, counts, notes)
    is_trail = layout == PHILIPS
    pa.default_memory_pool().release_unused()
    if "id" in rows:  # any of an alarm's rows may lack its start
        first = rows.groupby(["stay_id", "id"], observed=True)["time"].transform("min")
        rows["logged"] = rows["logged"].fillna(first)
        rows["time"] = first.fillna(rows["time"])
    rows = _without(rows, rows["logged"].isna(), "no time, or a placeholder for it", counts)
    stays = _stays(rows)
    rows = _without(rows, rows["text"].isna(), "no alarm" if is_trail else "no text", counts)
    _require_rows(len(rows), path, counts)
    rows = rows.assign(
        priority=columns.priority_codes(rows, options, is_trail, path, notes),
        true=columns.verdicts(rows["verdict"], counts) if "verdict" in rows else np.nan,
    )
    rows = _without(rows, rows["priority"] == columns.REMINDER, REMINDERS, counts)
    rows = philips.pair_ends(rows, counts) if is_trail else _one_row_each(rows, counts)
    _require_rows(len(rows), path, counts)
    too_early = rows["end"] < rows["time"]
    counts["alarms kept without their end, which lay before their start"] = int(too_early.sum())
    rows = rows[["stay_id", "time", "text"]].assign(
        end=rows["end"].mask(too_early),
        priority=pd.Categorical.from_codes(rows["priority"], dtype=PRIORITY),
        true=rows["true"].astype("boolean"),
    )
    alarms = alarm_table(rows, stays)
    notes = [f"Read {path} as {layout}.", *notes, *_silences(alarms)]
    if counts["repeated row"] and not (is_trail or alarms["time"].dt.second.any()):
        notes.append(
            "Warning: the times lack seconds, as after saving from a spreadsheet. So rows that "
            "count as repeated may be separate alarms."
        )
    return AlarmLog(alarms, stays, layout, _STAY_RULE, final_counts(counts, alarms), notes, clock)


def _interpreted(
    files: list[File], path: object, options: Options, counts: Counter[str], notes: list[str]
) -> tuple[pd.DataFrame, Clock, str]:
    """Return the rows that have a stay, the clock and the layout. `logged` is a row's own time."""
    cells, binding = _scan(files, path, LogRecogniser(options), counts)
    try:
        stay_ids = columns.labels(cells["stay"], columns.stay_id)
    except UnreadableCell as cell:
        raise InputError(f"{path}: cannot read the {binding.name('stay')} {cell}.") from None
    # The other cells of a row without a stay, such as a row of totals, need mean nothing.
    if lacking := int(stay_ids.isna().sum()):
        counts["no stay, such as an empty row"] = lacking
        cells, stay_ids = cells.filter(~stay_ids.isna()), stay_ids.dropna()
    _require_rows(len(cells), path, counts)
    texts, time_of_day = columns.strings(cells["text"]), None
    if is_trail := binding.mapping.name == PHILIPS or philips.is_trail(texts):
        texts, time_of_day = philips.split_texts(texts)
    rows = pd.DataFrame({"stay_id": stay_ids, "text": columns.labels(texts)})
    for role in {"priority", "verdict", "patient", "id"} & set(cells.column_names):
        rows[role] = columns.labels(cells[role])
    # Parsing the times takes the most memory, so all other cells go first.
    cells = cells.select([role for role in cells.column_names if role in _TIME_ROLES])
    del texts
    pa.default_memory_pool().release_unused()
    if binding.mapping.name == PHILIPS and binding.name("time") == "zeit":
        options = options | {"date_order": options.get("date_order") or "day_first"}
    times = TimeReader(cells, binding, path, options, notes)
    rows = rows.assign(logged=times.starts, time=times.starts, end=times.ends())
    if time_of_day is not None:
        rows["time"] = philips.start_times(rows["logged"], time_of_day, times.clock)
    return rows, times.clock, PHILIPS if is_trail else binding.mapping.name


def _scan(
    files: list[File], path: object, known: LogRecogniser, counts: Counter[str]
) -> tuple[pa.Table, Binding]:
    parts = [(part.rows, part.binding, part.counts["rows read"]) for part in Scan(files, known)]
    counts["rows read"] = sum(rows for *_, rows in parts)
    if not counts["rows read"]:
        raise InputError(f"{path}: it has a header, but no rows.")
    if len({binding.mapping.name for _, binding, _ in parts}) > 1:
        raise InputError(f"{path}: its files are of several layouts. Give those of one.")
    try:
        tables = [rows.select(list(binding.places)) for rows, binding, _ in parts]
        cells = pa.concat_tables(tables, promote_options="permissive")
    except pa.ArrowException as error:
        raise InputError(f"{path}: its files differ in a column's type ({error}).") from None
    counts["repeated header"] = counts["rows read"] - len(cells)
    return cells, max((binding for _, binding, _ in parts), key=lambda one: len(one.places))


def _require_rows(rows: int, path: object, counts: Counter[str]) -> None:
    if not rows:
        reasons = "; ".join(f"{reason}: {count:,}" for reason, count in counts.items() if count)
        raise InputError(f"{path}: it holds no alarm ({reasons}).")


def _without(
    rows: pd.DataFrame, left: pd.Series, reason: str, counts: Counter[str]
) -> pd.DataFrame:
    counts[reason] += int(left.sum())
    return rows[~left] if left.any() else rows


def _stays(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows that are no alarms count too: they show that the bed was monitored."""
    grouped = rows.groupby("stay_id", observed=True)
    first, last = grouped[["time", "logged"]].min(), grouped[["time", "logged"]].max()
    ids = first.index.astype(str)
    patients = grouped["patient"].first().astype(object) if "patient" in rows else ids.to_series()
    stays = pd.DataFrame({"stay_id": ids, "patient_id": np.where(patients.isna(), ids, patients)})
    return stays.assign(start=first.min(axis=1).to_numpy(), end=last.max(axis=1).to_numpy())


def _one_row_each(rows: pd.DataFrame, counts: Counter[str]) -> pd.DataFrame:
    """Merge an alarm's rows: the highest priority, the last end, and a verdict that all share."""
    keys = rows[["stay_id", "time", "text", "priority"]]
    if "id" in rows:
        keys = keys.assign(
            id=rows["id"], **{k: rows[k].where(rows["id"].isna()) for k in keys.columns[2:]}
        )
    shared = keys.duplicated(keep=False)
    twins = rows[shared].sort_values(["priority", "text"])
    grouped = twins.groupby([keys[name][shared] for name in keys], observed=True, dropna=False)
    verdict = grouped["true"].transform("mean")
    twins = twins.assign(end=grouped["end"].transform("max"), true=verdict.where(verdict % 1 == 0))
    merged = twins[grouped.cumcount() == 0]
    counts["repeated row"] += len(twins) - len(merged)
    return pd.concat([rows[~shared], merged]) if len(twins) else rows


def _silences(alarms: pd.DataFrame) -> list[str]:
    gaps = alarms["time"].diff().where(alarms["stay_id"].cat.codes.diff() == 0)
    if not (long := gaps[gaps > _LONGEST_SILENCE]).size:
        return []
    return [
        f"Warning: {(long / pd.Timedelta(days=1)).sum():,.0f} bed-days lie in gaps of over a week "
        "between two alarms of one stay. If a bed was empty or a date is wrong, rates are too low."
    ]
