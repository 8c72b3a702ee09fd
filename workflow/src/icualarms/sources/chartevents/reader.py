"""Chart events as a typed DuckDB table, with a count of every row that was left out."""

from collections import Counter
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import pyarrow as pa

from icualarms.database import Connection, first_value
from icualarms.errors import InputError
from icualarms.progress import progress
from icualarms.sources.chartevents import cells
from icualarms.sources.chartevents.location import find_chartevents
from icualarms.sources.chartevents.scan import scan
from icualarms.sources.chartevents.times import define_time_macros, resolve_times, time_texts

_ROWS_PER_INSERT = 200_000
_TYPED = """
CREATE TEMP TABLE typed (
    patient_id BIGINT, stay_id BIGINT, item BIGINT, with_point DOUBLE, with_comma DOUBLE,
    erroneous BOOLEAN, time TIMESTAMP, charttime VARCHAR
)
"""
_INSERT = """
INSERT INTO typed BY NAME
SELECT * REPLACE (CASE WHEN time IS NULL THEN charttime END AS charttime)
FROM (SELECT *, iso_time(charttime) AS time FROM batch)
"""
_DECIMAL_MARKS = """
SELECT count(*) FILTER (with_comma IS NULL), count(*) FILTER (with_point IS NULL),
    count(*) FILTER (with_point = with_comma),
    min(with_point) FILTER (abs(with_point) > abs(with_comma))
FROM typed WHERE coalesce(with_point, with_comma) IS NOT NULL
"""
_VERDICTS = """
CREATE TEMP VIEW judged AS SELECT *, CASE
    WHEN stay_id IS NULL THEN 'no stay'
    WHEN value IS NULL OR NOT isfinite(value) THEN 'no valuenum'
    WHEN erroneous THEN 'marked as an error'
    WHEN time IS NULL THEN 'no charttime' END AS dropped
FROM (SELECT *, {value} AS value FROM typed);
CREATE TEMP TABLE patients AS
    SELECT stay_id, min(patient_id) AS patient_id FROM judged WHERE dropped IS NULL GROUP BY ALL;
CREATE TABLE events AS
    SELECT coalesce(patient_id, -stay_id) AS patient_id, stay_id, item, time, value
    FROM (SELECT DISTINCT stay_id, item, time, value FROM judged WHERE dropped IS NULL)
    JOIN patients USING (stay_id);
"""


def read_events(
    connection: Connection, path: Path, items: Collection[int], date_order: str | None = None
) -> dict[str, int]:
    """Create the table `events` (patient_id, stay_id, item, time, value). Returns row counts."""
    file = find_chartevents(path)
    counts = _load(connection, file, items)
    if not first_value(connection, "SELECT count(*) FROM typed"):
        listed = ", ".join(str(item) for item in sorted(items))
        raise InputError(
            f"{file}: its {counts['rows read']:,} rows hold none of the configured items "
            f"({listed})."
        )
    resolve_times(connection, file, date_order)
    connection.execute(_VERDICTS.format(value=_value(connection, file)))
    verdicts = dict(connection.sql("SELECT dropped, count(*) FROM judged GROUP BY ALL").fetchall())
    kept = first_value(connection, "SELECT count(*) FROM events")
    if not kept:
        reasons = ", ".join(f"{reason}: {count}" for reason, count in sorted(verdicts.items()))
        raise InputError(f"{file}: no row of the configured items is usable ({reasons}).")
    unknown = first_value(connection, "SELECT count(*) FROM patients WHERE patient_id IS NULL")
    connection.execute("DROP VIEW judged; DROP TABLE typed")
    reasons_dropped = ("no stay", "no valuenum", "marked as an error", "no charttime")
    return {
        **counts,
        **{reason: verdicts.get(reason, 0) for reason in reasons_dropped},
        "repeated row": verdicts[None] - kept,
        "rows kept": kept,
        "stays without subject_id, each taken as its own patient": unknown,
    }


def _load(connection: Connection, file: Path, items: Collection[int]) -> Counter[str]:
    define_time_macros(connection)
    connection.execute(_TYPED)
    threads = first_value(connection, "SELECT current_setting('threads')")
    counts: Counter[str] = Counter()
    waiting: list[pa.Table] = []

    def insert() -> None:
        connection.register("batch", _typed(pa.concat_tables(waiting), file))
        connection.execute(_INSERT)
        connection.unregister("batch")
        waiting.clear()

    with progress(None, f"Reading {file.name}", unit=" rows", unit_scale=True) as meter:
        for part in scan(file, items, threads):
            counts.update(part.counts)
            meter.update(part.counts["rows read"])
            if len(part.rows):
                waiting.append(part.rows)
            if sum(map(len, waiting)) >= _ROWS_PER_INSERT:
                insert()
    if waiting:
        insert()
    return counts


def _typed(rows: pa.Table, file: Path) -> pa.Table:
    def read(name: str, meaning: Callable[[Any], Any], kind: pa.DataType) -> pa.Array:
        try:
            return cells.interpret(rows[name], meaning, kind)
        except cells.UnreadableCell as cell:
            raise InputError(f"{file}: cannot read the {name} {cell}: expected a number.") from None

    return pa.table(
        {
            "patient_id": read("subject_id", cells.identifier, pa.int64()),
            "stay_id": read("stay_id", cells.identifier, pa.int64()),
            "item": read("itemid", cells.identifier, pa.int64()),
            "with_point": read("valuenum", lambda cell: cells.readings(cell)[0], pa.float64()),
            "with_comma": read("valuenum", lambda cell: cells.readings(cell)[1], pa.float64()),
            "erroneous": read("error", cells.flag, pa.bool_()),
            "charttime": time_texts(rows["charttime"]),
        }
    )


def _value(connection: Connection, file: Path) -> str:
    """SQL for the value. The file's other numbers settle what 1,234 and 1.234 mean."""
    points, commas, whole, doubtful = connection.execute(_DECIMAL_MARKS).fetchall()[0]
    if not points and (commas or (doubtful and not whole)):
        return "coalesce(with_comma, with_point)"
    if doubtful and (commas or not points):
        raise InputError(
            f"{file}: the valuenum '{doubtful:,.0f}' is ambiguous. Write numbers with a decimal "
            "point and without thousands separators."
        )
    return "coalesce(with_point, with_comma)"
