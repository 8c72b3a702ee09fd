"""From the table `events` to alarm events and hourly series."""

import pandas as pd
import pyarrow as pa

from icualarms.database import Connection, first_value
from icualarms.forecast.preparation.limits import clean_limits
from icualarms.forecast.vitals import DIRECTIONS, Limits, Vital

_READINGS = """
CREATE TEMP VIEW readings AS
SELECT *, value BETWEEN lowest AND highest AS in_range
FROM (SELECT * REPLACE (
    -- No body is that hot in Celsius, or that cold in Fahrenheit.
    if(vital = 'temp' AND value > 70 AND highest < 70, round((value - 32) / 1.8, 2), value) AS value
) FROM events JOIN ranges USING (vital))
"""
# An assumed limit gives way to a charted one, and to a charted opposite that it would overlap.
_IN_FORCE = """
    coalesce(limits.high IS NULL AND usual_high > coalesce(limits.low, '-inf'), false)
        AS assumed_high,
    coalesce(limits.low IS NULL AND usual_low < coalesce(limits.high, 'inf'), false) AS assumed_low,
    if(assumed_high, usual_high, limits.high) AS {high},
    if(assumed_low, usual_low, limits.low) AS {low}
"""
_MEASUREMENTS = f"""
CREATE TEMP TABLE measurements AS
SELECT patient_id, stay_id, vital, time, value, is_offset,
    {_IN_FORCE.format(high="upper", low="lower")}
FROM (FROM readings WHERE series = 'measurement' AND in_range)
ASOF LEFT JOIN limits USING (stay_id, vital, time);
CREATE VIEW alarms AS
SELECT stay_id, vital, if(value > upper, 'high', 'low') AS direction, time, value,
    if(value > upper, upper, lower) AS threshold,
    if(value > upper, assumed_high, assumed_low) AS assumed, is_offset
FROM measurements WHERE value > upper OR value < lower ORDER BY ALL;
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
    coalesce(bool_or(value > upper), false) AS alarm_high,
    coalesce(bool_or(value < lower), false) AS alarm_low, count(*)::INT AS measurements,
    -- The gap is at least an hour, so only an hour's first measurement can start a chunk.
    bool_or(previous IS NULL OR epoch(time - previous) > 60 * $gap_minutes
            OR previous < hour - INTERVAL 1 HOUR) AS starts_chunk
FROM stepped GROUP BY patient_id, stay_id, vital, hour
"""
_HOURS = f"""
CREATE TEMP VIEW chunked AS
SELECT r.*, is_offset, {_IN_FORCE.format(high="next_limit_high", low="next_limit_low")},
    (sum(starts_chunk::INT) OVER (PARTITION BY r.vital ORDER BY r.stay_id, hour
                                  ROWS UNBOUNDED PRECEDING))::BIGINT AS chunk
FROM resampled AS r JOIN ranges USING (vital) ASOF LEFT JOIN limits
    ON r.stay_id = limits.stay_id AND r.vital = limits.vital
    AND hour + INTERVAL 1 HOUR >= limits.time;
CREATE TABLE all_hours AS
SELECT patient_id, stay_id, vital, chunk, hour, median, min, max, last, alarm_high, alarm_low,
    next_limit_high, next_limit_low,
    row_number() OVER (PARTITION BY vital, chunk ORDER BY hour)::INT AS hours_so_far,
    measurements, assumed_high, assumed_low, is_offset
FROM chunked ORDER BY vital, stay_id, hour;
CREATE VIEW hours AS FROM all_hours WHERE vital IN (SELECT vital FROM ranges WHERE is_studied);
CREATE VIEW inputs AS FROM all_hours WHERE vital IN (SELECT vital FROM ranges WHERE is_input);
"""
_GIVEN = "(charted_high IS NOT NULL)::INT + (charted_low IS NOT NULL)::INT"
_VALID = "(high IS NOT NULL)::INT + (low IS NOT NULL)::INT"
_COUNTS = (
    ("ranges", "measurements out of range", "readings", "series = 'measurement' AND NOT in_range"),
    ("limits", "conflicting settings at one time", "settings", f"charted - ({_GIVEN})"),
    ("limits", "exactly swapped pairs repaired", "settings", "swapped"),
    ("limits", "settings out of range", "settings", f"{_GIVEN} - ({_VALID})"),
    ("limits", "overlapping settings removed", "settings", f"if(overlapping, {_VALID}, 0)"),
    ("alarms", "high alarm events", "measurements", "value > upper"),
    ("alarms", "low alarm events", "measurements", "value < lower"),
    ("resampling", "chunks", "resampled", "starts_chunk"),
    ("resampling", "hours", "resampled", "1"),
)


def prepare(
    connection: Connection,
    vitals: dict[str, Vital],
    gap_minutes: float,
    look_ahead: bool = True,
    *,
    inputs: dict[str, Vital] | None = None,
    assumed: Limits | None = None,
    is_offset: bool = False,
) -> None:
    """Create `readings`, `settings`, `limits`, `alarms`, `hours` and `inputs`.

    An `assumed` limit holds wherever no charted one does.
    """
    if "vital" not in connection.table("events").columns:  # until `schedule` has the new reader
        rows = [(n, s, i) for n, v in vitals.items() for s in v.items for i in v.ids(s)]
        connection.from_df(pd.DataFrame(rows, columns=["vital", "series", "item"])).create("items")
        connection.execute("CREATE OR REPLACE TABLE events AS FROM events JOIN items USING (item)")
    ranges = (inputs or {}) | vitals
    columns = {
        "vital": list(ranges),
        "lowest": [float(vital.range[0]) for vital in ranges.values()],
        "highest": [float(vital.range[1]) for vital in ranges.values()],
        "is_studied": [name in vitals for name in ranges],
        "is_input": [name in (inputs or {}) for name in ranges],
        "is_offset": [is_offset] * len(ranges),
    }
    for direction in DIRECTIONS:
        limits = [(assumed or {}).get(name, {}).get(direction) for name in ranges]
        columns[f"usual_{direction}"] = pa.array(limits, pa.float64())
    connection.from_arrow(pa.table(columns)).create("ranges")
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
