"""What a model answers, and the per-window table that every model's job saves."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from icualarms.forecast.catalogue import forecasts_extremes
from icualarms.forecast.vitals import DIRECTIONS
from icualarms.forecast.windows import Windows, margin


@dataclass(frozen=True)
class Forecast:
    """A model's forecast of a vital's next hour, as its ``predict`` returns it.

    An alarm is forecast where `high` lies above the high limit, or `low` below the low one. A
    model of the hour's median gives the same values for both.

    Parameters
    ----------
    high, low : numpy.ndarray of shape (windows,)
        The values to compare with each limit, in the vital's unit.

    Examples
    --------
    >>> import numpy as np
    >>> from icualarms import Forecast
    >>> median = np.array([80, 125])
    >>> Forecast(high=median + 5, low=median - 5).high
    array([ 85, 130])
    """

    high: np.ndarray
    low: np.ndarray


@dataclass(frozen=True)
class FittedForecast(Forecast):
    """The forecast of a model that is fitted per window, and how the high and low fits ended."""

    outcomes: list[np.ndarray]


@dataclass(frozen=True)
class Decision:
    """Probabilities of a model that has calibrated them and chosen its cut-off itself."""

    probabilities: np.ndarray
    cutoff: float


def target_series(model: str) -> dict[str, str]:
    """The hourly column that a model forecasts, for each direction.

    The paper's `_02` and `_03` models forecast the extremes, and all others the median.
    """
    if forecasts_extremes(model):
        return {"high": "max", "low": "min"}
    return dict.fromkeys(DIRECTIONS, "median")


def window_table(windows: Windows, model: str) -> pd.DataFrame:
    """One row for each window: the hour that it forecasts, its limits and its labels."""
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
    """The `window_table` with a model's answers, and the alarms that they predict.

    `answers` are columns from `output_checks.as_columns`. Forecasts are clipped to `valid`.
    Probabilities that come without a cut-off are left for `calibration.decide`.
    """
    table = window_table(windows, model).assign(**answers)
    for direction, series in target_series(model).items():
        value = answers.get(f"forecast_{direction}")
        if value is not None:
            clipped = np.clip(value, *valid)
            table[f"unclipped_{direction}"] = value
            table[f"forecast_{direction}"] = clipped
            table[f"observed_{direction}"] = windows.following(series)
            beyond = margin(clipped, windows.limit(direction), direction)
            table[f"predicted_{direction}"] = beyond > 0
        elif "cutoff" in answers:
            table[f"predicted_{direction}"] = table[f"probability_{direction}"] >= table["cutoff"]
    return table
