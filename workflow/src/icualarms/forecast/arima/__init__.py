"""Automatic ARIMA for many short windows. docs/arima.md describes the method."""

from icualarms.forecast.arima.automatic import OUTCOMES, WindowFits
from icualarms.forecast.arima.batch import ENGINES, compile_engine, fit_windows, forecast_next

__all__ = ["ENGINES", "OUTCOMES", "WindowFits", "compile_engine", "fit_windows", "forecast_next"]
