"""The baseline: the next hour will be like the last."""

from icualarms.forecast.predictions import Forecast
from icualarms.forecast.windows import Windows


def forecast(windows: Windows) -> Forecast:
    median = windows.last("median")
    return Forecast(high=median, low=median)
