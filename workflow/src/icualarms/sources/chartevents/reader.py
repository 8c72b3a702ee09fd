"""Chart events as a typed DuckDB table, with a count of every row that was left out."""

from collections import Counter
from collections.abc import Collection
from pathlib import Path

import pyarrow as pa

from icualarms.database import Connection, first_value
from icualarms.errors import InputError
from icualarms.progress import progress
from icualarms.sources.chartevents.location import find_chartevents
from icualarms.sources.chartevents.scan import scan
from icualarms.sources.chartevents.times import define_time_macros, resolve_times

_ROWS_PER_INSERT = 200_000
_SETUP = r"""
CREATE OR REPLACE MACRO trimmed(text) AS trim(text, ' "''' || chr(9) || chr(160));
CREATE OR REPLACE MACRO cell(text) AS CASE WHEN lower(trimmed(text))
    NOT IN ('', 'na', 'n/a', '#n/a', 'nan', 'nat', 'null', 'none', '\n', '<na>', '-')
    THEN trimmed(text) END;
CREATE OR REPLACE MACRO number(text) AS coalesce(try_cast(text AS DOUBLE), try_cast(CASE
    WHEN regexp_full_match(text, '-?\d{1,3}(,\d{3})+\.\d*') THEN replace(text, ',', '')
    WHEN regexp_full_match(text, '-?\d{1,3}(\.\d{3})+,\d*')
        THEN replace(replace(text, '.', ''), ',', '.')
    ELSE replace(replace(text, ',', '.'), chr(8722), '-') END AS DOUBLE));
CREATE OR REPLACE MACRO whole(text) AS
    CASE WHEN number(text) % 1 = 0 THEN try_cast(replace(text, ',', '.') AS BIGINT) END;
CREATE OR REPLACE MACRO flag(text) AS CASE WHEN lower(text) IN ('true', 't', 'yes') THEN 1
    WHEN lower(text) IN ('false', 'f', 'no') THEN 0 ELSE number(text) END;
CREATE TEMP TABLE typed (
    patient_id BIGINT, stay_id BIGINT, item BIGINT, time TIMESTAMP, value DOUBLE,
    erroneous BOOLEAN, charttime VARCHAR, unreadable VARCHAR
);
"""
_INSERT = """
INSERT INTO typed
SELECT whole(subject), whole(stay), itemid, iso_time(time), number(value), flag(mark) = 1,
    CASE WHEN iso_time(time) IS NULL THEN time END,
    CASE WHEN subject IS NOT NULL AND whole(subject) IS NULL THEN 'subject_id ' || subject
         WHEN stay IS NOT NULL AND whole(stay) IS NULL THEN 'stay id ' || stay
         WHEN value IS NOT NULL AND number(value) IS NULL THEN 'valuenum ' || value
         WHEN mark IS NOT NULL AND flag(mark) IS NULL THEN 'error flag ' || mark END
FROM (SELECT cell(subject_id) AS subject, cell(stay_id) AS stay, itemid,
             cell(charttime) AS time, cell(valuenum) AS value, cell(error) AS mark FROM batch)
"""
_VERDICTS = """
CREATE TEMP VIEW judged AS SELECT *, CASE
    WHEN stay_id IS NULL THEN 'no stay'
    WHEN value IS NULL OR NOT isfinite(value) THEN 'no valuenum'
    WHEN erroneous THEN 'marked as an error'
    WHEN time IS NULL THEN 'no charttime' END AS dropped
FROM typed;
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
    if cell := first_value(connection, "SELECT min(unreadable) FROM typed"):
        raise InputError(f"{file}: cannot read the {cell[:100]}: expected a number.")
    resolve_times(connection, file, date_order)
    connection.execute(_VERDICTS)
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
    connection.execute(_SETUP)
    threads = first_value(connection, "SELECT current_setting('threads')")
    counts: Counter[str] = Counter()
    waiting: list[pa.Table] = []

    def insert() -> None:
        connection.register("batch", pa.concat_tables(waiting).combine_chunks())
        connection.execute(_INSERT)
        connection.unregister("batch")
        waiting.clear()

    with progress(None, f"Reading {file.name}", unit=" rows", unit_scale=True) as meter:
        for part in scan(file, items, threads):
            counts.update(part.counts)
            meter.update(part.counts["rows read"])
            waiting.append(part.rows)
            if sum(map(len, waiting)) >= _ROWS_PER_INSERT:
                insert()
    if waiting:
        insert()
    return counts
