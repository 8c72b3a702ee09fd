"""Alarms whose logged time may be off."""

from dataclasses import replace

import numpy as np
import pytest
import wfdb

from icualarms import triage_records
from icualarms.sources.simulation.waveforms import simulate_strip
from icualarms.triage.judging import judge


def logged_at(strip, second):
    """The planted strips end at 0, so `second` is negative."""
    return replace(strip, alarm_index=strip.samples.shape[1] + round(second * strip.fs))


@pytest.fixture(scope="module")
def doubting(model):
    """It suppresses every alarm that has a witness."""
    return replace(model, decision=replace(model.decision, slope=0, intercept=-20))


@pytest.fixture(scope="module")
def pause(planted):
    """No beat from -26 s to -21 s, so that a monitor sounds at -22 s."""
    beats = np.arange(-59.6, 0, 0.8)
    return planted(beats[(beats < -25.9) | (beats > -21)], fs=125)


@pytest.mark.parametrize(("logged", "error", "side"), [(-27, 5, "later"), (-5, 18, "ends")])
def test_an_asystole_at_the_wrong_time_is_kept_given_the_error(
    doubting, pause, logged, error, side
):
    strip = logged_at(pause, logged)
    assert judge(strip, "ASY", doubting).verdict == "suppress"
    judged = judge(strip, "ASY", doubting, time_error=error)
    assert (judged.verdict, judged.cells()["witness"]) == ("keep", "")
    assert f" {side}" in judged.reason[:30]


def test_a_time_that_is_late_is_caught_too(doubting, planted):
    beats = np.arange(-59.6, 0, 0.8)
    strip = logged_at(planted(beats[(beats < -29) | (beats > -24)], fs=125), -7)
    assert judge(strip, "ASY", doubting).verdict == "suppress"
    assert " s earlier: no beat found" in judge(strip, "ASY", doubting, time_error=7).reason


@pytest.mark.parametrize("seed", range(6))
def test_an_alarm_is_suppressed_only_if_it_is_at_every_time(model, seed):
    alarm_type = ("ASY", "VTA", "EBR")[seed % 3]
    strip = simulate_strip(alarm_type, False, seed)
    moved = [replace(strip, alarm_index=strip.alarm_index + 250 * shift) for shift in range(-2, 3)]
    alone = [judge(each, alarm_type, model) for each in moved]
    judged = judge(strip, alarm_type, model, time_error=2)
    assert (judged.verdict == "keep") == any(each.verdict == "keep" for each in alone)
    if alone[2].verdict == "suppress":
        assert judged.probability == max(each.probability for each in alone)


def test_the_larger_of_the_column_and_the_option_holds(model, pause, tmp_path):
    wfdb.wrsamp(
        "r", 125, ["mV", "mmHg"], ["II", "ABP"], pause.samples.T, fmt=["16"] * 2, write_dir=tmp_path
    )
    rows = ["record,time,alarm_type,time_error", "r,31,ASY,", "r,32,ASY,0", "r,33,ASY,5"]
    (tmp_path / "labels.csv").write_text("\n".join([*rows, "r,58,ASY,1e12"]))
    assert triage_records(tmp_path, model)["verdict"].tolist() == ["suppress"] * 2 + ["keep"] * 2
    assert set(triage_records(tmp_path, model, time_error=7)["verdict"]) == {"keep"}
