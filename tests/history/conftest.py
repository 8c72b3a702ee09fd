import pandas as pd
import pytest

from icualarms import read_log
from icualarms.sources.simulation.alarm_log import simulate_log


@pytest.fixture(scope="session")
def rows():
    """The first 14 hours of each of eight simulated stays."""
    table = simulate_log(8, seed=3)[["stay_id", "time", "text"]]
    start = table.groupby("stay_id")["time"].transform("min")
    return table[table["time"] < start + pd.Timedelta(hours=14)].reset_index(drop=True)


@pytest.fixture(scope="session")
def log(rows):
    return read_log(rows)
