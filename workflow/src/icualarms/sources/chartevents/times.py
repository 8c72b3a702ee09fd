"""Chart times in any spelling that has one meaning."""

from pathlib import Path

import pyarrow as pa
import pyarrow.compute

from icualarms.database import Connection, first_value
from icualarms.errors import InputError
from icualarms.sources.chartevents.cells import interpret, text_of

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
CREATE OR REPLACE MACRO with_century(time) AS CASE WHEN year(time) >= 1000 THEN time END;
"""
_ONLY_DATES = """
SELECT bool_and(charttime IS NOT NULL AND NOT contains(charttime, ':') AND time = time::DATE)
FROM typed WHERE time IS NOT NULL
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


def time_texts(column: pa.ChunkedArray) -> pa.ChunkedArray | pa.Array:
    if pa.types.is_timestamp(column.type):
        # By pandas, since Arrow may know no summer time after 2037, where MIMIC's dates lie.
        local = pa.array(column.to_pandas().dt.tz_localize(None))
        return local.cast(pa.string())
    if pa.types.is_binary(column.type):
        standard = pyarrow.compute.match_substring_regex(column, r"^\d{4}-\d\d-\d\d [\d:]{8}$")
        if pyarrow.compute.all(standard).as_py():
            return column.cast(pa.string())
    return interpret(column, text_of, pa.string())


def resolve_times(connection: Connection, path: Path, date_order: str | None) -> None:
    """Fill `typed.time` in the rows where `charttime` is not in the standard form."""
    readings = ", ".join(
        f"with_century(try_strptime(spaced(charttime), {_formats(dates)})) AS {name}"
        for name, dates in _READINGS.items()
    )
    connection.execute(f"""
        CREATE TEMP TABLE spellings AS SELECT charttime, {readings}
        FROM (SELECT DISTINCT charttime FROM typed WHERE time IS NULL AND charttime IS NOT NULL)
    """)
    order = date_order or _date_order(connection, path)
    assert order in _READINGS
    if text := _example(connection, f"coalesce(plain, {order}) IS NULL"):
        raise InputError(
            f"{path}: cannot read the charttime {text!r}. Write times as 2130-02-04 16:00:00."
        )
    connection.execute(f"""
        UPDATE typed SET time = coalesce(plain, {order})
        FROM spellings WHERE typed.charttime = spellings.charttime
    """)
    if first_value(connection, _ONLY_DATES):
        text = _example(connection, "true")
        raise InputError(f"{path}: charttime holds dates without a time of day, such as {text!r}.")


def define_time_macros(connection: Connection) -> None:
    connection.execute(_MACROS)


def _formats(dates: list[str]) -> list[str]:
    return [date + clock for date in dates for clock in (_CLOCKS if "%H" not in date else [""])]


def _date_order(connection: Connection, path: Path) -> str:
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
