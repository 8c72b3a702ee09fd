"""Windows over the hourly table. They are row numbers: values are gathered only on demand."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Windows:
    """`ends` are the rows of `hours` on which windows of `lags` hours end."""

    hours: pd.DataFrame
    ends: np.ndarray
    lags: int

    def __len__(self) -> int:
        return len(self.ends)

    def values(self, column: str) -> np.ndarray:
        """Shape (windows, lags), oldest hour first. A short chunk repeats its first hour."""
        back = np.minimum(np.arange(self.lags)[::-1], self.last("hours_so_far")[:, None] - 1)
        return self.hours[column].to_numpy()[self.ends[:, None] - back]

    def last(self, column: str) -> np.ndarray:
        return self.hours[column].to_numpy()[self.ends]

    def following(self, column: str) -> np.ndarray:
        """The hour to be forecast. For training and scoring only."""
        return self.hours[column].to_numpy()[self.ends + 1]

    def limit(self, direction: str) -> np.ndarray:
        """The limit in force at the start of the hour to be forecast; NaN if none is set."""
        return self.last(f"next_limit_{direction}")

    def select(self, which: np.ndarray | slice) -> "Windows":
        return replace(self, ends=self.ends[which])

    def blocks(self, size: int = 50_000) -> Iterator["Windows"]:
        """At least one block, so that callers need no case for empty data."""
        for start in range(0, max(len(self), 1), size):
            yield self.select(slice(start, start + size))


def read_hours(path: Path, vital: str) -> pd.DataFrame:
    return pd.read_parquet(path, filters=[("vital", "==", vital)], read_dictionary=["vital"])


def complete_windows(hours: pd.DataFrame, lags: int) -> Windows:
    """All windows of one vital whose next hour lies in the same chunk."""
    continues = hours["chunk"].eq(hours["chunk"].shift(-1))
    return Windows(hours, np.flatnonzero((hours["hours_so_far"] >= lags) & continues), lags)


def scored_windows(hours: pd.DataFrame, lags: int) -> Windows:
    """The complete windows that have a limit: those on which every model is scored."""
    windows = complete_windows(hours, lags)
    return windows.select(np.isfinite(windows.limit("high")) | np.isfinite(windows.limit("low")))


def margin(value: np.ndarray, limit: np.ndarray, direction: str) -> np.ndarray:
    """How far `value` lies beyond the limit; negative on the safe side."""
    return value - limit if direction == "high" else limit - value
