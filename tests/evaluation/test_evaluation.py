import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import average_precision_score, roc_auc_score

from icualarms.evaluation.binomial import exact_interval
from icualarms.evaluation.folds import assign_folds
from icualarms.evaluation.intervals import Bootstrap, interval, over_seeds, seed_columns
from icualarms.evaluation.metrics import Confusion, roc_auc
from icualarms.evaluation.rows import mean_rows, with_intervals
from icualarms.evaluation.tuning import tuned_rows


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


@pytest.mark.parametrize("patients", [400, 5000])
def test_the_interval_of_a_mean_is_near_students_with_and_without_bundles(patients):
    values, ids = np.random.default_rng(0).normal(size=patients), np.arange(patients)
    student = stats.ttest_1samp(values, 0).confidence_interval()
    means = Bootstrap(ids, 0).sums(ids, values) / patients
    assert interval(means[1:]) == pytest.approx(student, abs=0.3 / np.sqrt(patients))


def test_every_draw_equals_the_score_of_its_repeated_cases():
    rng = np.random.default_rng(0)
    patients, true = rng.integers(20, size=300), rng.random(300) < 0.5
    risk = (rng.random(300) + true / 3).round(2)
    bootstrap = Bootstrap(patients, 3)
    ranking = bootstrap.ranking(patients, true, risk)
    counts = np.array(bootstrap.confusion(patients, true, risk > 0.6))
    for draw, times in enumerate(bootstrap.sums(range(20), np.eye(20))[:10].astype(int)):
        cases = np.repeat(np.arange(300), times[patients])
        drawn = true[cases], risk[cases]
        assert ranking["auc"][draw] == pytest.approx(roc_auc_score(*drawn))
        assert ranking["average_precision"][draw] == pytest.approx(average_precision_score(*drawn))
        assert tuple(counts[:, draw]) == Confusion.of(true[cases], risk[cases] > 0.6)


@pytest.mark.parametrize("patients", range(7))
def test_an_interval_needs_five_patients(patients):
    ids = np.arange(patients)
    draws = Bootstrap(ids, 0).sums(ids, ids)
    assert np.isnan(interval(draws[1:])).all() == (patients < 5)


def test_resampling_seeds_adds_their_variance_and_keeps_pairs():
    patients = np.append(0, np.random.default_rng(0).normal(0, 0.1, 1000))
    shifts = np.array([0, 0.2, 0.5, 0.1, 0.7])
    draws = over_seeds([patients + shift for shift in shifts])
    assert draws[0] == pytest.approx(shifts.mean())
    assert draws[1:].var() == pytest.approx(0.1**2 + shifts.var() / 5, rel=0.15)
    assert over_seeds([patients + shift + 1 for shift in shifts]) - draws == pytest.approx(1)
    assert over_seeds([patients, patients * np.nan])[0] == 0
    assert seed_columns([1, 2, 3]) == {"seeds": 3, "seed_sd": 1}


@pytest.mark.parametrize(("hits", "trials"), [(0, 7), (3, 7), (7, 7), (293, 294)])
def test_the_exact_interval_equals_scipys(hits, trials):
    expected = stats.binomtest(hits, trials).proportion_ci(0.9)
    assert exact_interval(hits, trials, 0.9) == pytest.approx(expected)
    assert np.isnan(exact_interval(0, 0)).all()


def test_the_mean_row_keeps_names_and_whole_numbers():
    rows = [{"model": "a", "cases": 7, "tp": tp, "score": np.full(9, tp / 10)} for tp in (1, 2)]
    mean = with_intervals(mean_rows(rows, ["model"], "score")[0])
    assert [mean[name] for name in ("model", "cases", "tp", "seeds")] == ["a", 7, 1.5, 2]
    assert [mean["score"], mean["seed_sd"]] == pytest.approx([0.15, 0.1 / np.sqrt(2)])


def test_each_fold_takes_the_value_with_the_best_inner_score():
    table = pd.DataFrame({"model": [*"aaabbb"], "fold": [0, 1, 2] * 2}, index=[0, 1, 2] * 2)
    scored = table.assign(inner_score=[0.5, np.nan, 0.2, 0.4, 0.1, 0.2])
    assert tuned_rows(scored, ["fold"]).sort_index()["model"].tolist() == [*"aba"]
    assert tuned_rows(table, ["fold"])["model"].tolist() == [*"aaa"]
