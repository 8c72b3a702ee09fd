"""How often the engine's optimum at a fixed order is as good as statsmodels', on real windows.

The product only ever searches orders, so the way in at one order lives here, for the tests too.
"""

import warnings
from dataclasses import dataclass

import numba
import numpy as np
from statsmodels.tsa.statespace.sarimax import SARIMAX

from icualarms.forecast.arima import likelihood
from icualarms.forecast.arima.design import build_design, regress
from icualarms.forecast.arima.lanes import lane, splat, stack_lanes
from icualarms.forecast.arima.likelihood import MAX_PARAMETERS, PADDED, RESULTS
from icualarms.forecast.arima.numba_engine import roots_are_safe
from icualarms.forecast.arima.optimiser import maximise

ORDERS = ((1, 0, 0), (0, 0, 1), (1, 0, 1), (2, 0, 2), (3, 0, 1), (0, 1, 1), (1, 1, 1), (2, 1, 2))
SLACK = 1e-3


@dataclass(frozen=True)
class Model:
    """In statsmodels' signs: y = mean + slope x + u, with (1 - ar L) u = (1 + ma L) noise."""

    ar: np.ndarray
    ma: np.ndarray
    mean: float
    slope: float
    variance: float
    log_likelihood: float
    forecast: float
    safe: bool


# Not cached: the tests and the script import this module under different names.
@numba.njit(error_model="numpy")
def _run_kernels(design, p, q, given, optimise):
    partial, result = stack_lanes(MAX_PARAMETERS), stack_lanes(RESULTS)
    for i in range(len(given)):
        partial[i] = splat(given[i])
    if optimise:
        maximise(design, p, q, partial)
    likelihood.evaluate(design, partial, p, q, result)
    found = np.empty(RESULTS + p + q)
    for i in range(RESULTS):
        found[i] = lane(result[i], 0)
    coefficients, safe = stack_lanes(PADDED), True
    for first, order in ((0, p), (p, q)):
        likelihood.expand(partial, first, order, coefficients, stack_lanes(PADDED))
        for i in range(order):
            found[RESULTS + first + i] = lane(coefficients[i], 0)
        safe = safe and roots_are_safe(partial, first, order)
    return found, safe


def engine_model(series, p, q, *, constant=True, exog=None, partial=None):
    """The engine's optimum, or its model at the given partial autocorrelations."""
    inputs = None if exog is None else exog[None]
    design = build_design(series[None], inputs, constant=constant)[0]
    given = np.empty(0) if partial is None else np.asarray(partial, dtype=float)
    found, safe = _run_kernels(design, p, q, given, partial is None)
    # The kernels see the series less this regression, and the input less its mean.
    removed = regress(series[None], inputs, constant=constant)
    centre = exog[:-1].mean() if constant and exog is not None else 0.0
    squares, slope = found[likelihood.SQUARES], found[likelihood.SLOPE]
    return Model(
        ar=found[RESULTS : RESULTS + p],
        ma=-found[RESULTS + p :],
        mean=removed.mean[0] + found[likelihood.MEAN] - slope * centre,
        slope=removed.slope[0] + slope,
        variance=squares / len(series),
        log_likelihood=likelihood.log_likelihood(
            squares, found[likelihood.DETERMINANT], len(series)
        ),
        forecast=found[likelihood.FORECAST],
        safe=safe,
    )


def gain_over_statsmodels(window, order, exog=None):
    """The engine's maximum log-likelihood less that of statsmodels' default fit."""
    p, d, q = order
    series = np.diff(window, d)
    inputs = None if exog is None else np.diff(exog, d)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        past = None if inputs is None else inputs[:-1]
        try:
            theirs = (
                SARIMAX(series, past, (p, 0, q), trend="c").fit(disp=False, cov_type="none").llf
            )
        except np.linalg.LinAlgError:
            theirs = -np.inf
    return engine_model(series, p, q, exog=inputs).log_likelihood - theirs


def main(count=100):
    from arima_windows import distinct_windows, load_hours

    tables = load_hours()
    print(f"Of {count} windows, those within {SLACK} of statsmodels' log-likelihood or above it:")
    print("lags  order      as good  better")
    for lags in (12, 30):
        windows = distinct_windows(tables, lags)[:count, :-1]
        for order in ORDERS:
            gains = np.array([gain_over_statsmodels(window, order) for window in windows])
            as_good, better = np.mean(gains >= -SLACK), np.mean(gains > SLACK)
            print(f"{lags:>4}  {order}  {as_good:>7.0%} {better:>7.0%}", flush=True)


if __name__ == "__main__":
    main()
