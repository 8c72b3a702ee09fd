"""The per-window table that every model's job saves."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from icualarms.forecast.vitals import DIRECTIONS
from icualarms.forecast.windows import Windows, margin


@dataclass(frozen=True)
class Forecast:
    """Per window, the value to compare with the high limit and the one for the low limit."""

    high: np.ndarray
    low: np.ndarray


def target_series(model: str) -> dict[str, str]:
    """By direction. The paper's `_02` and `_03` models forecast extremes; all others the median."""
    if re.match(r"[A-Z]+_0[23]", model):
        return {"high": "max", "low": "min"}
    return dict.fromkeys(DIRECTIONS, "median")


def window_table(windows: Windows, model: str) -> pd.DataFrame:
    """Names each window by the hour that it forecasts, and gives its limits and labels."""
    table = pd.DataFrame(
        {
            "model": pd.Categorical.from_codes(np.zeros(len(windows), dtype=int), [model]),
            "lags": windows.lags,
            "vital": pd.Categorical(windows.hours["vital"].array[windows.ends]),
            **{key: windows.following(key) for key in ("patient_id", "stay_id", "hour")},
            "hours_before": windows.last("hours_so_far"),
        }
    )
    for direction in DIRECTIONS:
        table[f"limit_{direction}"] = windows.limit(direction)
        table[f"sounding_{direction}"] = windows.last(f"alarm_{direction}")
        table[f"alarm_{direction}"] = windows.following(f"alarm_{direction}")
    return table


def prediction_table(windows: Windows, forecast: Forecast, model: str) -> pd.DataFrame:
    table = window_table(windows, model)
    for direction, series in target_series(model).items():
        value = np.asarray(getattr(forecast, direction), dtype=float)
        if value.shape != (len(windows),) or not np.isfinite(value).all():
            raise ValueError(f"{model} must give one finite forecast per window.")
        table[f"forecast_{direction}"] = value
        table[f"observed_{direction}"] = windows.following(series)
        table[f"predicted_{direction}"] = margin(value, windows.limit(direction), direction) > 0
    return table
