"""From the table `events` to alarm events and hourly series."""

import pandas as pd

from icualarms.database import Connection, first_value
from icualarms.forecast.preparation.limits import clean_limits
from icualarms.forecast.vitals import Vital

_READINGS = """
CREATE TEMP VIEW readings AS
SELECT *, value BETWEEN lowest AND highest AS in_range FROM events JOIN items USING (item)
"""
_MEASUREMENTS = """
CREATE TEMP TABLE measurements AS
SELECT patient_id, stay_id, vital, time, value, high, low
FROM (FROM readings WHERE series = 'measurement' AND in_range)
ASOF LEFT JOIN limits USING (stay_id, vital, time);
CREATE VIEW alarms AS
SELECT stay_id, vital, if(value > high, 'high', 'low') AS direction, time, value,
    if(value > high, high, low) AS threshold
FROM measurements WHERE value > high OR value < low ORDER BY ALL;
"""
_MEASUREMENTS_PER_BATCH = 200_000
_RESAMPLED = """
WITH stepped AS (
    SELECT *, date_trunc('hour', time)::TIMESTAMP AS hour,
        lag(time) OVER (PARTITION BY stay_id, vital ORDER BY time) AS previous
    FROM measurements WHERE hash(stay_id) % $batches::UBIGINT = $batch
)
SELECT patient_id, stay_id, vital, hour,
    median(value) AS median, min(value) AS min, max(value) AS max,
    arg_max(value, (time, value)) AS last,
    coalesce(bool_or(value > high), false) AS alarm_high,
    coalesce(bool_or(value < low), false) AS alarm_low,
    -- The gap is at least an hour, so only an hour's first measurement can start a chunk.
    bool_or(previous IS NULL OR epoch(time - previous) > 60 * $gap_minutes
            OR previous < hour - INTERVAL 1 HOUR) AS starts_chunk
FROM stepped GROUP BY patient_id, stay_id, vital, hour
"""
_HOURS = """
CREATE TEMP VIEW chunked AS
SELECT r.patient_id, r.stay_id, r.vital,
    (sum(starts_chunk::INT) OVER (PARTITION BY r.vital ORDER BY r.stay_id, hour
                                  ROWS UNBOUNDED PRECEDING))::BIGINT AS chunk,
    hour, median, min, max, last, alarm_high, alarm_low,
    limits.high AS next_limit_high, limits.low AS next_limit_low
FROM resampled AS r ASOF LEFT JOIN limits
    ON r.stay_id = limits.stay_id AND r.vital = limits.vital
    AND hour + INTERVAL 1 HOUR >= limits.time;
CREATE TABLE hours AS
SELECT *, row_number() OVER (PARTITION BY vital, chunk ORDER BY hour)::INT AS hours_so_far
FROM chunked ORDER BY vital, stay_id, hour;
"""
_GIVEN = "(charted_high IS NOT NULL)::INT + (charted_low IS NOT NULL)::INT"
_VALID = "(high IS NOT NULL)::INT + (low IS NOT NULL)::INT"
_COUNTS = (
    ("ranges", "measurements out of range", "readings", "series = 'measurement' AND NOT in_range"),
    ("limits", "conflicting settings at one time", "settings", f"charted - ({_GIVEN})"),
    ("limits", "exactly swapped pairs repaired", "settings", "swapped"),
    ("limits", "settings out of range", "settings", f"{_GIVEN} - ({_VALID})"),
    ("limits", "overlapping settings removed", "settings", f"if(overlapping, {_VALID}, 0)"),
    ("alarms", "high alarm events", "measurements", "value > high"),
    ("alarms", "low alarm events", "measurements", "value < low"),
    ("resampling", "chunks", "resampled", "starts_chunk"),
    ("resampling", "hours", "resampled", "1"),
)


def prepare(
    connection: Connection, vitals: dict[str, Vital], gap_minutes: float, look_ahead: bool = True
) -> None:
    """Create `readings`, `settings`, `alarms` and `hours`."""
    items = pd.DataFrame(
        [
            (name, series, item, *map(float, vital.range))
            for name, vital in vitals.items()
            for series, item in vital.items.items()
        ],
        columns=["vital", "series", "item", "lowest", "highest"],
    )
    connection.from_df(items).create("items")
    connection.execute(_READINGS)
    clean_limits(connection, look_ahead)
    connection.execute(_MEASUREMENTS)
    _resample(connection, gap_minutes)
    connection.execute(_HOURS)


def count_steps(connection: Connection, vitals: dict[str, Vital]) -> pd.DataFrame:
    """What each step removed, repaired or made, per vital."""
    rows = []
    for step, reason, table, amount in _COUNTS:
        query = f"SELECT vital, sum(({amount})::INT) FROM {table} GROUP BY vital"
        counts = dict(connection.execute(query).fetchall())
        rows += [(step, reason, vital, counts.get(vital) or 0) for vital in vitals]
    return pd.DataFrame(rows, columns=["step", "reason", "vital", "count"])


def _resample(connection: Connection, gap_minutes: float) -> None:
    """Some stays at a time: medians of millions of groups at once fill the memory, and crawl."""
    rows = first_value(connection, "SELECT count(*) FROM measurements")
    batches = 1 + rows // _MEASUREMENTS_PER_BATCH
    for batch in range(batches):
        target = "INSERT INTO resampled" if batch else "CREATE TEMP TABLE resampled AS"
        arguments = {"gap_minutes": gap_minutes, "batches": batches, "batch": batch}
        connection.execute(target + _RESAMPLED, arguments)
