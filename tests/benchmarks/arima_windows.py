"""The windows on which the ARIMA engine is tested and timed."""

import os
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from icualarms.forecast.preparation.in_memory import prepare_tables
from icualarms.forecast.windows import complete_windows

ROOT = Path(__file__).resolve().parents[2]
DEMO_FILES = ("mimic3-demo/CHARTEVENTS.csv.gz", "mimic4-demo/icu/chartevents.csv.gz")


@cache
def real_hours(data: Path) -> list[pd.DataFrame]:
    """One hourly table for each vital of each MIMIC demo."""
    tables = [prepare_tables(data / name).hours for name in DEMO_FILES]
    return [hours for table in tables for _, hours in table.groupby("vital")]


def simulated_hours(chunks: int = 100, length: int = 72) -> list[pd.DataFrame]:
    """Whole-number heart rates: a wandering level plus noise, with a few second readings."""
    rng = np.random.default_rng(0)
    shape = (chunks, length)
    wander = lfilter([1], [1, -0.9], rng.normal(0, 4, shape))
    median = np.rint(rng.normal(85, 12, (chunks, 1)) + wander + 2.5 * rng.standard_t(4, shape))
    highest = median + (rng.random(shape) < 0.05) * rng.integers(1, 10, shape)
    columns = {"median": median.ravel(), "max": highest.ravel()}
    chunk, hour = np.indices(shape).reshape(2, -1)
    return [pd.DataFrame({"chunk": chunk, "hours_so_far": hour + 1, **columns})]


def load_hours() -> list[pd.DataFrame]:
    data = Path(os.environ.get("ICUALARMS_DATA") or ROOT.parent / "shared/data")
    if all((data / name).is_file() for name in DEMO_FILES):
        print(f"Real windows: three vitals of the MIMIC-III and MIMIC-IV demos in {data}")
        return real_hours(data)
    print(f"Simulated windows: {data} lacks the MIMIC demos (set ICUALARMS_DATA)")
    return simulated_hours()


def all_windows(tables: list[pd.DataFrame], lags: int, column: str) -> np.ndarray:
    """Rows of `lags` hourly values and the one that follows."""
    parts = [complete_windows(hours, lags) for hours in tables]
    return np.vstack([np.column_stack([w.values(column), w.following(column)]) for w in parts])


def distinct_windows(tables: list[pd.DataFrame], lags: int) -> np.ndarray:
    """Shuffled windows of medians, less the repeated and constant ones, which cost nothing."""
    rows = all_windows(tables, lags, "median")
    past, first = np.unique(rows[:, :-1], axis=0, return_index=True)
    return rows[np.random.default_rng(0).permutation(first[np.ptp(past, axis=1) > 0])]
