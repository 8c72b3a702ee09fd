"""The job that reads the raw files. It stands alone so that little else can cause a second pass."""

import json
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from icualarms.runtime.database import connect
from icualarms.sources.vitals.mapping import Channel
from icualarms.sources.vitals.options import Options
from icualarms.sources.vitals.reader import read_events


def save_events(
    raw: Path,
    channels: list[Channel],
    options: Options,
    threads: int,
    *,
    events: Path,
    counts: Path,
    stays: Path,
    reading: Path,
) -> None:
    """Read the vitals and limits at `raw`, and write them with their stays and counts."""
    with connect(threads) as connection:
        read = read_events(connection, raw, channels, options)
        ordered = "FROM events ORDER BY vital, stay_id, time, value, series"
        connection.sql(ordered).write_parquet(str(events))
        connection.sql("FROM stays ORDER BY ALL").write_parquet(str(stays))
    table = pd.DataFrame(
        {"step": "slicing", "reason": read.rows.keys(), "count": read.rows.values()}
    )
    table.to_parquet(counts)
    reading.write_text(json.dumps(asdict(read), indent=1), encoding="utf-8")
