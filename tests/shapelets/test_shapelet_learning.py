import numpy as np
import pandas as pd
import pytest

from icualarms.shapelets.classification import Evidence
from icualarms.shapelets.learning import SearchSettings, learn_shapelets
from icualarms.shapelets.matching import Matcher
from icualarms.shapelets.methods import ONE_SIDED
from shapelets import naive_shapelets as naive

PATTERNS = {True: np.sin(np.arange(20) * 1.1), False: np.abs(np.arange(20) - 9.5) / 5}


def planted(count, seed):
    rng = np.random.default_rng(seed)
    series, true = rng.normal(0, 0.1, (count, 80)), np.arange(count) % 2 == 0
    starts = rng.integers(10, 55, count)
    for values, label, start in zip(series, true, starts, strict=True):
        values[start : start + 20] += rng.uniform(2, 5) * PATTERNS[label]
    return series, true, starts


@pytest.mark.parametrize(("seed", "deviations"), [(0, 0.5), (1, 1.0), (2, 3.0)])
def test_learning_equals_the_papers_steps(seed, deviations):
    series, true = np.random.default_rng(seed).normal(size=(7, 13)), np.arange(7) < 3
    search = SearchSettings(4, 6, deviations)
    expected = naive.learn(series, true, search)
    found = learn_shapelets(series, true, search).set_index(["source", "start", "length"])
    assert sorted(found.index) == sorted(expected)
    assert found["utility"].is_monotonic_decreasing
    for column in ("threshold", "precision", "utility", "sigma", "sigma_matching"):
        wanted = [expected[key][column] for key in found.index]
        np.testing.assert_allclose(found[column], wanted, atol=1e-7)


def test_precision_is_the_matched_series_share_of_the_own_class():
    """Equation 5. The ramp's distances to the false alarms are 0, 2 and 2: threshold 4/3 - 0.12."""
    up = np.arange(5.0)
    series, true = np.array([up, up, up, -up, -up]), np.arange(5) < 2
    ramp = learn_shapelets(series, true, SearchSettings(5, 5, 0.1)).query("true").iloc[0]
    assert ramp["threshold"] == pytest.approx(4 / 3 - 0.1 * (4 / 3) ** 0.5, abs=1e-6)
    assert ramp["precision"] == pytest.approx(2 / 3)
    assert ramp["utility"] == pytest.approx(2 / (3 / 2 + 5 ** (1 / 3)))


def test_planted_shapelets_are_found_and_classify_new_series():
    series, true, starts = planted(24, seed=0)
    shapelets = learn_shapelets(series, true, SearchSettings(5, 30))
    best = shapelets.drop_duplicates("true")
    assert len(best) == 2
    for one in best.itertuples():
        begin = starts[one.source]
        assert min(one.start + one.length, begin + 20) - max(one.start, begin) >= 5

    series_to_test, truth, _ = planted(40, seed=1)
    matches = Matcher(shapelets, series).matches(series_to_test)
    verdicts = Evidence(shapelets, matches, 40, 80).decide(ONE_SIDED, 0.1)
    assert (verdicts.keep == truth).mean() >= 0.9


def test_equal_performers_are_kept_but_only_one_is_essential():
    series, true, _ = planted(8, seed=2)
    series[true] = series[0]
    found = learn_shapelets(series, true, SearchSettings(5, 20)).query("true")
    assert set(found["source"]) == set(np.flatnonzero(true))
    assert found["utility"].nunique() == found["essential"].sum() == 1


def test_flat_windows_give_one_shapelet_that_matches_only_flat_stretches():
    series, true = np.random.default_rng(3).normal(size=(8, 40)), np.arange(8) < 4
    series[~true] = 0.7
    shapelets = learn_shapelets(series, true, SearchSettings(5, 10))
    flat = shapelets[~shapelets["true"]]
    assert flat[["length", "precision"]].to_numpy().tolist() == [[5, 1]]
    assert set(Matcher(flat, series).matches(series)["case"]) == {4, 5, 6, 7}


def test_classes_that_are_alike_give_no_shapelet_and_every_alarm_is_kept():
    series = np.zeros((4, 30))
    shapelets = learn_shapelets(series, np.arange(4) < 2, SearchSettings())
    evidence = Evidence(shapelets, Matcher(shapelets, series).matches(series), 4, 30)
    assert shapelets.empty
    assert evidence.explain(ONE_SIDED, 0.0)["keep"].tolist() == [True] * 4


def test_threads_change_nothing():
    series, true, _ = planted(10, seed=4)
    results = [learn_shapelets(series, true, SearchSettings(5, 30), threads) for threads in (1, 3)]
    pd.testing.assert_frame_equal(*results, check_exact=True)
