"""Least squares on each window, and the design matrices that the compiled likelihood reads.

Every sum runs along one window's own row, so a result never depends on the rest of the batch.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from icualarms.forecast.arima.likelihood import Floats

# Variation below this share of a window's level is rounding error.
_ROUNDING = 1e-10


def is_flat(values: Floats, level: Floats) -> NDArray[np.bool_]:
    """Whether each row of `values` is constant, up to rounding at the size of `level`'s row."""
    flat: NDArray[np.bool_] = np.ptp(values, axis=1) <= _ROUNDING * np.abs(level).max(axis=1)
    return flat


@dataclass(frozen=True)
class Regression:
    """Each window's least-squares fit on a constant, an exogenous input, both or neither."""

    mean: Floats
    slope: Floats
    residuals: Floats
    forecast: Floats


def regress(series: Floats, exog: Floats | None, *, constant: bool = True) -> Regression:
    """Fit each row of `series` by least squares. `exog` has one more column, its next value."""
    zeros = np.zeros(len(series))
    mean = series.mean(axis=1) if constant else zeros
    residuals = series - mean[:, None]
    if exog is None:
        return Regression(mean, zeros, residuals, mean)
    exog_mean = exog[:, :-1].mean(axis=1) if constant else zeros
    past = exog[:, :-1] - exog_mean[:, None]
    spread = (past * past).sum(axis=1)
    # An overflow must fail the fit, not pass for a slope of zero.
    slope = (past * residuals).sum(axis=1) / np.where(np.isinf(spread), np.nan, spread)
    return Regression(
        mean=mean - slope * exog_mean,
        slope=slope,
        residuals=residuals - slope[:, None] * past,
        forecast=mean + slope * (exog[:, -1] - exog_mean),
    )


def build_design(series: Floats, exog: Floats | None, *, constant: bool) -> Floats:
    """Return one design matrix per window, of shape (hours + 1, 3).

    The series enters less its least-squares fit, and the input less its mean if there is a
    constant. That leaves the likelihood as it is, and keeps its sums of squares well conditioned.
    """
    regression = regress(series, exog, constant=constant)
    design = np.zeros((len(series), series.shape[1] + 1, 3))
    design[:, :, 0] = constant
    if exog is not None:
        design[:, :, 1] = exog - constant * exog[:, :-1].mean(axis=1, keepdims=True)
    design[:, :-1, 2] = regression.residuals
    design[:, -1, 2] = -regression.forecast
    return design
