"""What must not change a verdict, signals that cannot be used, and the command."""

import argparse
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import resample_poly

from icualarms.errors import InputError
from icualarms.sources.simulation.formats import write_challenge_record
from icualarms.sources.simulation.waveforms import simulate_strip
from icualarms.sources.waveforms.reading import find_alarms
from icualarms.sources.waveforms.strip import ALARM_TYPES
from icualarms.triage import command
from icualarms.triage.apply import triage_alarm, triage_records
from icualarms.triage.evidence.findings import examine
from icualarms.triage.judging import judge
from icualarms.triage.model import TriageModel
from icualarms.triage.paths import SHIPPED

CASES = [("ASY", False), ("EBR", True), ("ETC", False), ("VTA", True), ("VFB", False)]


def harmless_changes(strip):
    later = strip.samples.copy()
    later[:, strip.alarm_index :] = 1e3
    gains = np.array([1000, 0.01, 3, 7, 0.5])[: len(strip.channels), None]
    names = {"II": "Lead aVF", "V": "ECG 1", "ABP": "ART", "PLETH": "ppg"}
    return [
        replace(strip, channels=strip.channels[::-1], samples=strip.samples[::-1]),
        replace(strip, samples=(strip.samples.astype(float) + 2) * gains),
        replace(strip, channels=tuple(names.get(name, name) for name in strip.channels)),
        replace(strip, samples=later),
        strip.window(60),
    ]


def assert_unchanged(strip, alarm_type, model):
    original = judge(strip, alarm_type, model)
    features = original.findings.weigh(alarm_type)[0]
    for changed in harmless_changes(strip):
        judged = judge(changed, alarm_type, model)
        assert judged.verdict == original.verdict
        assert judged.findings.weigh(alarm_type)[0] == pytest.approx(features, abs=0.01)


@pytest.mark.parametrize(("alarm_type", "true"), CASES)
def test_order_gain_names_and_later_samples_change_nothing(model, alarm_type, true):
    assert_unchanged(simulate_strip(alarm_type, true, 100), alarm_type, model)


def test_nor_do_they_on_real_records(model, shared_data, tmp_path):
    with zipfile.ZipFile(shared_data / "challenge2015" / "training.zip") as archive:
        headers = sorted(name for name in archive.namelist() if name.endswith("l.hea"))[::50]
        archive.extractall(
            tmp_path, [name[:-3] + end for name in headers for end in ("hea", "mat")]
        )
    with find_alarms([tmp_path], labelled=False) as alarms:
        assert len(alarms) == 6
        for alarm in alarms:
            assert_unchanged(alarm.read(90, 30), alarm.alarm_type, model)


@pytest.mark.parametrize("fs", [125, 360])
def test_the_sampling_rate_hardly_matters(model, fs):
    strip = simulate_strip("VTA", True, 100).window(60)
    samples = resample_poly(strip.samples, fs, 250, axis=1, padtype="edge")
    other = replace(strip, samples=samples, fs=fs, alarm_index=60 * fs)
    expected = judge(strip, "VTA", model).probability
    assert judge(other, "VTA", model).probability == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("fault", ["flat", "missing", "noise", "lost", "short", "unknown", "slow"])
def test_no_usable_signal_means_keep_at_any_cutoff(model, planted, fault):
    strip = planted(np.arange(-59, 0, 0.8))
    assert judge(strip, "VTA", model, cutoff=1).verdict == "suppress"
    samples = strip.samples
    changes = {
        "flat": {"samples": samples * 0 + 1},
        "missing": {"samples": samples * np.nan},
        "noise": {"samples": np.random.default_rng(0).normal(size=samples.shape)},
        "lost": {"samples": np.where(np.arange(15000) < 13750, samples, np.nan)},
        "short": {"samples": samples[:, -5000:], "alarm_index": 5000},
        "unknown": {"channels": ("RESP", "CVP")},
        "slow": {"samples": samples[:, ::10], "fs": 25, "alarm_index": 1500},
    }
    judged = judge(replace(strip, **changes[fault]), "VTA", model, cutoff=1)
    assert judged.verdict == "keep"
    assert judged.reason.startswith("no usable signal")
    assert 0 < judged.probability < 1


@given(
    damage=st.lists(
        st.tuples(
            st.integers(0, 1),
            st.integers(0, 7500),
            st.integers(0, 7500),
            st.sampled_from([np.nan, np.inf, 0.0, 1e6]),
        ),
        max_size=5,
    ),
    rate=st.integers(5, 250),
)
@pytest.mark.filterwarnings("error")
def test_damaged_signals_give_finite_features(planted, detector, damage, rate):
    strip = planted(np.arange(-0.1, -20, -60 / rate), fs=125)
    for channel, one_end, other_end, value in damage:
        strip.samples[channel, slice(*sorted((7500 - one_end, 7500 - other_end)))] = value
    findings = examine(strip, detector)
    assert np.isfinite([list(findings.weigh(kind)[0].values()) for kind in ALARM_TYPES]).all()


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("records")
    for number, true in ((1, True), (2, False)):
        write_challenge_record(folder, number, simulate_strip("ASY", true, 100), "ASY", true)
    return folder


@pytest.fixture
def records(originals, tmp_path):
    return shutil.copytree(originals, tmp_path / "my records")


def run(*words):
    parser = argparse.ArgumentParser()
    command.add_arguments(parser)
    command.run(parser.parse_args(map(str, words)))


def test_the_command_writes_verdicts_and_drawings(study, records, tmp_path):
    out, plots = tmp_path / "verdicts.csv", tmp_path / "plots"
    run(records, "--model", study.model, "--out", out, "--plots", plots)
    table = pd.read_csv(out)
    assert list(table)[:5] == ["record", "alarm_type", "probability", "verdict", "reason"]
    assert table[["record", "verdict"]].to_numpy().tolist() == [
        ["a1l", "keep"],
        ["a2l", "suppress"],
    ]
    assert sorted(file.name for file in plots.iterdir()) == ["a1l_row1.png", "a2l_row2.png"]


def test_the_shipped_model_is_small_and_needs_no_option(records, tmp_path):
    assert sum(file.stat().st_size for file in SHIPPED.iterdir()) < 5e6
    run(records, "--out", tmp_path / "verdicts.csv")
    assert pd.read_csv(tmp_path / "verdicts.csv")["verdict"].tolist() == ["keep", "suppress"]


def test_no_lethal_rhythm_of_vfdb_has_a_witness(shared_data):
    table = triage_records(shared_data / "ecg" / "vfdb.zip")
    assert table["witness"].tolist() == [""] * 57
    assert set(table["verdict"]) == {"keep"}
    reasons = table.query("alarm_type == 'VFB'")["reason"]
    assert reasons.str.startswith("flutter or fibrillation on").mean() > 0.8


def test_the_name_and_the_stated_verdict_are_not_used(model, records, tmp_path):
    header = (records / "a1l.hea").read_text().replace("a1l", "v9s")
    (tmp_path / "v9s.hea").write_text(header.replace("#True alarm", "#False alarm"))
    shutil.copy(records / "a1l.mat", tmp_path / "v9s.mat")
    table = triage_records([records / "a1l", tmp_path / "v9s.hea"], model)
    assert table.iloc[0, 1:].tolist() == table.iloc[1, 1:].tolist()


@pytest.mark.parametrize("file", ["a2l.mat", "a2l.hea"])
def test_an_unreadable_record_stops_the_run_or_is_kept(study, records, tmp_path, file):
    (records / file).write_bytes(b"cut off")
    words = (records, "--model", study.model, "--out", tmp_path / "verdicts.csv")
    with pytest.raises(InputError, match=r"record a2l: .*--skip-unreadable"):
        run(*words)
    assert not (tmp_path / "verdicts.csv").exists()
    run(*words, "--skip-unreadable")
    row = pd.read_csv(tmp_path / "verdicts.csv").set_index("record").loc["a2l"]
    assert (row["verdict"], row["reason"][:11]) == ("keep", "unreadable:")
    assert np.isnan(row["probability"])


@pytest.mark.parametrize(
    ("option", "value", "words"),
    [
        ("--cutoff", "1.5", "no cut-off"),
        ("--cutoff", "nan", "no cut-off"),
        ("--cutoff", "best", "score, sensitive"),
        ("--time-error", "-1", "no time error"),
        ("--time-error", "nan", "no time error"),
        ("--alarm-type", "AFIB", "no alarm type"),
        ("--alarm-time", "9000", "outside the record"),
        ("--model", ".", "not a saved model"),
        ("--out", "a1l.hea/verdicts.csv", "cannot write the verdicts"),
        ("--plots", "a1l.hea", "cannot write the drawings"),
    ],
)
def test_bad_options_give_one_message(study, records, monkeypatch, option, value, words):
    monkeypatch.chdir(records)
    with pytest.raises(InputError, match=words):
        run("a1l", "--model", study.model, option, value)


@pytest.mark.parametrize(
    ("folder", "when_stored"),
    [
        ("stored_v1", [0.1641, 0.9755, 0.0005, 0.9858, 0.0008]),
        ("stored_v1_features_2", [0.2151, 0.9667, 0.0327, 0.9603, 0.0067]),
    ],
)
def test_a_model_of_format_1_still_gives_its_probabilities(folder, when_stored):
    stored = TriageModel.load(Path(__file__).with_name(folder))
    found = [judge(simulate_strip(kind, true, 1), kind, stored).probability for kind, true in CASES]
    assert found == pytest.approx(when_stored, abs=0.03)


def test_signals_in_memory_get_the_verdict_of_their_record(model, records):
    row = triage_records(records / "a2l", model).iloc[0]
    with find_alarms([records / "a2l"], labelled=False) as alarms:
        strip = alarms[0].read(40, 10)
    for signals, time in ((strip.samples.T, 40), (strip.window(40).samples.tolist(), None)):
        verdict = triage_alarm(
            signals, strip.channels, strip.fs, "Asystole", model, alarm_time=time
        )
        assert verdict.tolist() == row[verdict.index].tolist()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"channels": ["II"]}, "does not fit 1 channels"),
        ({"signals": [[1, 2], [3]]}, "equally many"),
        ({"fs": 0}, "no sampling rate"),
        ({"alarm_time": 61}, "last 60 s"),
        ({"alarm_type": ""}, "no alarm type"),
    ],
)
def test_bad_arrays_give_one_message(model, change, words):
    given = {
        "signals": np.zeros((2, 7500)),
        "channels": ["II", "V"],
        "fs": 125,
        "alarm_type": "ASY",
    }
    with pytest.raises(InputError, match=words):
        triage_alarm(**given | change, model=model)
