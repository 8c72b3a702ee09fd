"""The engine's parts at a fixed order, against statsmodels."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.stattools import kpss

from benchmarks.arima_fixed_order import ORDERS, SLACK, engine_model, gain_over_statsmodels
from benchmarks.arima_windows import all_windows, distinct_windows, real_hours, simulated_hours
from icualarms.forecast.arima.differencing import choose_differences, kpss_statistic

SIMULATED = simulated_hours(chunks=20)
# statsmodels' KPSS warns about the ends of its table of p-values, and about its return type.
pytestmark = pytest.mark.filterwarnings(
    "ignore:The test statistic is outside", "ignore:kpss currently returns"
)


@pytest.fixture(scope="module")
def real(shared_data):
    return real_hours(shared_data)


def assert_equals_statsmodels(series, p, q, partial, constant, exog):
    ours = engine_model(series, p, q, constant=constant, exog=exog, partial=partial)
    regressors = [(np.ones(len(series) + 1), ours.mean)] * constant
    regressors += [] if exog is None else [(exog, ours.slope)]
    columns = np.array([column for column, _ in regressors]).T
    past, following = (columns[:-1], columns[-1:]) if regressors else (None, None)
    parameters = [*(value for _, value in regressors), *ours.ar, *ours.ma, ours.variance]
    theirs = SARIMAX(series, past, order=(p, 0, q)).filter(parameters, cov_type="none")
    assert ours.log_likelihood == pytest.approx(theirs.llf, abs=1e-6, rel=0)
    assert ours.forecast == pytest.approx(theirs.forecast(1, exog=following)[0], abs=1e-6, rel=0)


@pytest.mark.parametrize("with_input", [False, True])
@pytest.mark.parametrize("constant", [False, True])
@pytest.mark.parametrize("lags", [12, 30])
def test_likelihood_and_forecast_equal_statsmodels_at_every_order(lags, constant, with_input):
    rng = np.random.default_rng(lags)
    for (p, q), row in zip(np.ndindex(6, 6), distinct_windows(SIMULATED, lags), strict=False):
        row = row if constant else np.diff(row)
        exog = row + rng.normal(0, 5, len(row)) if with_input else None
        assert_equals_statsmodels(row[:-1], p, q, rng.uniform(-0.8, 0.8, p + q), constant, exog)


@pytest.mark.parametrize("lags", [12, 30])
def test_likelihood_equals_statsmodels_at_the_optima_of_real_windows(real, lags):
    for row, (p, d, q) in zip(distinct_windows(real, lags), ORDERS[:3] * 15, strict=False):
        assert_equals_statsmodels(np.diff(row[:-1], d), p, q, None, True, None)


def test_the_closed_forms_maximise_statsmodels_likelihood():
    row = distinct_windows(SIMULATED, 30)[0]
    exog = row + np.random.default_rng(0).normal(0, 5, len(row))
    ours = engine_model(row[:-1], 2, 1, exog=exog, partial=[0.5, -0.3, 0.4])
    model = SARIMAX(row[:-1], np.column_stack([np.ones(30), exog[:-1]]), order=(2, 0, 1))
    score = model.score(np.array([ours.mean, ours.slope, *ours.ar, *ours.ma, ours.variance]))
    assert score[[0, 1, -1]] == pytest.approx(0, abs=1e-6)


def test_the_optimum_is_as_good_as_statsmodels_on_real_windows(real):
    for lags in (12, 30):
        cases = zip(distinct_windows(real, lags), ORDERS * 5, strict=False)
        gains = np.array([gain_over_statsmodels(row[:-1], order) for row, order in cases])
        assert np.mean(gains >= -SLACK) >= 0.95


def test_the_optimum_is_as_good_as_statsmodels_on_real_windows_with_an_input(real):
    highest, median = (all_windows(real, 30, column) for column in ("max", "median"))
    differing = np.flatnonzero((highest != median)[:, :-1].sum(axis=1) >= 2)
    cases = zip(np.random.default_rng(0).permutation(differing), ORDERS * 3, strict=False)
    gains = [gain_over_statsmodels(highest[i, :-1], order, median[i]) for i, order in cases]
    assert np.mean(np.array(gains) >= -SLACK) >= 0.95


def test_the_optimum_is_as_good_as_statsmodels_on_simulated_windows():
    cases = zip(distinct_windows(SIMULATED, 30), ORDERS * 3, strict=False)
    gains = np.array([gain_over_statsmodels(row[:-1], order) for row, order in cases])
    assert np.mean(gains >= -SLACK) >= 0.95


@given(st.integers(0, 2**32), st.integers(1, 5), st.integers(1, 5))
def test_the_root_test_agrees_with_finding_the_roots(seed, p, q):
    rng = np.random.default_rng(seed)
    model = engine_model(rng.normal(size=30), p, q, partial=rng.uniform(-0.97, 0.97, p + q))
    inverse_roots = np.concatenate([np.roots([1, *-model.ar]), np.roots([1, *model.ma])])
    assert model.safe == (np.abs(inverse_roots).max() < 0.99)


@pytest.mark.parametrize(("lags", "bandwidth"), [(12, 2), (30, 2), (48, 3)])
def test_kpss_equals_statsmodels(lags, bandwidth):
    windows = distinct_windows(SIMULATED, lags)[:40, :-1]
    expected = [kpss(window, nlags=bandwidth)[0] for window in windows]
    assert kpss_statistic(windows) == pytest.approx(expected, rel=1e-10)


def test_differencing_stops_when_statsmodels_kpss_passes():
    noise = np.random.default_rng(0).normal(size=(20, 30))
    windows = np.vstack([noise, noise.cumsum(axis=1), noise.cumsum(axis=1).cumsum(axis=1)])
    expected = [
        next((d for d in (0, 1) if kpss(np.diff(window, d), nlags=2)[1] >= 0.05), 2)
        for window in windows
    ]
    assert set(expected) == {0, 1, 2}
    assert choose_differences(windows, None).tolist() == expected


def test_a_trend_that_the_input_explains_is_not_differenced():
    noise = np.random.default_rng(0).normal(size=(2, 31))
    exog = (np.arange(31.0) + noise[0])[None]
    window = (2 * exog + noise[1])[:, :-1]
    assert choose_differences(window, None) == 1
    assert choose_differences(window, exog) == 0
