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

    @property
    def vital(self) -> str:
        """Its name in the config, such as "hr"."""
        return str(self.hours["vital"].iloc[self.ends[0]])

    def values(self, column: str) -> np.ndarray:
        """Shape (windows, lags), oldest hour first. A short chunk repeats its first hour."""
        return self._column(column)[self.rows()]

    def rows(self) -> np.ndarray:
        back = np.minimum(np.arange(self.lags)[::-1], self.last("hours_so_far")[:, None] - 1)
        return self.ends[:, None] - back

    def last(self, column: str) -> np.ndarray:
        return self._column(column)[self.ends]

    def following(self, column: str) -> np.ndarray:
        """The hour to be forecast. For training and scoring only."""
        return self._column(column)[self.ends + 1]

    def limit(self, direction: str) -> np.ndarray:
        """The limit in force at the start of the hour to be forecast; NaN if none is set."""
        return self.last(f"next_limit_{direction}")

    def select(self, which: np.ndarray | slice) -> "Windows":
        return replace(self, ends=self.ends[which])

    def of(self, vital: str) -> "Windows":
        return self.select(self.hours["vital"].eq(vital).to_numpy()[self.ends])

    def blocks(self, size: int = 50_000) -> Iterator["Windows"]:
        """At least one block, so that callers need no case for empty data."""
        for start in range(0, max(len(self), 1), size):
            yield self.select(slice(start, start + size))

    def _column(self, name: str) -> np.ndarray:
        return self.hours[name].to_numpy()


def read_hours(path: Path, vital: str) -> pd.DataFrame:
    return pd.read_parquet(path, filters=[("vital", "==", vital)], read_dictionary=["vital"])


def read_series(paths: list[Path], vitals: list[str]) -> pd.DataFrame:
    """The vitals' hours in one table. No two vitals share a chunk, and no two sets an id."""
    parts = []
    for vital in vitals:
        for number, path in enumerate(paths):
            part = read_hours(path, vital)
            part["vital"] = part["vital"].astype("category").cat.set_categories(vitals)
            for key in ("patient_id", "stay_id") if len(paths) > 1 else ():
                part[key] = f"{number}/" + part[key].astype(str)
            parts.append(part)
    hours = pd.concat(parts, ignore_index=True)
    return hours.assign(chunk=hours["hours_so_far"].eq(1).cumsum())


def complete_windows(hours: pd.DataFrame, lags: int) -> Windows:
    """All windows whose next hour lies in the same chunk."""
    continues = hours["chunk"].eq(hours["chunk"].shift(-1))
    return Windows(hours, np.flatnonzero((hours["hours_so_far"] >= lags) & continues), lags)


def scored_windows(hours: pd.DataFrame, lags: int) -> Windows:
    """The complete windows that have a limit: those on which every model is scored."""
    return with_limit(complete_windows(hours, lags))


def with_limit(windows: Windows) -> Windows:
    return windows.select(np.isfinite(windows.limit("high")) | np.isfinite(windows.limit("low")))


def margin(value: np.ndarray, limit: np.ndarray, direction: str) -> np.ndarray:
    """How far `value` lies beyond the limit; negative on the safe side."""
    return value - limit if direction == "high" else limit - value
