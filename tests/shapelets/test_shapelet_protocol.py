"""Splits, scores and the baselines' indices."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from icualarms.evaluation.metrics import Confusion
from icualarms.shapelets.scoring import Scorer, compare, weighted_accuracy
from icualarms.shapelets.signal_quality import INDICES, beats_by_energy, quality_indices
from icualarms.shapelets.splits import Protocol, has_enough, make_splits


def alarms(true, false, patients=None):
    ids = np.arange(true + false)
    return pd.DataFrame(
        {"alarm_id": ids, "patient": ids % (patients or len(ids)), "true": ids < true}
    )


def test_the_papers_splits():
    cases = alarms(40, 221)
    splits = make_splits(cases, Protocol(), seed=0, repeat=0)
    for train, test in splits:
        assert (cases["true"][train].sum(), len(train)) == (10, 20)
        assert sorted([*train, *test]) == list(range(261))
    assert sorted(row for train, _ in splits for row in train if row < 40) == list(range(40))
    assert set(make_splits(cases, Protocol(), 0, repeat=1)[0].train) != set(splits[0].train)


def test_a_large_set_trains_on_a_sample():
    cases = alarms(1000, 3000)
    for train, _ in make_splits(cases, Protocol(max_per_class=60), seed=0, repeat=0):
        assert (cases["true"][train].sum(), len(train)) == (60, 120)


@pytest.mark.parametrize(("split_by", "apart"), [("patient", True), ("alarm", False)])
def test_known_patients_stay_on_one_side(split_by, apart):
    cases = alarms(30, 70, patients=13)
    for train, test in make_splits(cases, Protocol(4, split_by), seed=3, repeat=0):
        assert cases["true"][train].mean() == 0.5
        assert set(cases["true"][test]) == {True, False}
        assert set(cases["patient"][train]).isdisjoint(cases["patient"][test]) == apart


def test_how_many_alarms_are_enough():
    assert has_enough(alarms(8, 4), Protocol())
    for cases in (alarms(7, 50), alarms(50, 3), alarms(50, 50, patients=3), alarms(0, 9)):
        assert not has_enough(cases, Protocol())


def test_equation_7():
    counts = Confusion(tp=9, fp=6, fn=1, tn=4)
    assert weighted_accuracy(counts, beta=2) == pytest.approx((9 / 14 + 0.4) / 2)
    assert weighted_accuracy(counts, beta=3) == pytest.approx((9 / 19 + 0.4) / 2)


def decisions(cases, keep):
    """One row of `keep` per split."""
    return pd.concat(
        cases.assign(repeat=repeat, partition=0, keep=row, time=np.where(row, 250, 50))
        for repeat, row in enumerate(np.array(keep, dtype=bool))
    )


def test_means_and_deviations_by_hand():
    cases = alarms(2, 2)
    row = Scorer(cases, 0).score(decisions(cases, [[1, 1, 1, 0], [1, 0, 0, 0]])).summary()
    expected = {"tad": 75, "tad_sd": 25 * 2**0.5, "fas": 75, "earliness": 60, "wacc2": 200 / 3}
    assert {name: row[name] for name in expected} == pytest.approx(expected)


def test_repeating_a_split_does_not_narrow_the_interval():
    cases, keep = alarms(100, 100), np.arange(200) % 2
    row = Scorer(cases, 0).score(decisions(cases, [keep] * 20)).summary()
    assert (row["tad_low"], row["tad_high"]) == pytest.approx((50 - 9.8, 50 + 9.8), abs=1.5)


def test_p_value_is_the_paired_t_tests():
    cases, rng = alarms(10, 10), np.random.default_rng(0)
    keeps = [rng.random((8, 20)) < share for share in (0.8, 0.6)]
    found = compare(*(Scorer(cases, 0).score(decisions(cases, keep)) for keep in keeps), "tad")
    expected = stats.ttest_rel(*(keep[:, :10].mean(axis=1) for keep in keeps))
    assert found["p_value"] == pytest.approx(expected.pvalue)


def test_quality_indices_tell_beats_from_noise():
    clock, beats = np.arange(2500) / 125, np.arange(0.6, 19.5, 0.8)
    ecg = np.exp(-(((clock[:, None] - beats) / 0.02) ** 2)).sum(axis=1)
    noise = np.random.default_rng(0).normal(size=2500)
    clean, noisy = (dict(zip(INDICES, quality_indices(x, 125), strict=True)) for x in (ecg, noise))
    np.testing.assert_allclose(beats_by_energy(ecg) / 125, beats, atol=0.05)
    assert clean["kurtosis"] == pytest.approx(stats.kurtosis(ecg, fisher=False))
    assert clean["skewness"] == pytest.approx(stats.skew(ecg))
    assert [clean[name] for name in INDICES[4:]] == pytest.approx([1, 1, 1])
    assert noisy["qrs_power"] == pytest.approx(10 / 35, abs=0.04)
    assert noisy["no_wander"] == pytest.approx(39 / 40, abs=0.015)
    assert noisy["agreement"] < 0.9
    assert noisy["shape"] < 0.5
    assert not quality_indices(np.ones(2500), 125).any()
