"""The witness rule: what refutes an alarm, and what never can. Every signal is made here."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from icualarms.sources.waveforms.strip import ALARM_TYPES, Strip
from icualarms.triage.benchmark.faults import FAULTS
from icualarms.triage.benchmark.noise import load_noise
from icualarms.triage.evidence.findings import examine
from icualarms.triage.judging import judge
from icualarms.triage.model import TriageModel, load_detector

FS = 250
TIMES = np.arange(-60 * FS, 0) / FS
LETHAL = ["asystole", "standstill", "bradycardia", "run", "lasting run", "fibrillation", "fine"]


def train(rng, rate, start=-60.5, stop=-0.1):
    beats = start + np.cumsum(60 / rate * rng.uniform(0.97, 1.03, 300))
    return beats[beats < stop]


def bells(beats, *shapes):
    """A sum of bells after each beat, each with its delay, width and height."""
    lags = np.arange(-FS, FS + 1) / FS
    shape = sum(height * np.exp(-0.5 * ((lags - at) / width) ** 2) for at, width, height in shapes)
    spikes = np.histogram(beats, len(TIMES), (-60, 0))[0]
    return signal.fftconvolve(spikes, shape, "same")


def band_noise(rng, low, high):
    sections = signal.butter(2, [low, high], "band", fs=FS, output="sos")
    noise = signal.sosfilt(sections, rng.normal(size=len(TIMES)))
    return noise / noise.std()


def heart(rng, beats, ecg=0):
    """Leads II and V and a pressure, with a conducted beat at each time. `ecg` is added."""
    conducted = bells(beats, (-0.15, 0.025, 0.12), (0, 0.012, 1), (0.03, 0.01, -0.3))
    lead = conducted + bells(beats, (0.24, 0.04, 0.3)) + ecg
    pressure = 40 + bells(beats, (0.22, 0.045, 35), (0.34, 0.1, 25))
    samples = np.array([lead, -0.7 * lead, pressure]) + rng.normal(0, 0.01, (3, len(TIMES)))
    return Strip(("II", "V", "ABP"), samples, FS, len(TIMES))


def lethal(name, rng):
    """A true alarm, and its type."""
    onset = rng.uniform(-9, -6)
    before = train(rng, rng.uniform(60, 95), stop=onset)

    def wide(start):
        return bells(train(rng, rng.uniform(130, 200), start), (0, 0.05, -1.2), (0.17, 0.06, 0.6))

    match name:
        case "asystole":
            return heart(rng, before), "ASY"
        case "standstill":
            return heart(rng, before, bells(train(rng, 75, onset), (0, 0.025, 0.15))), "ASY"
        case "bradycardia":
            return heart(rng, train(rng, rng.uniform(28, 37))), "EBR"
        case "run":
            return heart(rng, before, wide(onset)), "VTA"
        case "lasting run":
            return heart(rng, [], wide(-61)), "VTA"
        case "fibrillation":
            return heart(rng, before, 0.4 * band_noise(rng, 3.5, 6) * (onset < TIMES)), "VFB"
    return heart(rng, [], 0.05 * band_noise(rng, 4, 8)), "VFB"


def with_leads(strip, wave):
    return replace(strip, samples=strip.samples + np.outer([1, 1, 0], wave))


def has_witness(strip, alarm_type):
    return bool(examine(strip, load_detector()).weigh(alarm_type)[1].witness)


@pytest.mark.parametrize("alarm_type", ALARM_TYPES)
def test_an_ordinary_rhythm_refutes_every_alarm_on_the_channel_that_shows_it(model, alarm_type):
    rng = np.random.default_rng(0)
    strip = heart(rng, train(rng, 72))
    strip.samples[0, -12 * FS :] = 2 * band_noise(rng, 1, 12)[-12 * FS :]
    strip.samples[2, -5 * FS :] = np.nan
    judged = judge(strip, alarm_type, model, cutoff=1)
    assert judged.cells()["witness"] == "V"
    assert "beats on V at 72/min" in judged.reason


def test_beats_are_followed_through_movement():
    rng = np.random.default_rng(1)
    strip = heart(rng, train(rng, 80))
    moved = with_leads(strip, 0.7 * band_noise(rng, 1, 3) * (TIMES > -6))
    assert has_witness(replace(moved, channels=("II", "V", "CVP")), "VTA")


def test_pacing_that_captures_is_a_witness():
    rng, beats = np.random.default_rng(2), np.arange(-59.9, 0, 0.85)
    paced = bells(beats, (0, 0.002, 3), (0.08, 0.035, -1), (0.33, 0.06, 0.45))
    assert has_witness(heart(rng, [], paced), "ASY")


@pytest.mark.parametrize("name", LETHAL)
def test_no_ordinary_fault_makes_a_witness(name):
    rng, noise = np.random.default_rng(LETHAL.index(name)), load_noise()
    strip, alarm_type = lethal(name, rng)
    assert not has_witness(strip, alarm_type)
    for fault in rng.choice(list(FAULTS), 8, replace=False):
        assert not has_witness(FAULTS[fault].apply(strip, rng, noise), alarm_type), fault


@pytest.mark.parametrize("name", LETHAL)
def test_pacing_of_any_shape_makes_no_witness(name):
    rng, lags = np.random.default_rng(LETHAL.index(name)), np.arange(FS // 2) / FS
    shapes = {
        "wide": lags < 0.02,
        "biphasic": 1.0 * (lags < 0.008) - ((lags >= 0.008) & (lags < 0.016)),
        "with a tail": np.where(lags == 0, 1, -0.3 * np.exp(-lags / 0.08)),
        "two chambers": (lags < 0.008) | (np.abs(lags - 0.17) < 0.005),
        "smoothed": np.exp(-0.5 * ((lags - 0.03) / 0.007) ** 2),
    }
    for shape, spike in shapes.items():
        strip, alarm_type = lethal(name, rng)
        times = np.arange(rng.choice([-60, -20, -8]) + rng.random(), 0, 60 / rng.uniform(50, 100))
        spikes = np.convolve(np.histogram(times, len(TIMES), (-60, 0))[0], spike)[: len(TIMES)]
        paced = with_leads(strip, rng.choice([-4, -1, 0.5, 2]) * spikes)
        assert not has_witness(paced, alarm_type), shape


@pytest.mark.parametrize("seed", range(20))
def test_a_hole_that_could_hide_the_event_takes_every_witness(seed):
    rng, alarm_type = np.random.default_rng(seed), ALARM_TYPES[seed % 5]
    strip = heart(rng, train(rng, rng.uniform(55, 95)))
    assert has_witness(strip, alarm_type)
    end = rng.uniform(-5, 0)
    hole = (end - {"VTA": 2.7, "EBR": 6}.get(alarm_type, 4) < TIMES) & (end > TIMES)
    for row in strip.samples:
        noise = row.mean() + 2 * row.std() * band_noise(rng, 1, 20)[hole]
        row[hole] = [np.nan, row.mean(), noise, row.max()][seed // 5]
    assert not has_witness(strip, alarm_type)


@pytest.mark.parametrize("seed", range(6))
def test_noise_on_a_pulse_sensor_is_no_pulse(seed):
    rng = np.random.default_rng(seed)
    strip, _ = lethal("asystole", rng)
    strip.samples[2] = band_noise(rng, *[(0.5, 5), (1, 2), (1.2, 1.4)][seed % 3])
    assert not has_witness(strip, "ASY")


@pytest.mark.parametrize("share", [0.1, 0.2, 0.3, 0.5])
def test_calibration_pulses_are_no_beats(share):
    strip, _ = lethal("asystole", np.random.default_rng(0))
    assert not has_witness(with_leads(strip, 1.0 * (share > 1.1 * TIMES % 1)), "ASY")


@pytest.mark.parametrize(("rate", "refutes"), [(35, False), (70, True)])
def test_broad_beats_refute_asystole_unless_they_are_agonal(rate, refutes):
    rng = np.random.default_rng(0)
    broad = bells(train(rng, rate), (0, 0.045, -1), (0.3, 0.06, 0.5))
    assert has_witness(heart(rng, [], broad), "ASY") == refutes


@pytest.mark.parametrize("alarm_type", ["ETC", "VTA"])
def test_a_lead_whose_usual_beats_suddenly_race_is_no_witness(alarm_type):
    rng = np.random.default_rng(0)
    before = train(rng, 75, stop=-3)
    strip = heart(rng, [*before, *train(rng, 170, before[-1])])
    assert not has_witness(replace(strip, channels=("II", "V", "CVP")), alarm_type)


def test_a_pulse_that_skips_or_has_no_lead_beside_it_does_not_refute_a_run():
    rng = np.random.default_rng(0)
    beats = train(rng, 80)
    whole, skipping = (heart(rng, each) for each in (beats, np.delete(beats, -5)))
    whole.samples[:2] = skipping.samples[:2] = band_noise(rng, 10, 40)
    assert has_witness(whole, "VTA")
    assert not has_witness(replace(whole, channels=("X", "Y", "ABP")), "VTA")
    assert not has_witness(skipping, "VTA")


def test_chest_compressions_are_no_witness():
    rng = np.random.default_rng(0)
    pushes = train(rng, 110)
    strip = heart(rng, pushes)
    strip.samples[:2] = heart(rng, [], bells(pushes, (0.1, 0.09, 2))).samples[:2]
    assert not has_witness(strip, "ASY")


def test_a_pause_that_is_still_running_is_no_refutation():
    rng = np.random.default_rng(0)
    assert not has_witness(heart(rng, train(rng, 100, stop=-1.8)), "ASY")


@pytest.mark.parametrize("stored", [None, Path(__file__).with_name("stored_v1")])
def test_only_the_named_cutoffs_ask_for_a_witness(stored):
    """Whatever the model believes: here it would suppress every alarm."""
    model = TriageModel.load(stored)
    doubting = replace(model, decision=replace(model.decision, slope=0, intercept=-20))
    rng = np.random.default_rng(0)
    refuted, unrefuted = heart(rng, train(rng, 70)), lethal("run", rng)[0]
    for cutoff, verdict in {
        "score": "keep",
        "sensitive": "keep",
        0.1: "suppress",
        0: "keep",
    }.items():
        assert judge(unrefuted, "VTA", doubting, cutoff).verdict == verdict
    assert judge(refuted, "VTA", doubting).verdict == "suppress"


def test_ignored_and_namesake_channels_are_named(model):
    rng = np.random.default_rng(0)
    strip = replace(heart(rng, train(rng, 70)), channels=("ECG", "ECG", "Input 3"))
    strip.samples[0] = 0
    reason = judge(strip, "ASY", model, cutoff=1).reason
    assert "beats on ECG#2" in reason
    assert reason.endswith("channels ignored: Input 3")


def noisy_in_turns(rng, strip):
    """Lead II is lost in noise early in the span, and lead V late. There is no pulse wave."""
    for row, (start, stop) in enumerate([(-13, -8), (-5.5, -0.5)]):
        hole = (start < TIMES) & (stop > TIMES)
        strip.samples[row, hole] = 2 * band_noise(rng, 1, 20)[hole]
    return replace(strip, channels=("II", "V", "CVP"))


@pytest.mark.parametrize("alarm_type", ["ASY", "EBR", "VTA", "VFB"])
def test_leads_that_agree_cover_the_span_together(model, alarm_type):
    rng = np.random.default_rng(0)
    strip = noisy_in_turns(rng, heart(rng, train(rng, 72)))
    assert judge(strip, alarm_type, model).cells()["witness"] in ("II+V", "V+II")
    for alone in (("II", "X", "CVP"), ("X", "V", "CVP")):
        assert not has_witness(replace(strip, channels=alone), alarm_type)


def test_leads_that_disagree_do_not():
    rng = np.random.default_rng(0)
    strip = heart(rng, train(rng, 72))
    strip.samples[1] = heart(rng, train(rng, 55)).samples[1]
    assert not has_witness(noisy_in_turns(rng, strip), "ASY")


@pytest.mark.parametrize("alarm_type", ["ASY", "VTA"])
@pytest.mark.parametrize("stop", [0, -9])
def test_a_run_at_the_usual_rate_on_one_clean_lead_overrules_the_other_channels(
    model, alarm_type, stop
):
    rng = np.random.default_rng(0)
    beats = train(rng, 108)
    strip, run = heart(rng, beats), beats[beats < stop][-5:]
    assert has_witness(strip, alarm_type)
    wide = bells(run, (0, 0.05, -1.2), (0.17, 0.06, 0.6))
    strip.samples[0] = heart(rng, np.setdiff1d(beats, run), wide).samples[0]
    judged = judge(strip, alarm_type, model)
    assert (judged.verdict, judged.cells()["witness"]) == ("keep", "")
    assert re.match(r"a ventricular run on II at 1[01]\d/min, .* which overrules", judged.reason)
    assert judged.cells()["other_arrhythmia"] == ("VTA" if alarm_type == "ASY" else "")


def test_pulses_that_far_outnumber_a_clean_leads_beats_are_no_witness():
    rng = np.random.default_rng(0)
    strip = heart(rng, train(rng, 30))
    strip.samples[2] = heart(rng, train(rng, 84)).samples[2]
    assert has_witness(replace(strip, channels=("X", "Y", "ABP")), "EBR")
    assert not has_witness(strip, "EBR")


@pytest.mark.parametrize(
    ("rate", "other", "words"),
    [(33, "EBR", "extreme bradycardia"), (160, "ETC", "extreme tachycardia"), (70, "", "regular")],
)
def test_another_arrhythmia_is_named_and_kept_if_asked(model, rate, other, words):
    rng = np.random.default_rng(0)
    strip = heart(rng, train(rng, rate))
    doubting = replace(model, decision=replace(model.decision, slope=0, intercept=-20))
    judged = judge(strip, "ASY", doubting)
    assert (judged.verdict, judged.cells()["other_arrhythmia"]) == ("suppress", other)
    assert words in judged.reason
    cautious = judge(strip, "ASY", doubting, keep_other_arrhythmias=True)
    assert cautious.verdict == ("keep" if other else "suppress")


@pytest.mark.parametrize("seed", range(4))
def test_spikes_that_look_like_complexes_lack_their_t_waves(seed):
    rng = np.random.default_rng(seed)
    spikes = bells(train(rng, rng.uniform(50, 110)), (0, 0.012, 1))
    assert not has_witness(heart(rng, [], spikes + 0.08 * band_noise(rng, 1, 8)), "ASY")


def test_a_clean_pulse_that_stops_overrules_the_leads(model):
    rng = np.random.default_rng(0)
    beats = train(rng, 72)
    strip = heart(rng, beats)
    pumped = np.histogram(beats[beats < -5], len(TIMES), (-60, 0))[0]
    lags = np.arange(10 * FS) / FS
    strip.samples[2] = np.convolve(pumped, np.exp(-lags / 2) - np.exp(-lags / 0.06))[: len(TIMES)]
    judged = judge(strip, "ASY", model)
    assert judged.verdict == "keep"
    assert re.match(r"no pulse found on ABP for [56]\.\d s, .* which overrules", judged.reason)


@pytest.mark.parametrize("width", [0.012, 0.018, 0.025])
def test_p_waves_after_broad_beats_are_no_witness(width):
    rng = np.random.default_rng(0)
    broad = bells(train(rng, 80, stop=-5), (0, 0.045, -1), (0.3, 0.06, 0.5))
    atria = bells(train(rng, 85, -5), (0, width, 0.15), (0.2, 0.05, -0.03))
    assert not has_witness(heart(rng, [], broad + atria), "ASY")


def test_another_arrhythmia_is_sought_on_every_channel_and_can_be_refuted(model):
    rng = np.random.default_rng(0)
    slow, doubled = heart(rng, train(rng, 35)), heart(rng, train(rng, 80))
    slow.samples[0] += 0.25 * band_noise(rng, 1, 4)
    doubled.samples[2] = heart(rng, train(rng, 160)).samples[2]
    alone = replace(doubled, channels=("X", "Y", "ABP"))
    found = [judge(x, "VFB", model).cells()["other_arrhythmia"] for x in (slow, doubled, alone)]
    assert found == ["EBR", "", "ETC"]
