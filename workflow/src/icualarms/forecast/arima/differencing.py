"""Chooses the order of differencing, `d`, by repeated KPSS tests for level stationarity."""

import numpy as np
from numpy.typing import NDArray

from icualarms.forecast.arima.design import is_flat, regress
from icualarms.forecast.arima.likelihood import Floats

MAX_DIFFERENCES = 2
_KPSS_CRITICAL_AT_5_PERCENT = 0.463


def kpss_statistic(series: Floats) -> Floats:
    """Return the KPSS statistic of each row, with Bartlett weights and the short bandwidth."""
    hours = series.shape[1]
    errors = regress(series, None).residuals
    bandwidth = int(4 * (hours / 100) ** 0.25)
    long_run = (errors * errors).sum(axis=1)
    for lag in range(1, bandwidth + 1):
        weight = 2 * (1 - lag / (bandwidth + 1))
        long_run += weight * (errors[:, lag:] * errors[:, :-lag]).sum(axis=1)
    statistic: Floats = (errors.cumsum(axis=1) ** 2).sum(axis=1) / (hours * long_run)
    return statistic


def choose_differences(windows: Floats, exog: Floats | None) -> NDArray[np.int8]:
    """Return each window's `d`: the differences after which it is flat or passes the test.

    With `exog`, the test is on the residuals of the regression on it.
    """
    unexplained = regress(windows, exog).residuals
    differences = np.zeros(len(windows), dtype=np.int8)
    undecided = np.ones(len(windows), dtype=bool)
    for d in range(min(MAX_DIFFERENCES, windows.shape[1] - 1)):
        series = np.diff(unexplained, d)
        undecided &= ~is_flat(series, windows)
        undecided &= kpss_statistic(series) > _KPSS_CRITICAL_AT_5_PERCENT
        if exog is not None:
            # One more difference would make this input a copy of the constant.
            undecided &= ~is_flat(np.diff(exog[:, :-1], d + 1), exog[:, :-1])
        differences += undecided
    return differences


def undo_differences(forecast: Floats, windows: Floats, d: int) -> Floats:
    """Turn a forecast of the d-th difference into one of the series."""
    for order in reversed(range(d)):
        forecast = forecast + np.diff(windows, order)[:, -1]
    return forecast
