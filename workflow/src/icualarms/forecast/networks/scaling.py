"""The paper's three scalings, each as an offset and a span per row of the hourly table."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from icualarms.forecast.windows import Windows

# Vitals are charted in whole units. A smaller span would blow up a constant series.
_SMALLEST_SPAN = 1.0


@dataclass(frozen=True)
class Scaler:
    """A window is scaled by the entries at its last row."""

    offset: np.ndarray
    span: np.ndarray

    def scale(self, values: np.ndarray, windows: Windows) -> np.ndarray:
        """`values` has one row, of any shape, per window."""
        return ((values.T - self.offset[windows.ends]) / self.span[windows.ends]).T

    def unscale(self, values: np.ndarray, windows: Windows) -> np.ndarray:
        return values * self.span[windows.ends] + self.offset[windows.ends]


def fit_scaler(scaling: str, training: Windows, series: list[str], protocol: str) -> Scaler:
    hours = training.hours
    if scaling == "s2":
        return _min_max(hours, series, whole_chunk=protocol == "published")
    offset, span = 0.0, 1.0
    if scaling == "s1":
        seen = training.last(series[0])
        offset, span = seen.mean(), max(seen.std(), _SMALLEST_SPAN)
    return Scaler(np.broadcast_to(offset, len(hours)), np.broadcast_to(span, len(hours)))


def _min_max(hours: pd.DataFrame, series: list[str], whole_chunk: bool) -> Scaler:
    lows = hours[series].min(axis=1).groupby(hours["chunk"])
    highs = hours[series].max(axis=1).groupby(hours["chunk"])
    low = lows.transform("min") if whole_chunk else lows.cummin()
    high = highs.transform("max") if whole_chunk else highs.cummax()
    return Scaler(low.to_numpy(), np.maximum((high - low).to_numpy(), _SMALLEST_SPAN))
