"""The public functions: check the input, fit each distinct window once, spread over threads."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import ArrayLike, NDArray

from icualarms.forecast.arima import numba_engine
from icualarms.forecast.arima.automatic import (
    COLLINEAR,
    CONSTANT_EXOG,
    FAILED,
    FITTED,
    POLYNOMIAL,
    Search,
    WindowFits,
    fit_batch,
    select,
)
from icualarms.forecast.arima.design import is_flat
from icualarms.forecast.arima.likelihood import Floats

ENGINES = ("numba", "statsmodels")
# Large enough to hide NumPy's overhead, small enough to balance threads and to answer Ctrl-C.
_BATCH = 256


def forecast_next(windows: ArrayLike, exog: ArrayLike | None = None) -> Floats:
    """Forecast the next value of many short series, each by its own automatic ARIMA model.

    The first call after an installation compiles the engine. Later ones load it from disk.

    Parameters
    ----------
    windows : array_like of shape (windows, lags)
        One series in each row, oldest value first.
    exog : array_like of shape (windows, lags) or (windows, lags + 1), optional
        An exogenous input. With one more column, the last is its next value. Otherwise that value
        is itself forecast by automatic ARIMA.

    Returns
    -------
    numpy.ndarray of shape (windows,)
        The one-step forecasts. A window that cannot be fitted gets its last value.

    Raises
    ------
    ValueError
        If a shape is wrong, or a value is not a finite number.

    Examples
    --------
    >>> from icualarms import forecast_next
    >>> forecast_next([[80] * 12, list(range(60, 84, 2))]).round(1)
    array([80., 84.])
    """
    return fit_windows(windows, exog).forecast


def fit_windows(
    windows: ArrayLike, exog: ArrayLike | None = None, *, engine: str = "numba", threads: int = 1
) -> WindowFits:
    """Fit an automatic ARIMA model to each short series, and give its forecast, order and outcome.

    A window's result depends on nothing else in the call, nor on the number of threads.

    Parameters
    ----------
    windows, exog : array_like
        As for `forecast_next`.
    engine : {"numba", "statsmodels"}, default "numba"
        What maximises the likelihood: our compiled code, or statsmodels as a slow reference.
    threads : int, default 1
        The number of threads. statsmodels uses one.

    Returns
    -------
    WindowFits
        With the arrays ``forecast`` (windows,), ``order`` (windows, 3), which holds p, d and q, and
        ``outcome`` (windows,), an index into `OUTCOMES`.

    Raises
    ------
    ValueError
        If a shape or an option is wrong, or a value is not a finite number.

    Examples
    --------
    >>> from icualarms import OUTCOMES, fit_windows
    >>> fits = fit_windows([list(range(60, 84, 2))])
    >>> fits.order[0].tolist(), OUTCOMES[fits.outcome[0]]
    ([0, 1, 0], 'polynomial')
    """
    if engine not in ENGINES:
        raise ValueError(f"engine must be one of {', '.join(ENGINES)}, not {engine!r}")
    if threads < 1:
        raise ValueError(f"threads must be at least 1, not {threads}")
    series = _as_windows(windows, "windows")
    inputs = None if exog is None else _as_windows(exog, "exog")
    count, lags = series.shape
    if inputs is not None and inputs.shape not in (series.shape, (count, lags + 1)):
        raise ValueError(
            f"exog must have shape {series.shape} or {(count, lags + 1)}, not {inputs.shape}"
        )
    if count == 0:
        return WindowFits.blank(0)

    search: Search = numba_engine.search
    if engine == "statsmodels":
        # Slow to import. It holds the GIL, and its warning filters are not thread-safe.
        from icualarms.forecast.arima import statsmodels_engine

        search, threads = statsmodels_engine.search, 1
    if inputs is None:
        return _fit_distinct(series, None, search, threads)
    return _fit_with_input(series, inputs, search, threads)


def compile_engine() -> None:
    """Compile the engine into Numba's on-disk cache, so that later processes only load it."""
    forecast_next([[1.0, 3.0, 2.0, 4.0]])


def _as_windows(values: ArrayLike, name: str) -> Floats:
    try:
        array = np.asarray(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be numbers in rows of one length: {error}") from error
    if array.shape == (0,):
        return array.reshape(0, 0)
    if array.ndim != 2 or (len(array) and array.shape[1] == 0):
        raise ValueError(f"{name} must have shape (windows, lags >= 1), not {array.shape}")
    if not np.isfinite(array).all():
        row = np.flatnonzero(~np.isfinite(array).all(axis=1))[0]
        raise ValueError(f"{name} must be finite, but row {row} holds NaN or infinity")
    return array


def _distinct_rows(rows: Floats) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """One index for each distinct row, and each row's position among those."""
    # Sorting rows as raw bytes is many times faster than `np.unique(axis=0)`.
    as_bytes = rows.view(np.dtype((np.void, rows.itemsize * rows.shape[1]))).ravel()
    _, distinct, positions = np.unique(as_bytes, return_index=True, return_inverse=True)
    return distinct, positions


def _fit_distinct(windows: Floats, exog: Floats | None, search: Search, threads: int) -> WindowFits:
    distinct, positions = _distinct_rows(windows if exog is None else np.hstack([windows, exog]))
    fits = WindowFits.blank(len(distinct))

    def fit_from(start: int) -> None:
        batch = slice(start, start + _BATCH)
        rows = distinct[batch]
        fits.put(batch, fit_batch(windows[rows], select(exog, rows), search))

    starts = range(0, len(distinct), _BATCH)
    if threads == 1:
        list(map(fit_from, starts))
    else:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(fit_from, starts))
    return fits.take(positions)


def _fit_with_input(windows: Floats, exog: Floats, search: Search, threads: int) -> WindowFits:
    count, lags = windows.shape
    past = exog[:, :lags]
    with np.errstate(over="ignore"):
        uninformative = is_flat(past, past) | is_flat(windows, windows)
    copied = ~uninformative & (past == windows).all(axis=1)
    fits = WindowFits.blank(count)

    alone = _fit_distinct(windows[uninformative], None, search, threads)
    alone.outcome[np.isin(alone.outcome, (FITTED, POLYNOMIAL))] = CONSTANT_EXOG
    fits.put(uninformative, alone)

    if exog.shape[1] == lags:
        fits.put(~uninformative, _fit_distinct(past[~uninformative], None, search, threads))
    else:
        fits.forecast[~uninformative] = exog[~uninformative, -1]
    # So far `fits` holds the input's next value, which is also that of a copy of the input.
    input_failed = fits.outcome == FAILED
    fits.outcome[copied] = COLLINEAR

    rest = ~uninformative & ~copied
    extended = np.column_stack([past[rest], fits.forecast[rest]])
    fits.put(rest, _fit_distinct(windows[rest], extended, search, threads))
    fits.fail(input_failed, windows)
    return fits
