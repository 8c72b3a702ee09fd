"""The job that turns the sliced events into the study's tables."""

import logging
import sys
from pathlib import Path

import pandas as pd
import pyarrow as pa

from icualarms.forecast.preparation.account import Account, limits_to_assume
from icualarms.forecast.preparation.stay_clocks import StayClocks
from icualarms.forecast.preparation.steps import count_steps, prepare
from icualarms.forecast.vitals import Limits, Vital
from icualarms.runtime.database import connect, open_parquet
from icualarms.sources.vitals.reader import Reading
from icualarms.storage.tables import write_csv

_DISTRIBUTIONS = """
SELECT vital, series, value, in_range, count(*) AS count FROM readings WHERE is_studied
GROUP BY ALL ORDER BY ALL
"""


def save_tables(
    events: Path,
    stays: Path,
    reading: Path,
    vitals: dict[str, Vital],
    other_vitals: dict[str, Vital],
    limits: Limits,
    gap_minutes: float,
    data: str,
    threads: int,
    *,
    alarms: Path,
    hours: Path,
    inputs: Path,
    settings: Path,
    distributions: Path,
    steps: Path,
    left_out: Path,
) -> None:
    """Clean the sliced `events`, and write the study's tables and the counts of each step."""
    read = Reading.load(reading)
    with connect(threads) as connection:
        open_parquet(connection, events, "events")
        open_parquet(connection, stays, "stays")
        assumed = limits_to_assume(connection, read, limits)
        clocks = StayClocks(connection, read.clock)
        prepare(
            connection,
            vitals,
            gap_minutes,
            inputs=other_vitals,
            assumed=assumed,
            is_offset=read.is_offset,
            clocks=clocks,
            files={"hours": hours, "inputs": inputs},
        )
        connection.table("alarms").write_parquet(str(alarms))
        charted = clocks.applied(pa.table(connection.sql("FROM settings ORDER BY ALL")))
        connection.from_arrow(charted).write_parquet(str(settings))
        connection.sql(_DISTRIBUTIONS).write_parquet(str(distributions))
        account = Account(connection, read, assumed)
        counts = pd.concat([account.counts(), count_steps(connection, vitals)])
        notes = account.notes(vitals)
    write_csv(counts.assign(data=account.facts.label(data)), steps)
    write_csv(account.left_out.assign(data=account.facts.label(data)), left_out)
    for note in notes:
        logging.getLogger("icualarms").info("%s", note)
        print(f"icualarms: {data}: {note}", file=sys.stderr)
