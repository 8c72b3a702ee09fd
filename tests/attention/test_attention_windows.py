import numpy as np
import pandas as pd
import pytest

from icualarms.attention.cohorts import TrainingJob, cohort, with_roles
from icualarms.attention.segments import window_samples
from icualarms.attention.windows import cut_windows, scaled_window
from icualarms.sources.waveforms.store import write_strips
from icualarms.sources.waveforms.strip import Strip


def noise_strip(channels, fs=250):
    samples = np.random.default_rng(0).normal(size=(len(channels), 20 * fs))
    return Strip(channels, samples, fs, alarm_index=15 * fs)


def test_a_window_holds_whole_segments():
    assert [window_samples(seconds) for seconds in (0.8, 1.39, 1.4, 10)] == [200, 200, 350, 2450]


def test_a_window_ends_at_the_alarm_and_runs_from_0_to_1():
    strip = noise_strip(("V", "II"))
    raw = strip.samples[1, 3750 - 500 : 3750]
    window, repairs = scaled_window(strip, "II", 500)
    np.testing.assert_allclose(window, (raw - raw.min()) / (raw.max() - raw.min()), atol=1e-6)
    assert repairs == []


@pytest.mark.parametrize("fs", [125, 250, 360])
@pytest.mark.parametrize("after", [np.nan, 1e6])
def test_samples_after_the_alarm_have_no_effect(fs, after):
    strip = noise_strip(("II",), fs)
    # A gap up to the alarm invites interpolation towards what follows.
    strip.samples[:, strip.alarm_index - 5 : strip.alarm_index] = np.nan
    before = scaled_window(strip, "II", 2450)[0]
    strip.samples[:, strip.alarm_index :] = after
    np.testing.assert_array_equal(scaled_window(strip, "II", 2450)[0], before)


def test_repairs_are_counted_and_an_empty_channel_stays_in_the_subset(tmp_path):
    strips = [noise_strip(names) for names in [("III", "ABP", "PLETH"), ("II", "PLETH"), ("ABP",)]]
    strips[0].samples[1] = np.nan
    strips[0].samples[2] = 7
    strips[1].samples[0, 3700] = np.nan
    alarms = {"alarm_id": range(3), "patient": list("abc"), "alarm_type": "VTA", "true": True}
    files = {name: tmp_path / name for name in ("alarms", "strips", "cases", "windows", "repairs")}
    pd.DataFrame(alarms).to_parquet(files["alarms"])
    write_strips(files["strips"], strips)

    cut_windows(seconds=2, **files)

    assert dict(pd.read_parquet(files["repairs"]).to_numpy()) == {
        "II: another lead stands in": 1,
        "II: missing samples: interpolated": 1,
        "ABP: no samples in the window: zeros": 1,
        "PPG: flat: zeros": 1,
    }
    cases = pd.read_parquet(files["cases"])
    members = {name: list(cohort(cases, name)["alarm_id"]) for name in ("subset_all", "VTA", "ASY")}
    assert members == {"subset_all": [0], "VTA": [0, 1], "ASY": []}


def test_each_alarm_is_tested_once_and_no_patient_has_two_roles():
    cases = pd.DataFrame({"patient": np.arange(60) // 2, "true": np.arange(60) % 5 == 0})
    folds = [with_roles(cases, TrainingJob("VTA", 5, 5, 0, "II", fold)) for fold in range(5)]
    assert (sum(fold["role"] == "test" for fold in folds) == 1).all()
    for fold in folds:
        assert (fold.groupby("patient")["role"].nunique() == 1).all()


@pytest.mark.parametrize("true_alarms", [1, 2, 3, 5])
def test_a_rare_class_goes_to_training_first_and_then_to_validation(true_alarms):
    cases = pd.DataFrame({"patient": range(40), "true": np.arange(40) < true_alarms})
    for fold in range(5):
        roles = with_roles(cases, TrainingJob("VFB", 5, 5, 0, "II", fold)).query("true")["role"]
        left = (roles != "test").sum()
        assert set(roles) - {"test"} == set(["training", "validation"][:left])
