"""What a model answers, and the per-window table that every model's job saves."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from icualarms.forecast.catalogue import forecasts_extremes
from icualarms.forecast.vitals import DIRECTIONS
from icualarms.forecast.windows import Windows, margin


@dataclass(frozen=True)
class Forecast:
    """Per window, the value to compare with the high limit and the one for the low limit."""

    high: np.ndarray
    low: np.ndarray


@dataclass(frozen=True)
class FittedForecast(Forecast):
    """Of a model that is fitted per window, with how each fit ended, for high and for low."""

    outcomes: list[np.ndarray]


@dataclass(frozen=True)
class Decision:
    """Probabilities of a model that has calibrated them and chosen its cut-off itself."""

    probabilities: np.ndarray
    cutoff: float


def target_series(model: str) -> dict[str, str]:
    """By direction. The paper's `_02` and `_03` models forecast extremes; all others the median."""
    if forecasts_extremes(model):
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


def prediction_table(
    windows: Windows,
    answers: dict[str, np.ndarray],
    model: str,
    valid: tuple[float, float] = (-np.inf, np.inf),
) -> pd.DataFrame:
    """`answers` are columns from `answers.as_columns`. Forecasts are clipped to `valid`.

    Probabilities that come without a cut-off are left for `calibration.decide`.
    """
    table = window_table(windows, model).assign(**answers)
    for direction, series in target_series(model).items():
        if (value := answers.get(f"forecast_{direction}")) is not None:
            clipped = np.clip(value, *valid)
            table[f"unclipped_{direction}"] = value
            table[f"forecast_{direction}"] = clipped
            table[f"observed_{direction}"] = windows.following(series)
            beyond = margin(clipped, windows.limit(direction), direction)
            table[f"predicted_{direction}"] = beyond > 0
        elif "cutoff" in answers:
            table[f"predicted_{direction}"] = table[f"probability_{direction}"] >= table["cutoff"]
    return table
