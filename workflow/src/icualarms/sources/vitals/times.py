"""Clock times in any spelling that has one meaning."""

import re
from datetime import timedelta

import pyarrow as pa
import pyarrow.compute

from icualarms.errors import InputError
from icualarms.runtime.database import Connection, first_value
from icualarms.sources.vitals.cells import interpret, text_of

# A zone suffix is ignored: hours are those of the clock on the ward.
_MACROS = r"""
CREATE OR REPLACE MACRO iso_time(text) AS
    CASE WHEN regexp_full_match(text, '\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(\.\d+)?')
         THEN try_cast(text AS TIMESTAMP) END;
CREATE OR REPLACE MACRO spaced(text) AS
    trim(regexp_replace(regexp_replace(regexp_replace(regexp_replace(regexp_replace(
        lower(text),
        '(:\d\d(?:[.,]\d+)?(?:\s*[ap]m)?)\s*(?:z|utc|[+-]\d\d(?::?\d\d)?)$', '\1'),
        '(:\d\d:\d\d)[.,](\d+)', '\1_\2'),
        '(\d)(?:t|st|nd|rd|th)(\d|\b)', '\1 \2', 'g'),
        '(\d)([ap]m)$', '\1 \2'),
        '[\s\p{Z}/.,-]+', ' ', 'g'));
CREATE OR REPLACE MACRO with_century(moment) AS CASE WHEN year(moment) >= 1000 THEN moment END;
"""
_ONLY_DATES = """
SELECT bool_and(NOT contains(charttime, ':') AND time = time::DATE)
    AND NOT EXISTS (FROM typed WHERE time IS NOT NULL)
FROM meanings
"""
_CLOCKS = (
    " %H:%M:%S",
    " %H:%M",
    " %H:%M:%S_%f",
    " %I:%M:%S %p",
    " %I:%M %p",
    " %H %M %S",
    " %H %M",
    "",
)
_MONTH_NAMES = [
    weekday + date.replace("%b", month)
    for weekday in ("", "%a ", "%A ")
    for date in ("%d %b %Y", "%b %d %Y", "%Y %b %d")
    for month in ("%b", "%B")
]
_READINGS = {
    "plain": [
        "%Y %m %d",
        *_MONTH_NAMES,
        "%d%b%Y",
        "%d%b%Y:%H:%M:%S",
        "%Y%m%d",
        "%Y%m%d %H%M%S",
        "%Y%m%d%H%M%S",
    ],
    "day_first": ["%d %m %Y"],
    "month_first": ["%m %d %Y"],
}


def time_texts(column: pa.ChunkedArray, dates: pa.ChunkedArray | None) -> pa.Array:
    """`dates` is the column of days, where these have one of their own."""
    if dates is None:
        return _texts(column)
    days = pyarrow.compute.replace_substring_regex(_texts(dates), r"[ T]00:00:00(\.0+)?$", "")
    return pyarrow.compute.binary_join_element_wise(days, _texts(column), " ")


def _texts(column: pa.ChunkedArray) -> pa.Array:
    if pa.types.is_timestamp(column.type):
        # By pandas, since Arrow may know no summer time after 2037, where MIMIC's dates lie.
        local = pa.array(column.to_pandas().dt.tz_localize(None))
        return local.cast(pa.string())
    if pa.types.is_binary(column.type):
        standard = pyarrow.compute.match_substring_regex(column, r"^\d{4}-\d\d-\d\d [\d:]{8}$")
        if pyarrow.compute.all(standard).as_py():
            return column.combine_chunks().cast(pa.string())
    return interpret(column, _text, pa.string())


def _text(cell: object) -> str | None:
    if isinstance(cell, timedelta):
        return f"{cell.total_seconds():f} seconds"
    if isinstance(cell, float) and text_of(cell):
        # With so many decimals, 1.125 cannot be taken for a thousand.
        return str(int(cell)) if cell.is_integer() else f"{cell:.9f}"
    return text_of(cell)


def resolve_clock_times(
    connection: Connection, path: object, column: str, date_order: str | None
) -> None:
    """Create `meanings`: the time for each `charttime` that is not in the standard form."""
    readings = ", ".join(
        f"with_century(try_strptime(spaced(charttime), {_formats(dates)})) AS {name}"
        for name, dates in _READINGS.items()
    )
    connection.execute(f"CREATE TEMP TABLE spellings AS SELECT charttime, {readings} FROM spelt")
    order = date_order or _date_order(connection, path)
    assert order in _READINGS
    if text := _example(connection, f"coalesce(plain, {order}) IS NULL"):
        advice = (
            " If a spreadsheet made this number of a date, format the column as dates. If it "
            "counts from the start of the stay, set time_unit (--time-unit), such as to minutes."
        )
        raise InputError(
            f"{path}: cannot read the {column} {text!r}. Write times as 2130-02-04 16:00:00."
            + advice * bool(re.fullmatch(r"[-+]?[\d.,]+", text))
        )
    connection.execute(f"""
        CREATE TEMP TABLE meanings AS
        SELECT charttime, coalesce(plain, {order}) AS time FROM spellings
    """)
    if first_value(connection, _ONLY_DATES):
        raise InputError(
            f"{path}: {column} holds dates without a time of day, such as "
            f"{_example(connection, 'true')!r}. If that has its own column, map both date and time."
        )


def define_time_macros(connection: Connection) -> None:
    connection.execute(_MACROS)


def _formats(dates: list[str]) -> list[str]:
    return [date + clock for date in dates for clock in (_CLOCKS if "%H" not in date else [""])]


def _date_order(connection: Connection, path: object) -> str:
    """One date such as 25/01/2130 settles the order for the whole file."""
    day_first = _example(connection, "day_first IS NOT NULL AND month_first IS NULL")
    month_first = _example(connection, "month_first IS NOT NULL AND day_first IS NULL")
    if day_first and month_first:
        raise InputError(
            f"{path}: day and month are ambiguous, since the file holds both {day_first!r} "
            f"and {month_first!r}. Write dates as 2130-02-04."
        )
    if not (day_first or month_first) and (
        text := _example(connection, "day_first <> month_first")
    ):
        raise InputError(
            f"{path}: day and month are ambiguous in the date {text!r}. Write dates as "
            "2130-02-04, or set date_order to day_first or month_first."
        )
    return "month_first" if month_first else "day_first"


def _example(connection: Connection, condition: str) -> str | None:
    return first_value(connection, f"SELECT min(charttime) FROM spellings WHERE {condition}")
