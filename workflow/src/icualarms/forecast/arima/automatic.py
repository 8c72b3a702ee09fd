"""Automatic ARIMA on one batch of windows: the degenerate cases, differencing, then the search."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from icualarms.forecast.arima.design import is_flat, regress
from icualarms.forecast.arima.differencing import (
    MAX_DIFFERENCES,
    choose_differences,
    undo_differences,
)
from icualarms.forecast.arima.likelihood import Floats

OUTCOMES = ("fitted", "constant", "polynomial", "collinear", "constant_exog", "failed")
"""How the fit of a window can end. The ``outcome`` of `fit_windows` is an index into this."""
FITTED, CONSTANT, POLYNOMIAL, COLLINEAR, CONSTANT_EXOG, FAILED = range(len(OUTCOMES))

Search = Callable[[Floats, Floats | None, int], tuple[Floats, NDArray[np.int8]]]
Rows = NDArray[np.intp] | NDArray[np.bool_] | slice


@dataclass(frozen=True)
class WindowFits:
    """For each window: its one-step forecast, its (p, d, q), and its index into `OUTCOMES`."""

    forecast: Floats
    order: NDArray[np.int8]
    outcome: NDArray[np.int8]

    @classmethod
    def blank(cls, count: int) -> Self:
        return cls(np.zeros(count), np.zeros((count, 3), np.int8), np.zeros(count, np.int8))

    def take(self, rows: Rows) -> Self:
        return type(self)(self.forecast[rows], self.order[rows], self.outcome[rows])

    def put(self, rows: Rows, fits: Self) -> None:
        self.forecast[rows] = fits.forecast
        self.order[rows] = fits.order
        self.outcome[rows] = fits.outcome

    def fail(self, rows: Rows, windows: Floats) -> None:
        """Mark these rows as failed. They get the last value, as from a random walk."""
        self.forecast[rows] = windows[rows, -1]
        self.order[rows] = (0, 1, 0)
        self.outcome[rows] = FAILED


def select(exog: Floats | None, rows: Rows) -> Floats | None:
    """Some rows of an input that may be absent."""
    return None if exog is None else exog[rows]


def _fit_differenced(windows: Floats, exog: Floats | None, d: int, search: Search) -> WindowFits:
    series = np.diff(windows, d)
    inputs = None if exog is None else np.diff(exog, d)
    regression = regress(series, inputs)
    # With nothing left to explain the likelihood has no maximum, and least squares is exact.
    exact = is_flat(regression.residuals, windows)

    fits = WindowFits.blank(len(windows))
    fits.forecast[:] = regression.forecast
    fits.order[:, 1] = d
    fits.outcome[exact] = POLYNOMIAL if exog is None else COLLINEAR
    fits.forecast[~exact], fits.order[~exact] = search(series[~exact], select(inputs, ~exact), d)
    fits.forecast[:] = undo_differences(fits.forecast, windows, d)
    return fits


def fit_batch(windows: Floats, exog: Floats | None, search: Search) -> WindowFits:
    """Fit every window. `exog` ends with its next value, and is not constant before that."""
    fits = WindowFits.blank(len(windows))
    # Overflow and 0/0 come out as a forecast that is not finite, which counts as a failure.
    with np.errstate(all="ignore"):
        constant = is_flat(windows, windows)
        differences = choose_differences(windows, exog)
        for d in range(MAX_DIFFERENCES + 1):
            rows = ~constant & (differences == d)
            if rows.any():
                fits.put(rows, _fit_differenced(windows[rows], select(exog, rows), d, search))

    fits.outcome[constant] = CONSTANT
    fits.forecast[constant] = windows[constant, -1]
    fits.fail(~np.isfinite(fits.forecast), windows)
    return fits
