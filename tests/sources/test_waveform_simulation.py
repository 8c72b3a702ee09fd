import numpy as np
import pytest
import scipy.io
import wfdb
from scipy.signal import find_peaks

from icualarms.sources.simulation.waveforms import simulate_strip, write_challenge, write_mimic2
from icualarms.sources.waveforms.cleaning import fill_gaps
from icualarms.sources.waveforms.reading import find_alarms

COUNTS = {"ASY": (2, 1), "VFB": (0, 2)}


def pulse_rate(alarm_type, true):
    """Per minute over the last 4 s. The median over patients, since some have artefacts."""
    strips = (simulate_strip(alarm_type, true, seed).window(4) for seed in range(7))
    pulses = [find_peaks(fill_gaps(s.channel("ABP")), prominence=4, distance=60)[0] for s in strips]
    return 15 * np.median([len(peaks) for peaks in pulses])


@pytest.mark.parametrize(
    ("alarm_type", "lowest", "highest"),
    [("ASY", 0, 0), ("VFB", 0, 0), ("EBR", 15, 45), ("ETC", 135, 195)],
)
def test_the_pulse_confirms_true_alarms_only(alarm_type, lowest, highest):
    assert lowest <= pulse_rate(alarm_type, True) <= highest
    assert 45 < pulse_rate(alarm_type, False) < 135


@pytest.mark.parametrize("write", [write_challenge, write_mimic2])
def test_files_hold_the_asked_alarms_and_depend_on_the_seed_alone(tmp_path, write):
    def content(name, seed):
        write(tmp_path / name, COUNTS, seed=seed)
        return [file.read_bytes() for file in sorted((tmp_path / name).rglob("*.*"))]

    assert content("first", 1) == content("again", 1) != content("other", 2)
    with find_alarms([tmp_path / "first"], labelled=True) as alarms:
        found = sorted((alarm.alarm_type, alarm.true) for alarm in alarms)
        assert all(alarm.read(20).channel("II") is not None for alarm in alarms)
    assert found == [("ASY", False), ("ASY", True), ("ASY", True), ("VFB", False), ("VFB", False)]


def test_challenge_files_are_matlab_files_with_true_checksums(tmp_path):
    write_challenge(tmp_path, {"VTA": (1, 0)})
    record = wfdb.rdrecord(str(tmp_path / "v100s"), physical=False)
    np.testing.assert_array_equal(
        scipy.io.loadmat(tmp_path / "v100s.mat")["val"].T, record.d_signal
    )
    assert [checksum % 65536 for checksum in record.checksum] == record.calc_checksum()
