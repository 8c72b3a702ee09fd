"""Reads a table of alarms, with one row for each alarm or as a Philips audit trail."""

from collections import Counter

import numpy as np
import pandas as pd
import pyarrow as pa

from icualarms.errors import InputError
from icualarms.sources.logs import columns, philips
from icualarms.sources.logs.log import (
    PRIORITY,
    REMINDERS,
    AlarmLog,
    Clock,
    alarm_table,
    final_counts,
    no_gaps,
    stay_table,
    without,
)
from icualarms.sources.logs.options import PHILIPS, LogRecogniser, Options
from icualarms.sources.logs.times import TimeReader
from icualarms.sources.tables.files import File
from icualarms.sources.tables.table import labels, read_table

_STAY_RULE = "A stay lasts from its first row in the log to its last, so short stays seem busier."
_TIME_ROLES = ("time", "date", "end", "duration")
# A bed is seldom this long without any alarm, unless it is empty or a date is wrong.
_LONGEST_SILENCE = pd.Timedelta(days=7)
_REPEATED = (
    "Warning: {:,} repeated rows were left out. If an alarm can sound twice within the times' "
    "precision, keep them with --keep-repeated-rows (keep_repeated_rows in the config)."
)
_NO_SECONDS = (
    "Warning: the times lack seconds, as after saving from a spreadsheet. So separate alarms may "
    "look like repeated rows, and durations and delays are not reliable."
)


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
    rows = without(rows, rows["logged"].isna(), "no time, or a placeholder for it", counts)
    stays = stay_table(_stays(rows), no_gaps())
    rows = without(rows, rows["text"].isna(), "no alarm" if is_trail else "no text", counts)
    _require_rows(len(rows), path, counts)
    rows = rows.assign(
        priority=columns.priority_codes(rows, options, is_trail, path, notes),
        true=columns.verdicts(rows["verdict"], counts) if "verdict" in rows else np.float32("nan"),
    )
    rows = without(rows, rows["priority"] == columns.REMINDER, REMINDERS, counts)
    has_seconds = (rows["logged"].to_numpy().view(np.int64) % (60 * 10**6)).any()
    if is_trail:
        rows = philips.pair_ends(rows, counts)
    elif "id" in rows or not options.get("keep_repeated_rows"):
        rows = _one_row_each(rows, counts)
        if counts["repeated row"] and "id" not in rows and not rows["time"].dt.microsecond.any():
            notes.append(_REPEATED.format(counts["repeated row"]))
    if not has_seconds and (counts["repeated row"] or rows["end"].notna().any()):
        notes.append(_NO_SECONDS)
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
    return AlarmLog(alarms, stays, layout, _STAY_RULE, final_counts(counts, alarms), notes, clock)


def _interpreted(
    files: list[File], path: object, options: Options, counts: Counter[str], notes: list[str]
) -> tuple[pd.DataFrame, Clock, str]:
    """Return the rows that have a stay, the clock and the layout. `logged` is a row's own time."""
    table = read_table(files, LogRecogniser(options), path)
    binding = table.binding
    counts.update(table.counts)
    rows = pd.DataFrame({"stay_id": table.ids("stay")})
    if "id" in binding.places:
        with table.naming_faults("id"):
            rows["id"] = columns.alarm_ids(table.cells["id"])
    # The other cells of a row without a stay, such as a row of totals, need mean nothing.
    if (lacking := rows["stay_id"].isna()).any():
        counts["no stay, such as an empty row"] = int(lacking.sum())
        table.cells = table.cells.filter(~lacking.to_numpy())
        rows = rows[~lacking].reset_index(drop=True)
    _require_rows(len(rows), path, counts)
    for role in {"priority", "verdict", "patient"} & set(binding.places):
        rows[role] = table.labels(role)
    texts = columns.strings(table.cells["text"])
    # Each step takes much memory, so the cells that it no longer needs go first.
    table.cells = table.cells.drop_columns(list(binding.places.keys() - _TIME_ROLES))
    if is_trail := binding.mapping.name == PHILIPS or philips.is_trail(texts):
        rows["text"], time_of_day = philips.split_texts(texts, notes)
    else:
        rows["text"] = labels(texts)
    del texts
    pa.default_memory_pool().release_unused()
    if binding.mapping.name == PHILIPS and binding.name("time") == "zeit":
        options = options | {"date_order": options.get("date_order") or "day_first"}
    times = TimeReader(table, options, notes)
    rows["logged"], clock = times.starts, times.clock
    if not is_trail:
        return rows.assign(time=rows["logged"], end=times.ends()), clock, binding.mapping.name
    del table, times
    pa.default_memory_pool().release_unused()
    return rows.assign(time=philips.start_times(rows["logged"], time_of_day, clock)), clock, PHILIPS


def _require_rows(rows: int, path: object, counts: Counter[str]) -> None:
    if not rows:
        reasons = "; ".join(f"{reason}: {count:,}" for reason, count in counts.items() if count)
        raise InputError(f"{path}: it holds no alarm ({reasons}).")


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
