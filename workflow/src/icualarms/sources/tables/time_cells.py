"""Turns a column of times of any type into text, and joins it with a column of dates."""

from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from icualarms.sources.tables import zones
from icualarms.sources.tables.cells import MISSING, PADDING, text_of

Column: TypeAlias = pa.Array | pa.ChunkedArray
_TICKS_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
# A date in any form, a spreadsheet's serial day, or a duration.
_NEEDS_NO_DAY = (
    r"(?i)^(\d{4}[-/.]\d\d?[-/.]|\d{8}|\d{5}[.,]|-?[\d.]+ ?(d|hours?|min|sec)"
    r"|\d\d?([-.]\d\d?[-.]\d{4}|/\d\d?/)"
    r"|(\d\d?[ -]?)?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec))"
)
_MIDNIGHT = r"[ T]00?:00(:00(\.0+)?)?$"
_LONGEST_MISSING = max(map(len, MISSING))
# Spreadsheets and databases put a time of day on the first day of their calendar.
_DAY_ZERO = r"^(1899-12-3[01]|1900-01-01|1970-01-01)[ T]"


def zone_of(column: Column) -> str | None:
    """Return the time zone of a column of timestamps, if it has one."""
    return getattr(column.type, "tz", None)


def time_texts(column: Column, dates: Column | None = None) -> pa.Array:
    """Return a column of times as text, null where empty, with `dates` before times of day."""
    texts = _texts(column)
    if dates is None:
        return texts
    if zone := zone_of(dates):
        instants = np.asarray(dates.cast(pa.timestamp(dates.type.unit)))
        dates = pa.array(instants + zones.offsets_at(instants, zone))
    days = pc.replace_substring_regex(_texts(dates), _MIDNIGHT, "")
    texts = pc.replace_substring_regex(texts, _DAY_ZERO, "")
    joined = pc.binary_join_element_wise(days, texts, " ")
    return pc.if_else(pc.match_substring_regex(texts, _NEEDS_NO_DAY), texts, joined)


def with_time_of_day(texts: pa.Array, exact: pa.Array) -> pa.Array:
    """Return `texts`, with `exact` where they are null or at midnight, as OMOP's unknown are."""
    known = pc.if_else(pc.match_substring_regex(texts, _MIDNIGHT), None, texts)
    return pc.coalesce(known, exact, texts)


def _texts(column: Column) -> pa.Array:
    cells = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    if not (pa.types.is_binary(cells.type) or pa.types.is_string(cells.type)):
        coded = cells.dictionary_encode()
        return _trimmed(_written_out(coded.dictionary)).take(coded.indices)
    return _trimmed(cells)


def _written_out(cells: pa.Array) -> pa.Array:
    """Return timestamps, fractions and durations as text, and other types as they are."""
    if pa.types.is_timestamp(cells.type):
        return _timestamp_texts(cells)
    if pa.types.is_floating(cells.type):
        # With so many decimals, 1.125 cannot be taken for a thousand.
        numbers = cells.to_pylist()
        return pa.array([f"{n:.0f}" if n.is_integer() else f"{n:.9f}" for n in numbers], "string")
    if pa.types.is_duration(cells.type):
        seconds = cells.cast(pa.int64()).to_numpy() / _TICKS_A_SECOND[cells.type.unit]
        return pa.array([f"{length:f} seconds" for length in seconds], pa.string())
    return cells


def _trimmed(cells: pa.Array) -> pa.Array:
    """Return the cells as text without padding, and null where they say NA or the like."""
    try:
        texts = cells.cast(pa.string())
    except pa.ArrowException:  # not UTF-8
        texts = pa.array(map(text_of, cells.to_pylist()), pa.string())
    texts = pc.utf8_trim(texts, PADDING + "=")
    if (pc.min(pc.binary_length(texts)).as_py() or 0) > _LONGEST_MISSING:
        return texts
    return pc.if_else(pc.is_in(pc.ascii_lower(texts), pa.array(MISSING)), None, texts)


def _timestamp_texts(stamps: pa.Array) -> pa.Array:
    """Write timestamps out, in UTC if they have a zone. Infinity becomes the year 1 or 9999."""
    unit = stamps.type.unit
    ends = np.array(["0001-01-01", "9999-12-31"], "datetime64[s]").astype(np.int64).tolist()
    first, last = (max(min(end * _TICKS_A_SECOND[unit], 2**63 - 1), 1 - 2**63) for end in ends)
    ticks = stamps.cast(pa.int64()).to_numpy().clip(first, last)
    texts = pa.array(ticks).cast(pa.timestamp(unit)).cast(pa.string())
    return pc.binary_join_element_wise(texts, "Z", "") if stamps.type.tz else texts
