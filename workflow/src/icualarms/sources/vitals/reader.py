"""Reads any source of vital signs into a DuckDB table of events, and counts what it left out."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from icualarms.errors import InputError
from icualarms.runtime.database import Connection, first_value
from icualarms.runtime.progress import progress
from icualarms.sources.tables.offsets import ORIGIN, parse_offsets
from icualarms.sources.tables.parquet import as_file
from icualarms.sources.tables.scan import Scan
from icualarms.sources.tables.time_checks import backward_warning
from icualarms.sources.tables.times import parse_time_texts
from icualarms.sources.tables.zones import MINUTE, WardClock
from icualarms.sources.vitals import messages
from icualarms.sources.vitals.codes import drop_chance_codes, offered_channels
from icualarms.sources.vitals.discovery import VitalSource, find_vitals
from icualarms.sources.vitals.layouts import VitalRecogniser
from icualarms.sources.vitals.loading import Loader
from icualarms.sources.vitals.mapping import Channel
from icualarms.sources.vitals.options import Options, recogniser
from icualarms.sources.vitals.selection import Selection, select
from icualarms.sources.vitals.stays import identify_stays
from icualarms.sources.vitals.values import Form

# A row is left out for the first of these reasons whose condition holds.
_DROPS = {
    "unreadable value": f"form >= {Form.DASHES:d}",
    "no valuenum": "value IS NULL OR NOT isfinite(value)",
    "marked as an error": "erroneous",
    "placeholder date": "is_placeholder",
    "no charttime": "time IS NULL",
    "zero, taken as no reading": "value = 0 AND list_contains({zero_sources}, source)",
}
_FEW_FILES = 100
_DECIMAL_MARKS = """
SELECT count(*) FILTER (with_comma IS NULL), count(*) FILTER (with_point IS NULL),
    count(*) FILTER (with_point = with_comma),
    min(with_point) FILTER (abs(with_point) > abs(with_comma))
FROM typed WHERE coalesce(with_point, with_comma) IS NOT NULL
"""
_JUDGED = f"""
CREATE TEMP VIEW judged AS
SELECT *, CASE {" ".join(f"WHEN {test} THEN '{why}'" for why, test in _DROPS.items())} END dropped
FROM (SELECT *, coalesce({{values}}) AS value FROM typed POSITIONAL JOIN times)
"""
# A column of pressures such as 120/80 feeds two vitals, and a lone number in it is the systolic.
_LINKED = """
judged JOIN links USING (source)
WHERE dropped IS NULL AND NOT (needs_pair AND diastolic IS NULL)
"""
# Repeats are found by the channel's number, which takes half the memory of its names.
_EVENTS = f"""
CREATE TABLE events AS
SELECT patient_id, stay_id, vital, series, time, value FROM (
    SELECT DISTINCT patient_id, stay_id, channel, time,
        if(vital = 'dbp', coalesce(diastolic, value), value) AS value
    FROM (FROM {_LINKED}) JOIN ids USING (stay)
) JOIN (SELECT DISTINCT channel, vital, series FROM links) USING (channel)
"""
_REPEATED_TIMES = """
SELECT count(DISTINCT (stay, source, time, value)) > 1.5 * count(DISTINCT (stay, source, time))
FROM judged WHERE dropped IS NULL
"""
_FIRST_OFFSETS = """
CREATE OR REPLACE TABLE stays AS FROM stays LEFT JOIN (
    SELECT stay_id::VARCHAR AS stay_id, arg_min(utc_offset, (time, utc_offset)) AS utc_offset
    FROM judged JOIN ids USING (stay) WHERE dropped IS NULL GROUP BY ALL
) USING (stay_id)
"""


@dataclass(frozen=True)
class Reading:
    """What the reader found: counts of `rows` and `files` by reason, and `notes` for the user.

    `offered` are the keys of the channels that the source has a place for. `clock` is None unless
    the times have a zone.
    """

    rows: dict[str, int]
    files: dict[str, int]
    is_offset: bool
    offered: list[str]
    notes: list[str]
    clock: WardClock | None = None

    @classmethod
    def load(cls, path: Path) -> "Reading":
        """Read the JSON file that holds a reading's fields."""
        fields = json.loads(path.read_text(encoding="utf-8"))
        clock = fields.pop("clock", None)
        return cls(**fields, clock=clock and WardClock(**clock))


def read_events(
    connection: Connection,
    path: Path | pd.DataFrame,
    channels: list[Channel],
    options: Options | None = None,
) -> Reading:
    """Create `events` (patient_id, stay_id, vital, series, time, value), and `stays`: all stays.

    Where times have a zone, `stays` has the `utc_offset` of each one's first row, in minutes.
    """
    options = options or {}
    known = recogniser(channels, options)
    if isinstance(path, pd.DataFrame):
        source = VitalSource([as_file(path)])
        path = source.files[0].path
    else:
        source = find_vitals(path, known)
    shown = source.files[0] if len(source.files) == 1 else path
    loader = _load(connection, path, source, known)
    if not (loader.without_stay or first_value(connection, "SELECT count(*) FROM typed")):
        raise InputError(f"{shown}: {messages.nothing_found(loader, channels)}")
    notes = loader.notes + drop_chance_codes(connection, loader)
    notes += messages.check_values(connection, loader)
    mark = _decimal_mark(connection, shown, loader)
    is_offset, clock, time_notes = _read_times(connection, shown, loader, options, mark)
    drop_zeros = source.is_wfdb if options.get("drop_zeros") is None else options["drop_zeros"]
    verdicts = _judge_rows(connection, shown, loader, mark, drop_zeros)
    if "stay" not in loader.bindings[0].places and len(source.files) < _FEW_FILES:
        _refuse_joined_stays(connection, shown)
    unowned, stay_notes = identify_stays(connection, loader, shown, source.patients, known.encoding)
    if clock:
        connection.execute(_FIRST_OFFSETS)
    offered = offered_channels(connection, loader)
    repeated = _create_events(connection, loader)
    rows = {
        **loader.counts,
        **{reason: verdicts.get(reason, 0) for reason in ("no stay", *_DROPS)},
        "repeated row": repeated,
        "rows kept": verdicts[None] - repeated,
        "stays without subject_id, each taken as its own patient": unowned,
    }
    files = {"files read": len(source.files), "files ignored": len(source.ignored)}
    notes = [*messages.summary(path, source, loader, rows, is_offset), *notes, *time_notes]
    return Reading(rows, files, is_offset, offered, notes + stay_notes, clock)


def _load(
    connection: Connection, path: Path, source: VitalSource, known: VitalRecogniser
) -> Loader:
    """Fill `typed`. If no vital has a stay, try the mapping's next column for that."""
    threads = first_value(connection, "SELECT current_setting('threads')")
    scan = Scan(source.files, known, select, threads)
    parts: Iterable[Selection] = scan
    if source.is_wfdb:
        from icualarms.sources.vitals.numerics import scan_numerics  # wfdb is slow to import

        parts = scan_numerics(source.files, known)
    loader = Loader(connection, scan.files, scan.notes)
    loader.load(_with_progress(parts, path))
    if loader.without_stay and not first_value(connection, "SELECT count(*) FROM typed"):
        binding = loader.bindings[0]
        if binding.has_alternative("stay"):
            return _load(connection, path, source, known.without_stay_column(binding.name("stay")))
    return loader


def _with_progress(parts: Iterable[Selection], path: Path) -> Iterator[Selection]:
    with progress(None, f"Reading {path.name}", unit=" rows", unit_scale=True) as meter:
        for part in parts:
            meter.update(part.counts["rows read"])
            yield part


def _refuse_joined_stays(connection: Connection, path: object) -> None:
    if first_value(connection, _REPEATED_TIMES):
        raise InputError(
            f"{path}: a file is taken for one stay, but its times repeat as if it held several. "
            "Name the column of stays in a mapping (columns)."
        )


def _decimal_mark(connection: Connection, path: object, loader: Loader) -> str | None:
    """Return the values' decimal mark, which settles 1,234 and 1.234, or None if none has one."""
    points, commas, whole, doubtful = connection.execute(_DECIMAL_MARKS).fetchall()[0]
    if not points and (commas or (doubtful and not whole)):
        return ","
    if doubtful and (commas or not points):
        binding = loader.bindings[0]
        raise InputError(
            f"{path}: the {binding.name('value') if binding.mapping.is_long else 'value'} "
            f"'{doubtful:,.0f}' is ambiguous. Write numbers with a decimal point and without "
            "thousands separators."
        )
    return "." if points or loader.files[-1].sheet else None


def _read_times(
    connection: Connection, path: object, loader: Loader, options: Options, mark: str | None
) -> tuple[bool, WardClock | None, list[str]]:
    """Create `times`. Returns whether they are offsets, their clock, and notes."""
    binding, texts = loader.bindings[0], loader.take_times()
    name, is_guessed = binding.name("time"), not binding.mapping.time_unit
    times = parse_offsets(texts, path, name, binding.time_unit, is_guessed=is_guessed, mark=mark)
    columns = {"time": times, "is_placeholder": np.zeros(len(texts), bool)}
    is_offset, clock, notes = times is not None, None, []
    if not is_offset:
        zone = options.get("time_zone") or min(loader.zones, default=None)
        read = parse_time_texts(texts, path, name, options.get("date_order"), zone)
        columns = {"time": read.instants, "is_placeholder": read.placeholders}
        notes = messages.about_times(read, name)
        if read.zone:
            clock = WardClock.of(read.instants, read.offsets, zone)
            columns["time"] = read.instants + clock.base * MINUTE
            columns["utc_offset"] = read.offsets.astype(np.int16)
    repeated = loader.create_times(pa.table(columns))
    if repeated is not None:
        moment = repeated - ORIGIN if is_offset else repeated
        notes.append(backward_warning(name, f"to {moment}"))
    return is_offset, clock, notes


def _judge_rows(
    connection: Connection, path: object, loader: Loader, mark: str | None, drop_zeros: bool
) -> dict[str | None, int]:
    """Create `judged`, with each row's reason to be dropped. Returns the count for each reason."""
    values = "with_comma, with_point" if mark == "," else "with_point, with_comma"
    pa.default_memory_pool().release_unused()
    zeros = [n for n, channel in loader.links if drop_zeros and channel.series == "measurement"]
    # DuckDB takes a positional join for empty, and would build hash tables from all its rows.
    connection.execute("SET disabled_optimizers = 'join_order,build_side_probe_side'")
    connection.execute(_JUDGED.format(values=values, zero_sources=zeros))
    verdicts = dict(connection.sql("SELECT dropped, count(*) FROM judged GROUP BY ALL").fetchall())
    if loader.without_stay:
        verdicts["no stay"] = loader.without_stay
    if None not in verdicts:
        reasons = ", ".join(f"{reason}: {count}" for reason, count in sorted(verdicts.items()))
        first = min(loader.first_unreadable.values(), default=None)
        example = f" The first unreadable one is {first[1][:100]!r} ({first[0]})." if first else ""
        raise InputError(f"{path}: no row of the configured items is usable ({reasons}).{example}")
    return verdicts


def _create_events(connection: Connection, loader: Loader) -> int:
    """Create `events`. Returns the number of repeated rows."""
    systolic = {source for source, channel in loader.links if channel.vital != "dbp"}
    links = [
        {
            "source": source,
            "channel": loader.bindings[0].mapping.channels.index(channel),
            "vital": channel.vital,
            "series": channel.series,
            "needs_pair": channel.vital == "dbp" and source in systolic,
        }
        for source, channel in loader.links
    ]
    connection.from_arrow(pa.Table.from_pylist(links)).create("links")
    connection.execute(_EVENTS)
    linked = first_value(connection, f"SELECT count(*) FROM {_LINKED}")
    connection.execute("DROP VIEW judged; DROP TABLE typed; DROP TABLE times")
    connection.execute("RESET disabled_optimizers")
    return linked - first_value(connection, "SELECT count(*) FROM events")
