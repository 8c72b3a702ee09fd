"""Cleans alarm limits: repairs swaps, drops settings out of range, and then removes overlaps."""

import math
from itertools import groupby

import pyarrow as pa

from icualarms.runtime.database import Connection

# Of two settings of one limit at one time the tighter valid one holds, whatever the row order.
_PAIRS = """
CREATE TEMP TABLE pairs AS
SELECT stay_id, vital, time, lowest, highest, count(*) AS charted,
    coalesce(min(value) FILTER (series = 'high' AND in_range),
             min(value) FILTER (series = 'high')) AS high,
    coalesce(max(value) FILTER (series = 'low' AND in_range),
             max(value) FILTER (series = 'low')) AS low
FROM readings WHERE series <> 'measurement' GROUP BY ALL
"""
_SETTINGS = """
CREATE TABLE settings AS
WITH neighboured AS (
    SELECT *, CASE WHEN lowest <= low AND low < high AND high <= highest THEN [low, high] END AS ok,
        last_value(ok IGNORE NULLS) OVER (series ROWS UNBOUNDED PRECEDING) AS before,
        first_value(ok IGNORE NULLS)
            OVER (series ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING) AS after
    FROM pairs WINDOW series AS (PARTITION BY stay_id, vital ORDER BY time)
), unswapped AS (
    SELECT *, coalesce(low > high AND ([high, low] = before OR $look_ahead AND [high, low] = after),
                       false) AS swapped,
        if(swapped, low, high) AS upper, if(swapped, high, low) AS lower
    FROM neighboured
)
SELECT stay_id, vital, time, charted, high AS charted_high, low AS charted_low, swapped,
    CASE WHEN upper BETWEEN lowest AND highest THEN upper END AS high,
    CASE WHEN lower BETWEEN lowest AND highest THEN lower END AS low,
    false AS overlapping
FROM unswapped
"""
_LIMITS = """
CREATE VIEW limits AS
SELECT stay_id, vital, time, last_value(high IGNORE NULLS) OVER so_far AS high,
    last_value(low IGNORE NULLS) OVER so_far AS low
FROM settings WHERE NOT overlapping
WINDOW so_far AS (PARTITION BY stay_id, vital ORDER BY time ROWS UNBOUNDED PRECEDING)
"""
_SERIES_WITH_OVERLAPS = """
SELECT stay_id, vital, rowid, high, low FROM settings
SEMI JOIN (SELECT stay_id, vital FROM limits WHERE low >= high) USING (stay_id, vital)
ORDER BY stay_id, vital, time
"""


def clean_limits(connection: Connection, look_ahead: bool) -> None:
    """From `readings`, create `settings` (each with its fate) and `limits` (those in force).

    Without `look_ahead` a swap is recognised from earlier settings only, as at the bedside.
    """
    connection.execute(_PAIRS)
    connection.execute(_SETTINGS, {"look_ahead": look_ahead})
    connection.execute(_LIMITS)
    rows = _overlapping_rows(connection.execute(_SERIES_WITH_OVERLAPS).fetchall())
    connection.register("overlaps_found", pa.table({"id": pa.array(rows, pa.int64())}))
    connection.execute(
        "UPDATE settings SET overlapping = true WHERE rowid IN (FROM overlaps_found)"
    )


def _overlapping_rows(settings: list[tuple]) -> list[int]:
    """Return the row ids of the settings that would leave the low limit at or above the high one.

    This is not done in SQL, since dropping one setting changes what the next is compared with.
    """
    dropped = []
    for _, series in groupby(settings, key=lambda row: row[:2]):
        in_force = (math.inf, -math.inf)
        for _, _, row, high, low in series:
            proposed = (in_force[0] if high is None else high, in_force[1] if low is None else low)
            if proposed[1] >= proposed[0]:
                dropped.append(row)
            else:
                in_force = proposed
    return dropped
