"""Automatic ARIMA through its public functions."""

import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.signal import lfilter

from benchmarks.arima_windows import all_windows, distinct_windows, real_hours, simulated_hours
from icualarms.forecast.arima import (
    ENGINES,
    OUTCOMES,
    compile_engine,
    fit_windows,
    forecast_next,
    numba_engine,
)
from icualarms.forecast.arima.stepwise import TABLE_SHAPE, next_model

SIMULATED = simulated_hours(chunks=20)
WINDOWS = distinct_windows(SIMULATED, 12)[:600, :-1]
NOISY_COPIES = WINDOWS + np.random.default_rng(0).integers(-3, 4, WINDOWS.shape)


def outcomes(fits):
    return [OUTCOMES[code] for code in fits.outcome]


def assert_same(left, right):
    for field in ("forecast", "order", "outcome"):
        np.testing.assert_array_equal(getattr(left, field), getattr(right, field))


def search_path(score, lags, d):
    aic, path = np.full(TABLE_SHAPE, np.nan), []
    while np.isnan(aic[model := next_model(aic, lags, d)]):
        aic[model] = score(*model)
        path.append("".join(map(str, model)))
    return " ".join(path), model


def test_the_search_takes_the_first_better_neighbour_in_pmdarimas_sequence():
    path, winner = search_path(lambda p, q, c: abs(p - 2) + 2 * q + 0.5 * c, lags=30, d=0)
    opening, to_ar2, around_ar2 = "221 001 101 011 000", "201", "301 211 111 311 200"
    assert path == f"{opening} {to_ar2} {around_ar2} 100 300 210 110 310"
    assert winner == (2, 0, 0)


@pytest.mark.parametrize(("lags", "largest"), [(2, 0), (6, 2), (12, 4), (30, 5)])
def test_orders_stop_at_five_or_a_third_of_the_window(lags, largest):
    assert search_path(lambda p, q, c: -p - q - c, lags, d=0)[1] == (largest, largest, 1)


def test_forecasts_approach_those_of_the_true_process():
    series = lfilter([1], [1, -0.2, 0.6], np.random.default_rng(0).normal(size=(60, 200)))
    ideal = 0.2 * series[:, -1] - 0.6 * series[:, -2]
    error = np.abs(forecast_next(80 + series) - 80 - ideal).mean()
    assert error < 0.25 * np.abs(ideal).mean()


@pytest.mark.parametrize("engine", ENGINES)
def test_constant_and_polynomial_windows_are_continued(engine):
    hours = np.arange(30.0)
    fits = fit_windows([0 * hours, 0 * hours + 97.1, 60 + 0.1 * hours, hours**2], engine=engine)
    assert fits.forecast == pytest.approx([0, 97.1, 63, 900])
    assert outcomes(fits) == ["constant", "constant", "polynomial", "polynomial"]


def test_an_input_equal_to_the_series_gives_the_plain_forecast():
    fits = fit_windows(WINDOWS[:20], WINDOWS[:20])
    np.testing.assert_array_equal(fits.forecast, forecast_next(WINDOWS[:20]))
    assert set(outcomes(fits)) == {"collinear"}


def test_a_linear_function_of_the_input_follows_the_input():
    fits = fit_windows(1.1 * WINDOWS[:20] + 3, WINDOWS[:20])
    assert fits.forecast == pytest.approx(1.1 * forecast_next(WINDOWS[:20]) + 3)
    assert set(outcomes(fits)) == {"collinear"}


def test_a_constant_input_is_ignored():
    fits = fit_windows(WINDOWS[:20], np.full((20, 12), 98))
    np.testing.assert_array_equal(fits.forecast, forecast_next(WINDOWS[:20]))
    assert set(outcomes(fits)) == {"constant_exog"}


def test_a_constant_window_stays_constant_whatever_the_input():
    fits = fit_windows(np.full((1, 12), 100), WINDOWS[:1])
    assert (fits.forecast[0], outcomes(fits)) == (100, ["constant"])


def test_the_inputs_next_value_is_forecast_unless_given():
    series, exog = NOISY_COPIES[:40], WINDOWS[:40]
    following = forecast_next(exog)
    fits = fit_windows(series, exog)
    assert_same(fits, fit_windows(series, np.column_stack([exog, following])))
    raised = forecast_next(series, np.column_stack([exog, following + 10]))
    assert np.median(raised - fits.forecast) == pytest.approx(10, abs=1)


def test_a_failed_fit_gives_the_last_value_and_spares_its_neighbours():
    windows = WINDOWS[:3] * [[1e200], [1], [1e-200]]
    fits = fit_windows(windows)
    assert outcomes(fits) == ["failed", "fitted", "failed"]
    assert fits.forecast.tolist() == [windows[0, -1], *forecast_next(windows[1:2]), windows[2, -1]]


@pytest.mark.parametrize("lags", [11, 12], ids=["next value given", "next value forecast"])
def test_an_unusable_input_gives_the_last_value(lags):
    fits = fit_windows(WINDOWS[:1, :lags], 1e200 * NOISY_COPIES[:1])
    assert (fits.forecast[0], outcomes(fits)) == (WINDOWS[0, lags - 1], ["failed"])


def test_identical_windows_are_fitted_once(monkeypatch):
    searched, search = [], numba_engine.search

    def counting(series, exog, d):
        searched.extend(series)
        return search(series, exog, d)

    expected = fit_windows(WINDOWS[:5])
    rows = np.random.default_rng(0).integers(5, size=1000)
    monkeypatch.setattr(numba_engine, "search", counting)
    assert_same(fit_windows(WINDOWS[rows]), expected.take(rows))
    assert len(searched) == 5
    searched.clear()
    fit_windows(NOISY_COPIES[rows], WINDOWS[rows])
    assert len(searched) == 10


@pytest.mark.parametrize("exog", [None, NOISY_COPIES], ids=["arima", "arimax"])
def test_threads_sequence_and_company_change_nothing(exog):
    expected = fit_windows(WINDOWS, exog)
    assert_same(fit_windows(WINDOWS, exog, threads=3), expected)
    for rows in (np.random.default_rng(0).permutation(len(WINDOWS))[:100], [7]):
        some = fit_windows(WINDOWS[rows], None if exog is None else exog[rows])
        assert_same(some, expected.take(rows))


@pytest.mark.parametrize("exog", [None, np.column_stack([NOISY_COPIES[:4], WINDOWS[:4, -1]])])
def test_the_statsmodels_engine_mostly_agrees(exog):
    ours, theirs = (fit_windows(WINDOWS[:4], exog, engine=engine, threads=2) for engine in ENGINES)
    assert set(outcomes(theirs)) == {"fitted"}
    same_order = (ours.order == theirs.order).all(axis=1)
    assert same_order.sum() >= 3
    assert ours.forecast[same_order] == pytest.approx(theirs.forecast[same_order], abs=0.1)


@pytest.mark.parametrize("lags", [12, 30])
def test_real_windows_never_fail_and_forecast_about_as_well_as_persistence(shared_data, lags):
    tables = real_hours(shared_data)
    highest, median = (all_windows(tables, lags, name)[::10] for name in ("max", "median"))
    for exog in (None, median[:, :-1]):
        fits = fit_windows(highest[:, :-1], exog)
        assert "failed" not in outcomes(fits)
        error, persistence = (np.abs(f - highest[:, -1]) for f in (fits.forecast, highest[:, -2]))
        assert error.mean() < 1.1 * persistence.mean()


def window_and_input(elements):
    return arrays(np.float64, st.tuples(st.just(2), st.integers(1, 32)), elements=elements)


@given(window_and_input(st.floats(allow_nan=False, allow_infinity=False)))
@pytest.mark.filterwarnings("error")
def test_any_finite_input_gives_a_finite_forecast(pair):
    assert np.isfinite([forecast_next(pair), forecast_next(pair, pair[::-1])]).all()


@given(window_and_input(st.integers(90, 100)))
def test_forecasts_of_saturation_like_windows_stay_near_them(pair):
    for forecast in (forecast_next(pair), forecast_next(pair.max(0)[None], pair.mean(0)[None])):
        assert (np.abs(forecast - 95) <= 25).all()


@given(st.integers(0, len(WINDOWS) - 1), st.sampled_from([-4, -1, 0.25, 1024]))
def test_a_change_of_unit_carries_through(row, factor):
    window = WINDOWS[[row]]
    assert forecast_next(factor * window) == pytest.approx(factor * forecast_next(window), rel=1e-3)


@pytest.mark.parametrize(
    "windows", [np.asfortranarray(WINDOWS[:3]), WINDOWS[:3].astype(int), WINDOWS[:3].tolist()]
)
def test_any_layout_or_number_type_is_accepted(windows):
    np.testing.assert_array_equal(forecast_next(windows), forecast_next(WINDOWS[:3]))


@pytest.mark.parametrize("windows", [[], np.empty((0, 12))])
def test_no_windows_give_no_forecasts(windows):
    assert forecast_next(windows).shape == forecast_next(windows, windows).shape == (0,)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"windows": [1, 2, 3]}, "windows must have shape"),
        ({"windows": [[]]}, "windows must have shape"),
        ({"windows": [[1, 2], [3]]}, "rows of one length"),
        ({"windows": [[1, 2], [3, np.nan]]}, "row 1 holds NaN"),
        ({"exog": [[1, np.inf]]}, "exog must be finite"),
        ({"exog": [[1]]}, "exog must have shape"),
        ({"engine": "pmdarima"}, "one of numba, statsmodels"),
        ({"threads": 0}, "at least 1"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        fit_windows(**{"windows": [[1, 2]], **arguments})


def test_a_later_process_loads_the_engine_instead_of_compiling_it():
    compile_engine()
    result = subprocess.run(
        [sys.executable, "-c", "from icualarms.forecast import arima; arima.compile_engine()"],
        env=os.environ | {"NUMBA_DEBUG_CACHE": "1"},
        capture_output=True,
        text=True,
        check=True,
    )
    assert "data loaded" in result.stdout
    assert "data saved" not in result.stdout
