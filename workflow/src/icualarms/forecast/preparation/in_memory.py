"""Preparation without the workflow, for notebooks and benchmarks."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from icualarms.database import connect
from icualarms.forecast.preparation.steps import count_steps, prepare
from icualarms.forecast.vitals import as_vitals, item_ids
from icualarms.pipeline.settings import load_settings
from icualarms.sources.chartevents.reader import read_events


@dataclass(frozen=True)
class Tables:
    alarms: pd.DataFrame
    hours: pd.DataFrame
    steps: pd.DataFrame
    rows: dict[str, int]


def prepare_tables(chartevents: Path | str, config: dict | None = None) -> Tables:
    """`config` overrides the default settings, as a config file would."""
    settings = load_settings(config)
    vitals = as_vitals(settings["forecast"]["vitals"])
    with connect() as connection:
        rows = read_events(connection, Path(chartevents), item_ids(vitals), settings["date_order"])
        prepare(connection, vitals, settings["forecast"]["gap_minutes"])
        alarms, hours = (connection.table(name).df() for name in ("alarms", "hours"))
        return Tables(alarms, hours, count_steps(connection, vitals), rows)
