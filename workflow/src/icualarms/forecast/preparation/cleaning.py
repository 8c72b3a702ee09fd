"""The job that turns the sliced events into the study's tables."""

import logging
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from icualarms.forecast.preparation.account import Account, limits_to_assume
from icualarms.forecast.preparation.recipe import Recipe
from icualarms.forecast.preparation.stay_clocks import StayClocks
from icualarms.forecast.preparation.steps import count_steps, prepare
from icualarms.runtime.database import Connection, connect, open_parquet
from icualarms.sources.vitals.reader import Reading
from icualarms.storage.tables import write_csv

_DISTRIBUTIONS = """
SELECT vital, series, value, in_range, count(*) AS count FROM readings WHERE is_studied
GROUP BY ALL ORDER BY ALL
"""


def clean(
    connection: Connection,
    reading: Reading,
    recipe: Recipe,
    look_ahead: bool = True,
    files: dict[str, Path] | None = None,
) -> tuple[Account, StayClocks]:
    """Run `prepare` on a source's `events`. Without `look_ahead`, nothing depends on later rows."""
    recipe = replace(recipe, limits=limits_to_assume(connection, reading, recipe.limits))
    # A schedule compares stays at one moment, so at the bedside all keep one axis.
    clocks = StayClocks(connection, reading.clock if look_ahead else None)
    prepare(connection, recipe, look_ahead, is_offset=reading.is_offset, clocks=clocks, files=files)
    return Account(connection, reading, recipe.limits), clocks


def save_tables(
    events: Path, stays: Path, reading: Path, recipe: Recipe, data: str, threads: int, **files: Any
) -> None:
    """Clean the sliced `events`, and write the study's tables and counts to the rule's `files`."""
    with connect(threads) as connection:
        open_parquet(connection, events, "events")
        open_parquet(connection, stays, "stays")
        account, clocks = clean(connection, Reading.load(reading), recipe, files=files)
        connection.table("alarms").write_parquet(str(files["alarms"]))
        charted = clocks.applied(pa.table(connection.sql("FROM settings ORDER BY ALL")))
        connection.from_arrow(charted).write_parquet(str(files["settings"]))
        connection.sql(_DISTRIBUTIONS).write_parquet(str(files["distributions"]))
        counts = pd.concat([account.counts(), count_steps(connection, recipe.vitals)])
        notes = account.notes(recipe.vitals)
    write_csv(counts.assign(data=account.facts.label(data)), files["steps"])
    write_csv(account.left_out.assign(data=account.facts.label(data)), files["left_out"])
    for note in notes:
        logging.getLogger("icualarms").info("%s", note)
        print(f"icualarms: {data}: {note}", file=sys.stderr)
