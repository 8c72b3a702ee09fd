"""The beat detector: its two implementations, its training, and what it finds in real records."""

import numpy as np
import pytest
import torch
import wfdb
from wfdb import processing

from icualarms import InputError, Strip
from icualarms.triage.benchmark.noise import load_noise
from icualarms.triage.detector import records
from icualarms.triage.detector.ecg_examples import EcgExamples
from icualarms.triage.detector.examples import BEAT, LENGTH, Example
from icualarms.triage.detector.network import FRAME, FS, Detector, network_input
from icualarms.triage.detector.pulse_examples import PulseExamples
from icualarms.triage.detector.training import DetectorNetwork, train_detector
from icualarms.triage.evidence.channels import read_channels
from icualarms.triage.model import load_detector

BEATS = np.arange(-59.5, 0, 0.8)


@pytest.fixture(scope="module")
def annotated(planted, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sets") / "db"
    folder.mkdir()
    for name in "abc":
        lead = planted(BEATS, fs=200).samples[:1].T
        wfdb.wrsamp(name, 200, ["mV"], ["II"], lead, fmt=["16"], write_dir=folder)
        symbols = ["V" if n % 5 == 0 else "N" for n in range(len(BEATS))]
        wfdb.wrann(name, "atr", ((BEATS + 60) * 200).round().astype(int), symbols, write_dir=folder)
    return folder


def test_numpy_computes_what_pytorch_does():
    torch.manual_seed(0)
    network, samples = DetectorNetwork(8, 1), np.random.default_rng(0).normal(size=(3, 1600))
    inputs = torch.from_numpy(network_input(samples))
    network(inputs)  # moves the batch statistics
    detector = Detector({f"ecg.{name}": array for name, array in network.export().items()})
    expected = torch.sigmoid((network(inputs) + network(-inputs)) / 2).detach().numpy()
    np.testing.assert_allclose(detector.apply("ecg", samples), expected, atol=1e-5)


def test_training_is_seeded_and_leaves_records_out(annotated, tmp_path):
    for name, kind in {"a": "ecg", "b": "ecg", "c": "pulse"}.items():
        train_detector(kind, [annotated], 2, 4, 0, tmp_path / name)
    first, second = ((tmp_path / name / "arrays.safetensors").read_bytes() for name in "ab")
    assert first == second
    detector = load_detector([tmp_path / "a", tmp_path / "c"])
    assert detector.records == ["db/a", "db/c"]
    assert detector.apply("pulse", np.ones((1, 1600))).shape == (1, 4, 200)


def test_records_without_annotations_get_one_message(tmp_path):
    wfdb.wrsamp("r", 125, ["mV"], ["II"], np.eye(9, 1), fmt=["16"], write_dir=tmp_path)
    with pytest.raises(InputError, match="no record has beat or rhythm annotations"):
        train_detector("ecg", [tmp_path], 5, 4, 0, tmp_path / "model")


def test_examples_are_finite_and_often_hold_a_pause(annotated):
    read = list(records.read_annotated([annotated], lambda *_: True))
    np.testing.assert_allclose(read[0].beats / FS - 60, BEATS, atol=0.005)
    rng = np.random.default_rng(0)
    for source in (EcgExamples(read, load_noise()), PulseExamples(load_noise())):
        drawn = [source.draw(rng) for _ in range(100)]
        assert all(np.isfinite(each.wave).all() and len(each.wave) == LENGTH for each in drawn)
        empty = [(each.labels[BEAT].reshape(4, -1) == 0).all(axis=1).any() for each in drawn]
        assert 15 < sum(empty) < 60


def test_a_splice_takes_the_beats_with_the_signal():
    example = Example(np.ones(LENGTH))
    example.mark(np.array([2.0, 6.0]), np.array([0.0, 1.0]))
    example.splice(Example(), (4, 8))
    at = np.array([2, 6]) * FS
    assert (example.wave[at].tolist(), example.labels[BEAT, at // FRAME].tolist()) == ([1, 0],) * 2


@pytest.mark.parametrize("seed", range(4))
def test_no_beat_is_invented_where_noise_hides_a_pause(detector, planted, seed):
    rng = np.random.default_rng(seed)
    strip = planted(BEATS[(BEATS < -9) | (BEATS > -3)])
    noise = load_noise().draw(["em", "ma"][seed % 2], 1500, 250, rng)
    strip.samples[0, -2250:-750] += 0.4 * noise
    beats = read_channels(strip, detector)[0].beats.since(-8.8, 0)
    assert beats.confidence[beats.time < -3.2].max(initial=0) < 0.8


def test_the_shipped_detector_finds_annotated_beats_in_records_that_it_never_saw(
    detector, shared_data
):
    path, pairs = shared_data / "ecg/mitdb.zip", []
    for record in records.read_annotated([path], lambda _, name: name not in detector.records):
        strip = Strip(("ECG",), record.leads[:1], FS, 100 * FS)
        found = (read_channels(strip, detector)[0].beats.since(-30).time + 100) * FS
        beats = record.beats[(record.beats > 70 * FS) & (record.beats < 100 * FS)]
        matched = processing.compare_annotations(beats, found.astype(int), 37).tp
        pairs.append((2 * matched, len(beats) + len(found)))
    assert len(pairs) == 5
    assert np.divide(*np.sum(pairs, axis=0)) > 0.97
