"""The reference engine: the same order search, with statsmodels' SARIMAX fitting each model."""

import warnings

import numpy as np
from numpy.typing import NDArray
from statsmodels.tsa.statespace.sarimax import SARIMAX

from icualarms.forecast.arima.likelihood import Floats
from icualarms.forecast.arima.stepwise import MAX_INVERSE_ROOT, TABLE_SHAPE, next_model

_REJECTED = (np.inf, np.nan)


def _fit_candidate(
    series: Floats, exog: Floats | None, p: int, q: int, constant: int
) -> tuple[float, float]:
    """Fit one order. Return its AIC, which is inf for a rejected model, and its forecast."""
    if p + q + constant + (exog is not None) >= len(series):
        return _REJECTED
    past, following = (None, None) if exog is None else (exog[:-1], exog[-1:])
    try:
        model = SARIMAX(series, past, order=(p, 0, q), trend="c" if constant else "n")
        fit = model.fit(disp=False, cov_type="none")
        roots = np.abs(np.concatenate([fit.arroots, fit.maroots]))
    except (np.linalg.LinAlgError, ValueError, IndexError):
        return _REJECTED
    if not np.isfinite(fit.aic) or (roots * MAX_INVERSE_ROOT <= 1).any():
        return _REJECTED
    return fit.aic, fit.forecast(1, exog=following)[0]


def search(series: Floats, exog: Floats | None, d: int) -> tuple[Floats, NDArray[np.int8]]:
    """Return the forecast and order of each series, already differenced d times.

    The forecast is NaN if no model fits.
    """
    forecast = np.empty(len(series))
    orders = np.empty((len(series), 3), dtype=np.int8)
    with warnings.catch_warnings():
        # Most searches meet a candidate that does not converge; its AIC decides its fate.
        warnings.simplefilter("ignore")
        for window, values in enumerate(series):
            inputs = None if exog is None else exog[window]
            aic, forecasts = np.full((2, *TABLE_SHAPE), np.nan)
            model = next_model(aic, len(values) + d, d)
            while np.isnan(aic[model]):
                aic[model], forecasts[model] = _fit_candidate(values, inputs, *model)
                model = next_model(aic, len(values) + d, d)
            forecast[window] = forecasts[model]
            orders[window] = model[0], d, model[1]
    return forecast, orders
