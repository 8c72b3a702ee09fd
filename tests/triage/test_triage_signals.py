"""Beats, measurements and reasons, against rhythms that the tests plant."""

from dataclasses import replace

import numpy as np
import pytest

from icualarms.sources.simulation.waveforms import simulate_strip
from icualarms.triage.decision.reasons import explain
from icualarms.triage.evidence.findings import examine
from icualarms.triage.evidence.rhythms import find_run
from icualarms.triage.model import load_detector


def steady(rate, stop=-0.5):
    return np.arange(stop, -59.5, -60 / rate)[::-1]


def reason(strip, alarm_type, kept):
    findings = examine(strip, load_detector())
    return explain(strip, findings, alarm_type, findings.weigh(alarm_type)[1], kept)


@pytest.mark.parametrize(("rate", "fs"), [(32, 250), (75, 100), (75, 360), (110, 500), (160, 125)])
def test_every_planted_beat_is_found_and_no_other(planted, detector, rate, fs):
    beats = steady(rate)
    beats = beats + np.random.default_rng(1).uniform(-0.06, 0.06, len(beats)) * 60 / rate
    lead, pulse = examine(planted(beats, fs), detector).channels
    since = beats[beats > -30][0]
    for channel, delay in ((lead, 0), (pulse, 0.2)):
        found = channel.beats.since(since + delay - 0.1).time
        np.testing.assert_allclose(found, beats[beats >= since] + delay, atol=0.06)


@pytest.mark.parametrize("hum", [50, 60])
def test_mains_hum_hides_no_beat(planted, detector, hum):
    clean = planted(steady(70))
    wave = 0.3 * np.sin(2 * np.pi * hum * np.arange(clean.alarm_index) / clean.fs)
    humming = replace(clean, samples=clean.samples + wave)
    found = examine(humming, detector).channels[0].beats.since(-20).time
    np.testing.assert_allclose(found, steady(70)[steady(70) > -20], atol=0.05)


def test_the_ripple_of_an_idle_sensor_is_no_pulse(planted, detector):
    strip = planted(steady(70))
    strip.samples[1, 2000:] = 80 + 0.02 * np.sin(np.arange(strip.alarm_index - 2000) / 10)
    alone = replace(strip, channels=("X", "ABP"))
    assert not examine(alone, detector).weigh("ASY")[1].witness


def test_a_pulse_through_a_loose_lead_is_the_reason_to_suppress(planted):
    strip = planted(steady(78))
    strip.samples[0, -2000:] = 0
    assert reason(strip, "ASY", kept=False) == (
        "regular pulse on ABP at 78/min throughout the last 14 s; "
        "signal partly flat or missing on II"
    )


def test_a_pause_is_reported_with_its_length_and_place(planted):
    strip = planted([*steady(70, stop=-7), -1.5, -0.6])
    lead = replace(strip, channels=("II",), samples=strip.samples[:1])
    expected = "no beat found on II for 5.5 s, from 7.0 to 1.5 s before the alarm"
    assert reason(lead, "ASY", kept=True).startswith(f"{expected}; no channel refutes the alarm")


@pytest.mark.parametrize(
    ("alarm_type", "rate", "words"),
    [
        ("EBR", 35, "extreme bradycardia on II at 35/min"),
        ("ETC", 150, "extreme tachycardia on II at 150/min"),
    ],
)
def test_an_extreme_rate_is_quoted(planted, alarm_type, rate, words):
    assert words in reason(planted(steady(rate)), alarm_type, kept=True)


def test_an_uneven_rhythm_is_not_called_regular(planted):
    beats = np.delete(steady(80), -5)
    text = reason(planted(beats), "ASY", kept=False)
    assert "regular" not in text
    assert "never more than 1.5 s apart" in text


def test_a_ventricular_run_is_found_where_it_was_planted(planted, detector):
    strip = planted([*steady(70, stop=-6), -1.5, -0.6])
    lag = np.arange(-strip.alarm_index, 0) / strip.fs - np.arange(-5.4, -2.5, 0.4)[:, None]
    strip.samples[0] -= 1.4 * np.exp(-0.5 * (lag / 0.045) ** 2).sum(axis=0)
    run = find_run(examine(strip, detector).channels[0], -13)
    assert run.rate == pytest.approx(150, abs=3)
    assert -5.5 < run.start < run.stop < -2.3
    assert reason(strip, "VTA", kept=True).startswith("a ventricular run on II")


def test_a_record_that_ends_at_the_alarm_is_the_same_in_both_settings(detector):
    whole = simulate_strip("VTA", True, 0)
    cut = whole.window(90).window(90, 30)
    realtime = examine(whole, detector).weigh("VTA")[0]
    assert examine(cut, detector, 4).weigh("VTA")[0] == realtime
    assert examine(whole, detector, 4).weigh("VTA")[0] != realtime
