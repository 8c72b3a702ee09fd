"""The job that turns the sliced events into the study's tables."""

from pathlib import Path

import pandas as pd

from icualarms.database import connect, open_parquet
from icualarms.forecast.preparation.steps import count_steps, prepare
from icualarms.forecast.vitals import Vital
from icualarms.tables import write_csv

_DISTRIBUTIONS = """
SELECT vital, series, value, in_range, count(*) AS count FROM readings GROUP BY ALL ORDER BY ALL
"""


def save_tables(
    events: Path,
    counts: Path,
    vitals: dict[str, Vital],
    gap_minutes: float,
    data: str,
    threads: int,
    *,
    alarms: Path,
    hours: Path,
    settings: Path,
    distributions: Path,
    steps: Path,
) -> None:
    with connect(threads) as connection:
        open_parquet(connection, events, "events")
        prepare(connection, vitals, gap_minutes)
        connection.sql("FROM alarms").write_parquet(str(alarms))
        connection.sql("FROM hours").write_parquet(str(hours))
        connection.sql("FROM settings ORDER BY ALL").write_parquet(str(settings))
        connection.sql(_DISTRIBUTIONS).write_parquet(str(distributions))
        table = pd.concat([pd.read_parquet(counts), count_steps(connection, vitals)])
    write_csv(table[["step", "reason", "vital", "count"]].assign(data=data), steps)
