"""The paper's three scalings, which turn windows into a network's inputs and targets."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import torch

from icualarms.forecast.windows import Windows

# Vitals are charted in whole units. A smaller span would blow up a constant series.
_SMALLEST_SPAN = 1.0
Batch = tuple[torch.Tensor, torch.Tensor]


def input_series(series: str) -> list[str]:
    return list(dict.fromkeys([series, "median"]))


def min_max_bounds(hours: pd.DataFrame, series: str, whole_chunk: bool) -> dict[str, pd.Series]:
    """Return the columns for scaling `s2`: bounds from the chunk so far, or from all of it."""
    lows = hours[input_series(series)].min(axis=1).groupby(hours["chunk"])
    highs = hours[input_series(series)].max(axis=1).groupby(hours["chunk"])
    low = lows.transform("min") if whole_chunk else lows.cummin()
    high = highs.transform("max") if whole_chunk else highs.cummax()
    return {f"scale_low_{series}": low, f"scale_span_{series}": (high - low).clip(_SMALLEST_SPAN)}


@dataclass(frozen=True)
class Encoding:
    """Scales windows to forecast `series`: by a `fixed` offset and span, or by the last hour's."""

    series: str
    fixed: tuple[float, float] | None

    @classmethod
    def fit(cls, scaling: str, series: str, training: Windows) -> "Encoding":
        if scaling == "s1":
            seen = training.last(series)
            return cls(series, (seen.mean(), max(seen.std(), _SMALLEST_SPAN)))
        return cls(series, None if scaling == "s2" else (0.0, 1.0))

    def inputs(self, windows: Windows) -> torch.Tensor:
        values = np.stack([windows.values(name) for name in input_series(self.series)], axis=-1)
        return self._scale(values, windows)

    def batch(self, windows: Windows) -> Batch:
        return self.inputs(windows), self._scale(windows.following(self.series), windows)

    def unscale(self, values: np.ndarray, windows: Windows) -> np.ndarray:
        offset, span = self._offset_and_span(windows)
        return values.astype(float) * span + offset

    def _scale(self, values: np.ndarray, windows: Windows) -> torch.Tensor:
        offset, span = self._offset_and_span(windows)
        return torch.from_numpy(np.ascontiguousarray(((values.T - offset) / span).T, np.float32))

    def _offset_and_span(self, windows: Windows) -> tuple[np.ndarray | float, ...]:
        if self.fixed is not None:
            return self.fixed
        return windows.last(f"scale_low_{self.series}"), windows.last(f"scale_span_{self.series}")
