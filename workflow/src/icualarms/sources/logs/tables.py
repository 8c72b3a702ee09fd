"""Turns the cells of a log, and of a table of stays, into rows with times, texts and kinds."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from icualarms.errors import InputError
from icualarms.sources.logs import columns, philips
from icualarms.sources.logs.alarms import require_rows
from icualarms.sources.logs.log import NO_TIME, Clock
from icualarms.sources.logs.options import PHILIPS, STAYS, Options, Roles
from icualarms.sources.logs.times import TimeReader, times_on
from icualarms.sources.logs.vocabulary import Vocabulary
from icualarms.sources.tables.files import File, source_name
from icualarms.sources.tables.mapping import Mapping, Recogniser
from icualarms.sources.tables.parquet import as_file
from icualarms.sources.tables.scan import Scan, all_rows
from icualarms.sources.tables.table import CellTable, labels, read_table

_TIME_ROLES = ("time", "date", "end", "duration")
_UNIT_COLUMNS = ("unit", "ward", "department", "station", "clinical_unit", "nursing_unit", "icu")
_ID_COLUMN = re.compile(r"(alarm|alert)_?(id|uid|guid|uuid|key)")


def log_rows(
    table: CellTable, options: Options, vocabulary: Vocabulary
) -> tuple[pd.DataFrame, Clock]:
    """Return the rows that have a bed's `label`, and their clock. `event` is a `ROW_KIND`.

    Only an audit trail's rows have `logged`, which may be later than the `time` that they give.
    """
    roles, notes = set(table.binding.places), table.notes
    spelt = table.ids("stay")
    rows = pd.DataFrame({"label": columns.one_spelling(spelt)})
    if len(rows["label"].cat.categories) < len(spelt.categories):
        notes.append("Warning: stays or beds that differ only in letter case count as one.")
    # The other cells of a row without a stay, such as a row of totals, need mean nothing.
    lacking = rows["label"].isna()
    if lacking.any():
        table.counts["no stay, such as an empty row"] = int(lacking.sum())
        table.cells = table.cells.filter(~lacking.to_numpy())
        rows = rows[~lacking].reset_index(drop=True)
    require_rows(len(rows), table.name, table.counts)
    for role in roles & {"id", "number"}:
        with table.naming_faults(role):
            rows[role] = columns.alarm_ids(table.cells[role])
    for role in roles & {"unit", "patient"}:
        rows[role] = columns.one_spelling(table.ids(role))
    for role in roles & {"priority", "verdict", "event", "value", "limit"}:
        rows[role] = table.labels(role)
    texts = columns.strings(table.cells["text"])
    # Each step takes much memory, so the cells that it no longer needs go first.
    table.cells = table.cells.drop_columns(list(roles.difference(_TIME_ROLES)))
    table.cells = table.cells.append_column("stay", pa.array(rows["label"].array.codes))
    pa.default_memory_pool().release_unused()
    is_trail = table.binding.mapping.name == PHILIPS or philips.is_trail(texts)
    if is_trail:
        rows["text"], rows["event"], time_of_day = philips.split_texts(texts, vocabulary, notes)
    else:
        rows["text"] = labels(texts)
    del texts
    pa.default_memory_pool().release_unused()
    if not is_trail:
        rows["event"] = columns.events(rows, vocabulary, notes)
    if roles & {"value", "limit"}:
        rows["text"] = columns.with_numbers(rows, vocabulary)
    rows["true"] = np.float32("nan")
    if "verdict" in rows:
        rows["true"] = columns.verdicts(rows["verdict"], table.counts)
    rows = rows.drop(columns=["value", "limit", "verdict"], errors="ignore")
    # A table that is sorted by one of these has no clock that runs backwards.
    for role in rows.select_dtypes("category"):
        table.cells = table.cells.append_column(f"{role} code", pa.array(rows[role].array.codes))
    pa.default_memory_pool().release_unused()
    times = TimeReader(table, options, notes)
    rows["time"] = times.starts
    rows["end"] = np.full(len(rows), NO_TIME) if is_trail else times.ends()
    table.cells = table.cells.select([])
    pa.default_memory_pool().release_unused()
    if is_trail:
        rows["logged"] = rows["time"]
        rows["time"] = philips.start_times(rows["logged"], time_of_day, times.clock)
    return rows, times.clock


def unmapped_columns(table: CellTable, vocabulary: Vocabulary, encoding: str | None) -> list[str]:
    """Warn of columns without a role that, in the first rows, hold events, ids or units."""
    binding = table.binding
    spare = [name for name in binding.columns if name and binding.columns.count(name) == 1]
    spare = [name for name in spare if name not in map(binding.name, binding.places)]
    if not spare:
        return []
    roles: Roles = {f"column {name}": (name,) for name in spare}
    roles["stay"] = (binding.name("stay"),)
    known = Recogniser([Mapping("", roles, strict=True)], encoding)
    try:
        cells = next(iter(Scan(table.files[:1], known, all_rows))).rows[:5000]
        sample = pd.DataFrame({role: labels(cells[role]) for role in roles})
    except (InputError, StopIteration, ValueError):  # a column that is not needed may hold anything
        return []
    warnings = []
    for name in spare:
        words = sample[f"column {name}"].value_counts().index[:10]
        kinds = {columns.event_named(word, vocabulary) for word in words}
        if "event" not in binding.places and {"end", "silenced"} & kinds and len(words) > 1:
            warnings.append(
                f"Warning: the column {name} says when alarms end or are silenced. If an alarm has "
                "several rows, each counts as an alarm unless you map that column as event."
            )
        ids = sample[["stay", f"column {name}"]].dropna()
        is_merged = binding.places.keys() & {"id", "event"}
        if _ID_COLUMN.fullmatch(name) and not is_merged and ids.duplicated().any():
            warnings.append(
                f"Warning: several rows share one {name}. If they are one alarm, each counts as an "
                "alarm unless you map that column as id."
            )
        units = sample.groupby("stay", observed=True)[f"column {name}"].nunique()
        if "unit" not in binding.places and name in _UNIT_COLUMNS and (units > 1).any():
            warnings.append(
                f"Warning: beds with one label differ in the column {name}. If that names the care "
                "unit, they count as one bed unless you map it as unit."
            )
    return warnings


def stay_rows(options: Options, beds: pd.DataFrame, clock: Clock, notes: list[str]) -> pd.DataFrame:
    """Read the table of stays: `label`, `care_unit`, `patient`, `start` and `end`, if any."""
    source = options["stays"]
    file = as_file(source) if isinstance(source, pd.DataFrame) else File(Path(source).expanduser())
    table = read_table([file], Recogniser([STAYS], options.get("encoding")), source_name(source))
    roles = [role for role in ("stay", "bed") if role in table.binding.places]
    keys = [columns.one_spelling(table.ids(role), beds["label"]) for role in roles]
    # Stays and beds may both be numbered from 1, so the column that fits the log best is its key.
    label = max(keys, key=lambda key: beds["label"].isin(key).sum() + key.isin(beds["label"]).sum())
    stays = pd.DataFrame({"label": label, "unit": None, "patient": None})
    for role in {"unit", "patient"} & set(table.binding.places):
        stays[role] = columns.one_spelling(table.ids(role), beds["care_unit"])
    stays = stays.astype(object).assign(
        start=times_on(clock, table, "time", options), end=times_on(clock, table, "end", options)
    )
    notes += table.notes
    is_filled = stays["label"].notna() | stays["start"].notna()
    for fault, is_faulty in (
        ("lacks its bed or its start", stays["label"].isna() | stays["start"].isna()),
        ("ends before its start", stays["end"] < stays["start"]),
    ):
        faulty = np.flatnonzero(is_faulty & is_filled)
        if faulty.size:
            raise InputError(f"{table.place(faulty[0])}: this stay {fault}.")
    return stays.assign(care_unit=stays.pop("unit").fillna(""))[is_filled]
