"""The middle answer: which alarms are lowered, and how its cut-off is chosen."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from icualarms.sources.simulation.waveforms import simulate_strip
from icualarms.triage.benchmark import validation
from icualarms.triage.decision.calibration import lowering_cutoff
from icualarms.triage.judging import judge
from icualarms.triage.model import TriageModel

BEATS = np.arange(-59.6, 0, 0.8)
WITH_PAUSE = BEATS[(BEATS < -9) | (BEATS > -5)]


@pytest.fixture(scope="module")
def doubting(model):
    """It takes every alarm for false."""
    return replace(model, decision=replace(model.decision, slope=0, intercept=-9, lower_below=0.5))


def only(strip, name):
    return replace(strip, channels=(name,), samples=strip.samples[[strip.channels.index(name)]])


def test_an_unlikely_alarm_is_suppressed_with_a_witness_and_lowered_without(doubting, planted):
    assert judge(planted(BEATS), "ASY", doubting).advice == "suppress"
    strip = only(planted(WITH_PAUSE), "II")
    cells = judge(strip, "ASY", doubting).cells()
    assert (cells["advice"], cells["verdict"], cells["witness"]) == ("lower", "keep", "")
    believing = replace(doubting, decision=replace(doubting.decision, intercept=1))
    assert judge(strip, "ASY", believing).advice == "sound"


def test_a_veto_a_useless_signal_or_the_lack_of_a_lead_always_sounds(doubting, planted):
    vetoed = judge(simulate_strip("VTA", True, 100), "VTA", doubting)
    assert vetoed.search.veto
    assert vetoed.advice == "sound"
    strip = planted(BEATS)
    for damaged in (replace(strip, samples=strip.samples * np.nan), only(strip, "ABP")):
        assert judge(damaged, "VTA", doubting).advice == "sound"


def test_with_a_time_error_the_most_cautious_time_gives_the_advice(doubting, planted):
    strip = only(planted(WITH_PAUSE), "II")
    assert judge(strip, "ASY", doubting, time_error=1).advice == "sound"  # it ends too soon
    early = replace(strip, alarm_index=59 * 250)
    assert judge(early, "ASY", doubting, time_error=1).advice == "lower"
    # Half a second earlier, too little signal precedes the alarm.
    short = replace(strip, samples=strip.samples[:, -6300:], alarm_index=6050)
    assert judge(short, "ASY", doubting).advice == "lower"
    assert judge(short, "ASY", doubting, time_error=1).advice == "sound"
    before = replace(strip, alarm_index=50 * 250)
    assert judge(before, "ASY", doubting).advice == "suppress"
    assert judge(before, "ASY", doubting, time_error=5).advice == "lower"


@pytest.mark.parametrize("folder", ["stored_v1", "stored_v1_features_2"])
def test_a_model_stored_without_the_cutoff_lowers_nothing(folder, planted):
    stored = TriageModel.load(Path(__file__).with_name(folder))
    stored = replace(stored, decision=replace(stored.decision, slope=0, intercept=-9))
    assert judge(only(planted(WITH_PAUSE), "II"), "ASY", stored).advice == "sound"


def test_the_cutoff_lowers_under_two_in_a_hundred_new_true_alarms():
    rng = np.random.default_rng(0)
    # Of uniform probabilities, the share under a cut-off is the cut-off.
    for count in (70, 190, 1000):
        lowered = np.mean([lowering_cutoff(rng.random(count)) for _ in range(300)])
        assert 0.009 < lowered < 0.017


def test_too_few_true_alarms_give_no_cutoff_and_it_never_passes_a_half():
    assert lowering_cutoff(np.full(65, 0.9)) == 0
    assert lowering_cutoff(np.full(3 * 65, 0.9), seeds=3) == 0
    assert lowering_cutoff(np.full(66, 0.9)) == 0.5


def test_derived_alarms_and_those_that_always_sound_do_not_move_the_cutoff():
    raw = np.r_[0.1, 0.15, 0.2, 0.3, np.full(98, 0.9), np.full(100, 0.05)]
    number = np.arange(len(raw))
    rows = pd.DataFrame({"raw": raw, "true": number < 102, "view": "realtime", "always_kept": True})
    rows = rows.assign(derived=number == 0, never_lowered=number == 1)
    decision = validation.decide(rows, 0.99)
    assert decision.lower_below == pytest.approx(decision.probability(0.2))


def test_the_shipped_model_lowers_alarms_and_trained_on_the_listed_records():
    shipped = TriageModel.load()
    assert shipped.decision.cutoff("score") < shipped.decision.lower_below <= 0.5
    listed = pd.read_csv(Path(__file__).parents[2] / "docs/triage-records.csv", dtype=str)
    assert set(listed.query("classifier == '1'")["record"]) == set(shipped.training_records)
    names = listed["set"] + "/" + listed["record"]
    assert set(names[listed["detector"] == "1"]) == set(shipped.detector.records)
