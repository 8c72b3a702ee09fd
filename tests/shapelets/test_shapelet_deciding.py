from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from icualarms.shapelets.classification import Evidence, match_confidence
from icualarms.shapelets.learning import SearchSettings, learn_shapelets
from icualarms.shapelets.matching import Matcher
from icualarms.shapelets.methods import EDSC, ONE_SIDED, TWO_SIDED
from icualarms.shapelets.series import DELAY_SECONDS, RATE, to_series
from icualarms.sources.waveforms.strip import Strip

# At distances 0.4, 0.3 and 0.2, a match has the confidence 1/2, 4/5 and 9/10.
SHAPELETS = pd.DataFrame(
    {"true": [False, False, True], "essential": [True, False, True]}
    | {"threshold": 0.5, "sigma": 0.1, "precision": 1.0}
)


def decision(method, level, *matches):
    """A match is a shapelet, its time, its distance, and whether it opens an occurrence."""
    table = pd.DataFrame(matches, columns=["shapelet", "time", "distance", "opens"])
    row = Evidence(SHAPELETS, table.assign(case=0), 1, 50).explain(method, level).iloc[0]
    return row["keep"], row["time"], round(float(row["confidence"]), 9), list(row["shapelets"])


def test_equations_4_and_6():
    assert match_confidence(0.2, threshold=0.5, sigma=0.4, precision=1) == pytest.approx(9 / 25)
    assert match_confidence(0.2, threshold=0.5, sigma=0.4, precision=0.75) == pytest.approx(0.27)
    assert match_confidence(0.5, threshold=0.5, sigma=0.4, precision=1) == 0


def test_the_papers_case_study():
    matches = [(0, 10, 0.4, True), (1, 12, 0.3, True), (2, 40, 0.4, True)]
    assert decision(EDSC, 0.99, *matches) == (False, 10, 0.5, [0])
    assert decision(ONE_SIDED, 0.99, *matches) == (True, 40, 0.5, [2])
    assert decision(ONE_SIDED, 0.85, *matches) == (False, 12, 0.9, [0, 1])


def test_undecided_means_true_alarm():
    for method in (ONE_SIDED, TWO_SIDED):
        keep, time, confidence, shapelets = decision(method, 0.99, (0, 10, 0.2, True))
        assert (keep, time, np.isnan(confidence), shapelets) == (True, 50, True, [])


def test_only_medscu_needs_confidence_to_keep():
    matches = [(2, 5, 0.4, True), (0, 10, 0.2, True)]
    assert decision(ONE_SIDED, 0.85, *matches) == (True, 5, 0.5, [2])
    assert decision(TWO_SIDED, 0.85, *matches) == (False, 10, 0.9, [0])
    assert decision(TWO_SIDED, 0.45, *matches) == (True, 5, 0.5, [2])


def test_a_true_match_wins_a_tie():
    assert decision(ONE_SIDED, 0.5, (0, 9, 0.2, True), (2, 9, 0.4, True))[:2] == (True, 9)


def test_edsc_ignores_equal_performers():
    assert decision(EDSC, 0.99, (1, 5, 0.2, True), (2, 9, 0.4, True)) == (True, 9, 0.5, [2])


def test_an_occurrence_counts_once_at_its_best():
    matches = [(0, 10, 0.4, True), (0, 11, 0.3, False), (0, 30, 0.4, True)]
    assert decision(ONE_SIDED, 0.7, *matches) == (False, 11, 0.8, [0])
    assert decision(ONE_SIDED, 0.85, *matches) == (False, 30, 0.9, [0])


def test_overlapping_windows_are_one_occurrence():
    ramp = np.arange(4.0)
    shapelet = pd.DataFrame({"source": [0], "start": 0, "length": 4, "threshold": 0.3})
    found = Matcher(shapelet, ramp[None]).matches(
        [np.array([0.5, 1, 2, 3, 4, 5.5, -9, -8, -7, -6])]
    )
    assert found[["time", "opens"]].to_numpy().tolist() == [[4, True], [5, False], [10, True]]


@cache
def learned():
    series = np.random.default_rng(0).normal(size=(12, 60)).cumsum(axis=1)
    shapelets = learn_shapelets(series, np.arange(12) < 6, SearchSettings(5, 20, 2))
    return shapelets, Matcher(shapelets, series)


@given(st.integers(0, 99), st.sampled_from([EDSC, TWO_SIDED, ONE_SIDED]), st.floats(0, 0.5))
def test_a_decision_is_independent_of_later_points(seed, method, level):
    shapelets, matcher = learned()
    rng = np.random.default_rng(seed)
    series = rng.normal(size=(12, 60)).cumsum(axis=1)

    def explain():
        table = Evidence(shapelets, matcher.matches(series), *series.shape).explain(method, level)
        return table.assign(shapelets=table["shapelets"].map(tuple))

    before = explain()
    later = np.arange(60) >= before["time"].to_numpy()[:, None]
    assert later.any()
    series[later] = rng.choice([0, 1, 1e6]) * rng.normal(size=later.sum())
    pd.testing.assert_frame_equal(explain(), before)


def series_of(samples, fs):
    return to_series(Strip(("V", "II"), np.array([-samples, samples]), fs, 30 * fs))


@given(st.sampled_from([125, 250, 360]), st.integers(1, 250))
def test_the_filter_looks_at_no_later_sample(fs, point):
    samples = np.random.default_rng(0).normal(size=35 * fs)
    before = series_of(samples, fs)
    samples[10 * fs + point * 20 * fs // 250 :] = 50
    after = series_of(samples, fs)
    assert after[:point].tolist() == before[:point].tolist()
    assert (after[point:] != before[point:]).all()


@pytest.mark.parametrize("fs", [125, 250])
def test_the_filter_delays_slow_waves_and_removes_fast_ones(fs):
    clock = np.arange(1, 30 * fs + 1) / fs - 10
    series = series_of(np.sin(2 * np.pi * clock) + np.sin(2 * np.pi * 11 * clock), fs)
    expected = np.sin(2 * np.pi * (np.arange(1, 251) / RATE - DELAY_SECONDS))
    np.testing.assert_allclose(series, expected, atol=0.01)
