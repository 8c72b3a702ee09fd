"""The job that reads the raw file. It stands alone so that little else can cause a second pass."""

from pathlib import Path
from typing import Literal

import pandas as pd

from icualarms.database import connect
from icualarms.sources.chartevents.reader import read_events


def save_events(
    raw: Path,
    items: list[int],
    date_order: Literal["day_first", "month_first"] | None,
    events: Path,
    counts: Path,
    threads: int,
) -> None:
    with connect(threads) as connection:
        counted = read_events(connection, raw, items, date_order)
        connection.sql("FROM events ORDER BY stay_id, item, time, value").write_parquet(str(events))
    table = pd.DataFrame({"step": "slicing", "reason": counted.keys(), "count": counted.values()})
    table.to_parquet(counts)
