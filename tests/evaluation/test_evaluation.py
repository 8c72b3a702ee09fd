import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import roc_auc_score

from icualarms.evaluation.folds import assign_folds
from icualarms.evaluation.intervals import interval, resampled_statistic, resampled_sums
from icualarms.evaluation.metrics import Confusion, roc_auc


def test_hand_worked_scores():
    counts = Confusion.of([1, 1, 1, 0, 0, 0, 0], [1, 1, 0, 1, 0, 0, 0])
    assert counts == (2, 1, 1, 3)
    assert (counts.sensitivity, counts.specificity) == (2 / 3, 3 / 4)
    assert (counts.challenge_score, counts.forecast_score) == (5 / 11, 2 / 8)


def test_keeping_all_750_challenge_alarms_scores_as_published():
    assert Confusion(tp=294, fp=456, fn=0, tn=0).challenge_score == pytest.approx(0.3920)


def test_undefined_scores_are_not_zero():
    assert np.isnan([Confusion(0, 0, 0, 5).forecast_score, roc_auc([1, 1], [0.2, 0.3])]).all()
    assert np.isnan(interval([np.nan, np.nan, 1.0])).all()


@pytest.mark.parametrize("seed", range(5))
def test_auc_equals_scikit_learns_with_ties(seed):
    rng = np.random.default_rng(seed)
    truth, score = rng.random(60) < 0.3, rng.integers(6, size=60)
    assert roc_auc(truth, score) == pytest.approx(roc_auc_score(truth, score))


@pytest.mark.parametrize("seed", range(5))
def test_folds_keep_groups_whole(seed):
    groups = np.random.default_rng(seed).integers(15, size=200)
    folds = assign_folds(groups, 5, seed, what="patients")
    assert set(folds) == set(range(5))
    assert len(set(zip(groups, folds, strict=True))) == len(set(groups))


def test_folds_spread_a_rare_class():
    rare = np.arange(50) < 5
    assert sorted(assign_folds(np.arange(50), 5, 0, strata=rare, what="records")[rare]) == [
        0,
        1,
        2,
        3,
        4,
    ]


def test_the_interval_of_a_mean_is_near_students():
    values = np.random.default_rng(0).normal(size=400)
    student = stats.ttest_1samp(values, 0).confidence_interval()
    assert interval(resampled_sums(values[:, None], 0)[:, 0] / 400) == pytest.approx(
        student, abs=0.015
    )


def test_both_bootstraps_draw_the_same_groups():
    values, groups = np.arange(12.0), np.repeat(np.arange(6), 2)
    by_case = resampled_statistic(lambda cases: values[cases].sum(), groups, 3)
    assert (by_case == resampled_sums(np.bincount(groups, values)[:, None], 3)[:, 0]).all()


@pytest.mark.parametrize("patients", range(1, 7))
def test_an_interval_needs_five_patients(patients):
    values = np.arange(float(patients))
    for resampled in (
        resampled_sums(values[:, None], 0),
        resampled_statistic(lambda cases: values[cases].sum(), values, 0),
    ):
        assert np.isnan(interval(resampled)).all() == (patients < 5)
