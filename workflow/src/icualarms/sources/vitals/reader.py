"""Any table of vital signs as a DuckDB table of events, with an account of what was left out."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa

from icualarms.errors import InputError
from icualarms.runtime.database import Connection, first_value
from icualarms.runtime.progress import progress
from icualarms.sources.vitals.cells import text_of
from icualarms.sources.vitals.discovery import Source, find_vitals, named
from icualarms.sources.vitals.frames import as_file
from icualarms.sources.vitals.layouts import Recogniser
from icualarms.sources.vitals.loading import Loader
from icualarms.sources.vitals.mapping import Channel
from icualarms.sources.vitals.offsets import holds_offsets, resolve_offsets
from icualarms.sources.vitals.options import Options, recogniser
from icualarms.sources.vitals.scan import Scan
from icualarms.sources.vitals.selection import Slice
from icualarms.sources.vitals.stays import identify_stays
from icualarms.sources.vitals.times import resolve_clock_times

_DROPS = (
    "no stay",
    "no valuenum",
    "marked as an error",
    "no charttime",
    "zero, taken as no reading",
)
_FEW_FILES = 100
_DECIMAL_MARKS = """
SELECT count(*) FILTER (with_comma IS NULL), count(*) FILTER (with_point IS NULL),
    count(*) FILTER (with_point = with_comma),
    min(with_point) FILTER (abs(with_point) > abs(with_comma))
FROM typed WHERE coalesce(with_point, with_comma) IS NOT NULL
"""
_SPELT = "CREATE TEMP TABLE spelt AS SELECT DISTINCT charttime FROM typed WHERE charttime NOT NULL"
_VERDICTS = """
CREATE TEMP VIEW judged AS SELECT *, CASE
    WHEN value IS NULL OR NOT isfinite(value) THEN 'no valuenum'
    WHEN erroneous THEN 'marked as an error'
    WHEN time IS NULL THEN 'no charttime'
    WHEN value = 0 AND list_contains({zero_sources}, source) THEN 'zero, taken as no reading' END AS dropped
FROM (SELECT patient, stay, source, erroneous, {value} AS value,
        coalesce(typed.time, meanings.time) AS time
    FROM typed LEFT JOIN meanings USING (charttime))
"""
_EVENTS = """
CREATE TABLE events AS
SELECT DISTINCT patient_id, stay_id, vital, series, time, value
FROM judged JOIN ids USING (stay) JOIN links USING (source) WHERE dropped IS NULL
"""
_REPEATED_TIMES = """
SELECT count(DISTINCT (stay, source, time, value)) > 1.5 * count(DISTINCT (stay, source, time))
FROM judged WHERE dropped IS NULL
"""
_LINKED = "SELECT count(*) FROM judged JOIN links USING (source) WHERE dropped IS NULL"


@dataclass(frozen=True)
class Reading:
    """`offered` are the keys of the channels for which the layout has a column or a code."""

    rows: dict[str, int]
    files: dict[str, int]
    is_offset: bool
    offered: list[str]
    notes: list[str]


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
    loader = Loader(connection, source.files)
    loader.load(_scan(connection, path, source, known))
    _refuse_mixed_layouts(shown, loader)
    if not (loader.without_stay or first_value(connection, "SELECT count(*) FROM typed")):
        raise InputError(f"{shown}: {_explain_nothing(loader, channels)}")
    mark = _decimal_mark(connection, shown, loader)
    is_offset = _resolve_times(connection, shown, loader, options.get("date_order"), mark)
    value = "with_comma, with_point" if mark == "," else "with_point, with_comma"
    drop_zeros = source.is_wfdb if options.get("drop_zeros") is None else options["drop_zeros"]
    zeros = [n for n, channel in loader.links if drop_zeros and channel.series == "measurement"]
    connection.execute(_VERDICTS.format(value=f"coalesce({value})", zero_sources=zeros))
    verdicts = dict(connection.sql("SELECT dropped, count(*) FROM judged GROUP BY ALL").fetchall())
    verdicts |= {"no stay": loader.without_stay} if loader.without_stay else {}
    if None not in verdicts:
        reasons = ", ".join(f"{reason}: {count}" for reason, count in sorted(verdicts.items()))
        raise InputError(f"{shown}: no row of the configured items is usable ({reasons}).")
    if "stay" not in loader.bindings[0].places and len(source.files) < _FEW_FILES:
        _refuse_joined_stays(connection, shown)
    unowned, from_table = identify_stays(connection, loader, shown, source.patients)
    repeated = _create_events(connection, loader)
    rows = {
        **loader.counts,
        **{reason: verdicts.get(reason, 0) for reason in _DROPS},
        "repeated row": repeated,
        "rows kept": verdicts[None] - repeated,
        "stays without subject_id, each taken as its own patient": unowned,
    }
    files = {"files read": len(source.files), "files ignored": len(source.ignored)}
    offered = sorted({channel.key for _, channel in loader.links})
    notes = _notes(path, source, loader, rows, is_offset)
    notes += [f"The patients are from {source.patients}."] * from_table
    return Reading(rows, files, is_offset, offered, notes)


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


def _explain_nothing(loader: Loader, channels: list[Channel]) -> str:
    if not loader.counts["rows read"]:
        return "it has a header, but no rows."
    rows, binding = f"its {loader.counts['rows read']:,} rows hold", loader.bindings[0]
    if not binding.mapping.is_long:
        return f"{rows} no value in the columns {', '.join(binding.sources)}."
    if binding.mapping.numeric_codes or loader.unread:
        items = ", ".join(map(str, sorted({item for one in channels for item in one.items})))
        advice = " They hold CareVue's: set forecast.carevue to true." * bool(loader.unread)
        return f"{rows} none of the configured items ({items}).{advice}"
    return (
        f"{rows} no code of a known vital. Name the table's own, as in codes: "
        f"{{{channels[0].key}: CODE}}."
        + f" It has {_other_codes(loader)}."
        * bool(loader.other_codes)
    )


def _other_codes(loader: Loader) -> str:
    return named(sorted({text_of(code) or "" for code in loader.other_codes}))


def _decimal_mark(connection: Connection, path: object, loader: Loader) -> str | None:
    """The file's other numbers settle what 1,234 and 1.234 mean. None if none has a mark."""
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


def _resolve_times(
    connection: Connection, path: object, loader: Loader, date_order: str | None, mark: str | None
) -> bool:
    """Create `meanings`. Returns whether the times are offsets."""
    binding = loader.bindings[0]
    connection.execute(_SPELT)
    if is_offset := holds_offsets(connection, binding.time_unit):
        resolve_offsets(connection, path, binding, mark)
    else:
        resolve_clock_times(connection, path, binding.name("time"), date_order)
    return is_offset


def _create_events(connection: Connection, loader: Loader) -> int:
    """Returns the number of repeated rows."""
    links = [
        {"source": source, "vital": channel.vital, "series": channel.series}
        for source, channel in loader.links
    ]
    connection.from_arrow(pa.Table.from_pylist(links)).create("links")
    connection.execute(_EVENTS)
    repeated = first_value(connection, f"SELECT ({_LINKED}) - count(*) FROM events")
    connection.execute("DROP VIEW judged; DROP TABLE typed")
    return repeated


def _notes(
    path: Path, source: Source, loader: Loader, rows: dict[str, int], is_offset: bool
) -> list[str]:
    files, first = source.files, loader.bindings[0]
    read = named(files) if len(files) < 4 else f"{len(files):,} files in {path}"
    unit = f", in {first.time_unit}" if first.time_unit else ""
    notes = [
        f"Read {read} as {first.mapping.name}" + f" (times are offsets{unit})" * is_offset + "."
    ]
    notes += [f"Warning: {warning}" for warning in source.warnings]
    if unnamed := [file for file in source.ignored if str(file) not in " ".join(source.warnings)]:
        notes.append(
            f"Not read, as no mapping fits or another table comes first: {named(unnamed)}."
        )
    if loader.other_codes:
        notes.append(f"These codes are not mapped, and were passed over: {_other_codes(loader)}.")
    for reason in ("no stay", "no charttime"):
        if rows[reason] * 10 > rows["rows kept"]:
            notes.append(f"Warning: {rows[reason]:,} values were left out: they have {reason}.")
    return notes
