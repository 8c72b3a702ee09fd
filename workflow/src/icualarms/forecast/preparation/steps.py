"""Turns the table `events` into alarm events and hourly series."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from icualarms.forecast.preparation.limits import clean_limits
from icualarms.forecast.preparation.recipe import Recipe
from icualarms.forecast.preparation.resampling import resample
from icualarms.forecast.preparation.stay_clocks import StayClocks
from icualarms.forecast.vitals import Vital
from icualarms.runtime.database import Connection, open_parquet

_READINGS = """
CREATE TEMP VIEW readings AS
SELECT *, value BETWEEN lowest AND highest AS in_range
FROM (SELECT * REPLACE (
    -- No body is that hot in Celsius, or that cold in Fahrenheit.
    if(vital = 'temp' AND value > 70 AND highest < 70, round((value - 32) / 1.8, 2), value) AS value
) FROM events JOIN ranges USING (vital))
"""
_GIVEN = "(charted_high IS NOT NULL)::INT + (charted_low IS NOT NULL)::INT"
_VALID = "(high IS NOT NULL)::INT + (low IS NOT NULL)::INT"
_COUNTS = (
    ("ranges", "measurements out of range", "readings", "series = 'measurement' AND NOT in_range"),
    ("limits", "conflicting settings at one time", "settings", f"charted - ({_GIVEN})"),
    ("limits", "exactly swapped pairs repaired", "settings", "swapped"),
    ("limits", "settings out of range", "settings", f"{_GIVEN} - ({_VALID})"),
    ("limits", "overlapping settings removed", "settings", f"if(overlapping, {_VALID}, 0)"),
    ("alarms", "high alarm events", "alarms", "direction = 'high'"),
    ("alarms", "low alarm events", "alarms", "direction = 'low'"),
    ("resampling", "chunks", "hours", "hours_so_far = 1"),
    ("resampling", "hours", "hours", "1"),
)


def prepare(
    connection: Connection,
    recipe: Recipe,
    look_ahead: bool = True,
    *,
    is_offset: bool = False,
    clocks: StayClocks | None = None,
    files: dict[str, Path] | None = None,
) -> None:
    """Create `readings`, `settings`, `limits`, `alarms`, `hours` and `inputs`.

    The recipe's limits hold wherever no charted one does. `hours` and `inputs` stay in
    memory, unless `files` names a Parquet file for each. `clocks` apply to them and to `alarms`.
    """
    ranges = recipe.inputs | recipe.vitals
    columns = {
        "vital": list(ranges),
        "lowest": [float(vital.range[0]) for vital in ranges.values()],
        "highest": [float(vital.range[1]) for vital in ranges.values()],
        "is_studied": [name in recipe.vitals for name in ranges],
    }
    connection.from_arrow(pa.table(columns)).create("ranges")
    connection.execute(_READINGS)
    clean_limits(connection, look_ahead)
    parts = resample(connection, recipe.gap_minutes, recipe.limits)
    names = {"hours": {"", *recipe.vitals}, "inputs": {"", *recipe.inputs}}
    alarms = []
    with ExitStack() as stack:
        keep = {n: stack.enter_context(_kept(connection, n, (files or {}).get(n))) for n in names}
        for vital, *tables in parts:
            hours, events = (
                table.append_column("is_offset", pa.repeat(is_offset, len(table)))
                for table in tables
            )
            if clocks:
                hours, events = clocks.applied(hours), clocks.applied(events)
            alarms.append(events)
            for name, own in names.items():
                if vital in own:
                    keep[name](hours)
    connection.from_arrow(pa.concat_tables(alarms)).order("ALL").create("alarms")


@contextmanager
def _kept(
    connection: Connection, name: str, file: Path | None
) -> Iterator[Callable[[pa.Table], None]]:
    """Yield a function that collects tables, in memory or in `file`, into the view `name`."""
    parts: list[pa.Table] = []
    if file is None:
        yield parts.append
        connection.register(name, pa.concat_tables(parts))
        return
    with ExitStack() as stack:
        writers: list[pyarrow.parquet.ParquetWriter] = []

        def write(part: pa.Table) -> None:
            if not writers:
                writers.append(
                    stack.enter_context(pyarrow.parquet.ParquetWriter(file, part.schema))
                )
            if len(part):
                writers[0].write_table(part)

        yield write
    open_parquet(connection, file, name)


def count_steps(connection: Connection, vitals: dict[str, Vital]) -> pd.DataFrame:
    """Count what each step removed, repaired or made, per vital."""
    rows = []
    for step, reason, table, amount in _COUNTS:
        query = f"SELECT vital, sum(({amount})::INT) FROM {table} GROUP BY vital"
        counts = dict(connection.execute(query).fetchall())
        rows += [(step, reason, vital, counts.get(vital) or 0) for vital in vitals]
    return pd.DataFrame(rows, columns=["step", "reason", "vital", "count"])
