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
from icualarms.sources.vitals import messages
from icualarms.sources.vitals.discovery import Source, find_vitals
from icualarms.sources.vitals.frames import as_file
from icualarms.sources.vitals.layouts import METAVISION_IDS, Recogniser
from icualarms.sources.vitals.loading import Loader
from icualarms.sources.vitals.mapping import Channel
from icualarms.sources.vitals.offsets import parse_offsets
from icualarms.sources.vitals.options import Options, recogniser
from icualarms.sources.vitals.scan import Scan
from icualarms.sources.vitals.selection import Slice
from icualarms.sources.vitals.stays import identify_stays
from icualarms.sources.vitals.times import parse_times
from icualarms.sources.vitals.values import Form
from icualarms.sources.vitals.zones import MINUTE, WardClock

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
FROM (SELECT *, coalesce({{values}}) AS value FROM typed LEFT JOIN times USING (time_key))
"""
_EVENTS = """
CREATE TABLE events AS
SELECT DISTINCT patient_id, stay_id, vital, series, time,
    if(vital = 'dbp', coalesce(diastolic, value), value) AS value
FROM judged JOIN ids USING (stay) JOIN links USING (source) WHERE dropped IS NULL
"""
_REPEATED_TIMES = """
SELECT count(DISTINCT (stay, source, time, value)) > 1.5 * count(DISTINCT (stay, source, time))
FROM judged WHERE dropped IS NULL
"""
_LINKED = "SELECT count(*) FROM judged JOIN links USING (source) WHERE dropped IS NULL"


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
    """Create `events` (patient_id, stay_id, vital, series, time, value), and `stays`: all stays."""
    options = options or {}
    known = recogniser(channels, options)
    if isinstance(path, pd.DataFrame):
        source = Source([as_file(path)])
        path = source.files[0].path
    else:
        source = find_vitals(path, known)
    shown = source.files[0] if len(source.files) == 1 else path
    loader = _load(connection, path, source, known)
    _refuse_mixed_layouts(shown, loader)
    if not (loader.without_stay or first_value(connection, "SELECT count(*) FROM typed")):
        raise InputError(f"{shown}: {messages.nothing_found(loader, channels)}")
    notes = _drop_chance_codes(connection, loader)
    notes += messages.check_values(connection, loader)
    mark = _decimal_mark(connection, shown, loader)
    is_offset, clock, time_notes = _create_times(connection, shown, loader, options, mark)
    drop_zeros = source.is_wfdb if options.get("drop_zeros") is None else options["drop_zeros"]
    verdicts = _judge_rows(connection, shown, loader, mark, drop_zeros)
    if "stay" not in loader.bindings[0].places and len(source.files) < _FEW_FILES:
        _refuse_joined_stays(connection, shown)
    unowned, stay_notes = identify_stays(connection, loader, shown, source.patients)
    offered = _offered(connection, loader)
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


def _load(connection: Connection, path: Path, source: Source, known: Recogniser) -> Loader:
    """Fill `typed`. If no vital has a stay or a time, try the mapping's next column for that."""
    loader = Loader(connection, source.files)
    loader.load(_scan(connection, path, source, known))
    values, times = connection.sql("SELECT count(*), count(time_key) FROM typed").fetchall()[0]
    if not times and (values or loader.without_stay):
        role, binding = "time" if values else "stay", loader.bindings[0]
        if binding.has_alternative(role):
            return _load(connection, path, source, known.without(role, binding.name(role)))
    return loader


def _scan(connection: Connection, path: Path, source: Source, known: Recogniser) -> Iterator[Slice]:
    threads = first_value(connection, "SELECT current_setting('threads')")
    parts: Iterable[Slice] = Scan(source.files, known, threads)
    if source.is_wfdb:
        from icualarms.sources.vitals.numerics import scan_numerics  # wfdb is slow to import

        parts = scan_numerics(source.files, known)
    with progress(None, f"Reading {path.name}", unit=" rows", unit_scale=True) as meter:
        for part in parts:
            meter.update(part.counts["rows read"])
            yield part


def _refuse_mixed_layouts(path: object, loader: Loader) -> None:
    names = sorted({binding.mapping.name for binding in loader.bindings})
    if len(names) > 1:
        raise InputError(f"{path}: its parts are of several layouts: {' and '.join(names)}.")


def _refuse_joined_stays(connection: Connection, path: object) -> None:
    if first_value(connection, _REPEATED_TIMES):
        raise InputError(
            f"{path}: a file is taken for one stay, but its times repeat as if it held several. "
            "Name the column of stays in a mapping (columns)."
        )


def _used_sources(connection: Connection, loader: Loader) -> tuple[set[str], set[str]]:
    """Return the columns or codes that have rows, and those of them that are MIMIC's ids."""
    numbers = {
        number for (number,) in connection.sql("SELECT DISTINCT source FROM typed").fetchall()
    }
    used = {name for name, number in loader.sources.items() if number in numbers}
    binding = loader.bindings[0]
    items = {str(item) for channel in binding.channels for item in channel.items}
    return used, used & items if binding.mapping.by_item else set()


def _drop_chance_codes(connection: Connection, loader: Loader) -> list[str]:
    """Drop rows with CareVue's ids from a table that names its vitals. Returns the notes.

    Numbers as short as 211 are likely to mean something else there.
    """
    used, items = _used_sources(connection, loader)
    short = sorted(item for item in items if int(item) < METAVISION_IDS.start)
    if short and used - items:
        query = "DELETE FROM typed WHERE list_contains(?, source)"
        numbers = [loader.sources[item] for item in short]
        loader.counts["other item"] += first_value(connection, query, numbers)
        return [messages.chance_codes(short, were_read=False)]
    is_own = loader.bindings[0].mapping.strict
    return [messages.chance_codes(short, were_read=True)] if short and is_own else []


def _offered(connection: Connection, loader: Loader) -> list[str]:
    """Return the keys of the channels that have a column, a code in use, or MIMIC's ids in use."""
    if not loader.bindings[0].mapping.is_long:
        return sorted({channel.key for _, channel in loader.links})
    used, items = _used_sources(connection, loader)
    links = loader.bindings[0].links
    return sorted({one.key for name, one in links if name in used or (items and one.items)})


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
    return "." if points else None


def _create_times(
    connection: Connection, path: object, loader: Loader, options: Options, mark: str | None
) -> tuple[bool, WardClock | None, list[str]]:
    """Create `times`, by `time_key`. Returns whether they are offsets, their clock, and notes."""
    binding, (keys, texts) = loader.bindings[0], loader.used_times()
    name, is_guessed = binding.name("time"), not binding.mapping.time_unit
    times = parse_offsets(texts, path, name, binding.time_unit, is_guessed=is_guessed, mark=mark)
    is_offset, clock, notes, placeholders = times is not None, None, [], np.zeros(len(keys), bool)
    if times is None:
        zone = options.get("time_zone") or min(loader.zones, default=None)
        read = parse_times(texts, path, name, date_order=options.get("date_order"), time_zone=zone)
        clock = WardClock.of(read.instants, read.offsets, zone) if read.zone else None
        times = read.instants + (clock.base if clock else 0) * MINUTE
        notes, placeholders = messages.about_times(read, clock, name), read.placeholders
    columns = {"time_key": keys, "time": times, "is_placeholder": placeholders}
    connection.from_arrow(pa.table(columns)).create("times")
    return is_offset, clock, notes


def _judge_rows(
    connection: Connection, path: object, loader: Loader, mark: str | None, drop_zeros: bool
) -> dict[str | None, int]:
    """Create `judged`, with each row's reason to be dropped. Returns the count for each reason."""
    values = "with_comma, with_point" if mark == "," else "with_point, with_comma"
    zeros = [n for n, channel in loader.links if drop_zeros and channel.series == "measurement"]
    connection.execute(_JUDGED.format(values=values, zero_sources=zeros))
    verdicts = dict(connection.sql("SELECT dropped, count(*) FROM judged GROUP BY ALL").fetchall())
    verdicts |= {"no stay": loader.without_stay} if loader.without_stay else {}
    if None not in verdicts:
        reasons = ", ".join(f"{reason}: {count}" for reason, count in sorted(verdicts.items()))
        first = min(loader.first_unreadable.values(), default=None)
        example = f" The first unreadable one is {first[1][:100]!r} ({first[0]})." if first else ""
        raise InputError(f"{path}: no row of the configured items is usable ({reasons}).{example}")
    return verdicts


def _create_events(connection: Connection, loader: Loader) -> int:
    """Create `events`. Returns the number of repeated rows."""
    links = [
        {"source": source, "vital": channel.vital, "series": channel.series}
        for source, channel in loader.links
    ]
    connection.from_arrow(pa.Table.from_pylist(links)).create("links")
    connection.execute(_EVENTS)
    repeated = first_value(connection, f"SELECT ({_LINKED}) - count(*) FROM events")
    connection.execute("DROP VIEW judged; DROP TABLE typed; DROP TABLE times")
    return repeated
