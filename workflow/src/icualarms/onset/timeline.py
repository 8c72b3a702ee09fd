"""Lays all stays on one hourly axis, so that any hour's past and future are array slices."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from icualarms.evaluation.horizons import HORIZONS

HISTORY = 48
HOUR = pd.Timedelta(hours=1)
# A vital is forecast for this many hours after the hour in which it was last measured.
OLDEST = 3
# Stays lie this far apart on the axis, so no slice holds two. Longer gaps shrink to it as well.
_APART = HISTORY + max(HORIZONS)
EXTREMES = {"high": "max", "low": "min"}
_VALUES = ["last", "min", "max", "last_spread"]
COLUMNS = ["stay_id", "vital", "hour", *_VALUES]


@dataclass(frozen=True)
class HourlyTimeline:
    """Hourly values on one axis of `length` hours. A place is an index on that axis.

    `rows` holds the values, each with its `place`. Stays begin at the places in `starts`.
    """

    rows: pd.DataFrame
    starts: np.ndarray
    length: int

    @classmethod
    def of(cls, *tables: pd.DataFrame) -> "HourlyTimeline":
        """Lay out hourly tables, whose rows keep their order. A row with no vital marks a place."""
        filled = [table.reindex(columns=COLUMNS) for table in tables if len(table)]
        rows = pd.concat(filled or [tables[0].reindex(columns=COLUMNS)], ignore_index=True)
        stay = pd.factorize(rows["stay_id"], sort=True)[0].astype(np.int64)
        hour = rows["hour"].to_numpy().astype("datetime64[h]").astype(np.int64)
        moments, moment = np.unique((stay << 32) + hour, return_inverse=True)
        gaps = np.full(len(moments), _APART)
        gaps[1:] = np.minimum(np.diff(moments), _APART)
        places = np.cumsum(gaps)
        rows = rows[_VALUES].assign(vital=rows["vital"].astype("category"), place=places[moment])
        return cls(rows, places[gaps == _APART], int(gaps.sum()) + _APART + 1)

    @cached_property
    def places(self) -> np.ndarray:
        return self.rows["place"].to_numpy()

    def series(self, vital: str, column: str) -> np.ndarray:
        """Return one column of a vital at every place, with NaN where it was not measured."""
        own = (self.rows["vital"] == vital).to_numpy()
        values = np.full(self.length, np.nan)
        values[self.places[own]] = self.rows[column].to_numpy(dtype=float)[own]
        return values

    def hours_stayed(self, places: np.ndarray) -> np.ndarray:
        """Return the hours from the start of its stay to each place."""
        return places - self.starts[np.searchsorted(self.starts, places, side="right") - 1]


def past(series: np.ndarray, places: np.ndarray, hours: int = HISTORY) -> np.ndarray:
    """Return the `hours` up to and including each place, oldest first."""
    return sliding_window_view(series, hours)[places - hours + 1]


def future(series: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Return the hours after each place, to the longest horizon. Only for training and scoring."""
    return sliding_window_view(series, max(HORIZONS))[places + 1]


def last_measured(series: np.ndarray) -> np.ndarray:
    """Return for each place the latest one that has a value, or else 0, which never has one."""
    return np.maximum.accumulate(np.where(np.isnan(series), 0, np.arange(len(series))))
