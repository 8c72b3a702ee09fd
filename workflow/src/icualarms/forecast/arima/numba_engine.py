"""The compiled engine: the whole order search for a batch of windows in one call."""

import numpy as np
from numpy.typing import NDArray

from icualarms.forecast.arima.design import build_design
from icualarms.forecast.arima.lanes import Pointer, kernel, lane, stack_floats, stack_lanes
from icualarms.forecast.arima.likelihood import (
    DETERMINANT,
    FORECAST,
    MAX_PARAMETERS,
    PADDED,
    RESULTS,
    SQUARES,
    Floats,
    evaluate,
    expand,
    log_likelihood,
)
from icualarms.forecast.arima.optimiser import maximise
from icualarms.forecast.arima.stepwise import MAX_INVERSE_ROOT, TABLE_SHAPE, next_model
from icualarms.runtime.compiling import compile_cached


@kernel
def roots_are_safe(partial: Pointer, first: int, order: int) -> bool:
    """Whether no inverse root reaches `MAX_INVERSE_ROOT`, by the Schur-Cohn test."""
    coefficients, scaled = stack_lanes(PADDED), stack_floats(PADDED)
    expand(partial, first, order, coefficients, stack_lanes(PADDED))
    factor = 1.0
    for i in range(order):
        factor /= MAX_INVERSE_ROOT
        scaled[i] = lane(coefficients[i], 0) * factor
    for k in range(order - 1, -1, -1):
        reflection = scaled[k]
        remainder = 1.0 - reflection * reflection
        if not remainder > 0.0:
            return False
        for j in range((k + 1) >> 1):
            low, high = scaled[j], scaled[k - 1 - j]
            scaled[j] = (low + reflection * high) / remainder
            scaled[k - 1 - j] = (high + reflection * low) / remainder
    return True


@kernel
def _fit_candidate(design: Floats, p: int, q: int, regressors: int) -> tuple[float, float]:
    """Fit one order. Return its AIC, which is inf for a rejected model, and its forecast."""
    hours = design.shape[0] - 1
    coefficients = p + q + regressors
    if coefficients >= hours:
        return np.inf, np.nan
    partial, result = stack_lanes(MAX_PARAMETERS), stack_lanes(RESULTS)
    maximise(design, p, q, partial)
    evaluate(design, partial, p, q, result)
    value = log_likelihood(lane(result[SQUARES], 0), lane(result[DETERMINANT], 0), hours)
    # A literal zero would make Numba compile the callee a second time.
    first = np.intp(0)
    if np.isfinite(value) and roots_are_safe(partial, first, p) and roots_are_safe(partial, p, q):
        return 2.0 * (coefficients + 1 - value), lane(result[FORECAST], 0)
    return np.inf, np.nan


@compile_cached()
def _search_batch(
    designs: Floats, inputs: int, d: int, table: Floats, forecast: Floats, orders: NDArray[np.int8]
) -> None:
    """Fill `forecast` and `orders` by a stepwise search on each window. `table` is scratch."""
    aic, forecasts = table[0], table[1]
    lags = designs.shape[2] - 1 + d
    for window in range(len(forecast)):
        aic.fill(np.nan)
        while True:
            p, q, c = next_model(aic, lags, d)
            if not np.isnan(aic[p, q, c]):
                break
            aic[p, q, c], forecasts[p, q, c] = _fit_candidate(designs[c, window], p, q, c + inputs)
        forecast[window] = forecasts[p, q, c]
        orders[window, 0], orders[window, 1], orders[window, 2] = p, d, q


def search(series: Floats, exog: Floats | None, d: int) -> tuple[Floats, NDArray[np.int8]]:
    """Return the forecast and order of each series, already differenced d times.

    The forecast is NaN if no model fits.
    """
    designs = np.stack([build_design(series, exog, constant=c) for c in (False, True)])
    forecast = np.empty(len(series))
    orders = np.empty((len(series), 3), dtype=np.int8)
    _search_batch(designs, int(exog is not None), d, np.empty((2, *TABLE_SHAPE)), forecast, orders)
    return forecast, orders
