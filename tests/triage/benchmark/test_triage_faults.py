"""Each fault does what its name says, and training never meets the noise of scoring."""

import numpy as np
import pytest
import wfdb

from icualarms.errors import InputError
from icualarms.sources.waveforms.strip import Strip
from icualarms.triage.benchmark import views
from icualarms.triage.benchmark.cases import AlarmCases, Copies
from icualarms.triage.benchmark.faults import FAULTS, SPOILS, noisy, pacing
from icualarms.triage.benchmark.noise import KINDS, load_noise
from icualarms.triage.benchmark.recorded_noise import store_noise

FS = 250
WAVE = np.sin(2 * np.pi * 1.5 * np.arange(90 * FS) / FS)
STRIP = Strip(("II", "V", "ABP"), np.array([WAVE, 3 * WAVE, 80 + 20 * WAVE]), FS, 90 * FS)


def changed(fault, strip=STRIP, seed=0):
    return fault.apply(strip, np.random.default_rng(seed), load_noise())


@pytest.mark.parametrize("name", FAULTS | SPOILS)
def test_a_fault_changes_a_copy_of_any_strip(name):
    fault, before = (FAULTS | SPOILS)[name], STRIP.samples.copy()
    after = changed(fault)
    np.testing.assert_array_equal(STRIP.samples, before)
    assert after.channels != STRIP.channels or (after.samples != before)[:, -16 * FS :].any()
    np.testing.assert_array_equal(changed(fault).samples, after.samples)
    for samples in (np.nan * before, 0 * before, before[:, :100]):
        odd = Strip(STRIP.channels, samples, FS, samples.shape[1])
        assert changed(fault, odd).samples.shape == samples.shape


@pytest.mark.parametrize("name", SPOILS)
def test_spoiling_leaves_the_other_channels_alone(name):
    touched = [(changed(SPOILS[name], seed=n).samples != STRIP.samples).any(1) for n in range(8)]
    assert {tuple(rows) for rows in touched} == {(True, False, False), (False, True, False)}


def test_pacing_has_its_rate_size_and_sign():
    paced = pacing(STRIP, np.random.default_rng(0), load_noise(), rate=75, size=-3)
    added = (paced.samples - STRIP.samples)[:, -16 * FS :]
    assert added.min(axis=1) == pytest.approx([-6, -18, 0], rel=0.01)
    assert set(np.diff(np.flatnonzero(np.diff(added[0]) < -3))) <= {199, 200, 201}


@pytest.mark.parametrize("kind", KINDS)
def test_noise_has_the_stated_power(kind):
    spoilt = noisy(STRIP, np.random.default_rng(0), load_noise(), kind, 6, every_lead=True)
    added = (spoilt.samples - STRIP.samples)[0]
    assert 10 * np.log10(2**2 / 8 / added[added != 0].var()) == pytest.approx(6, abs=0.05)


def test_recorded_noise_is_halved_between_training_and_scoring(sets, tmp_path):
    times = np.arange(600 * 120) / 120
    tones = np.sin(2 * np.pi * np.where(times < 300, 7, 23) * times)[:, None]
    for kind in KINDS:
        with pytest.raises(InputError, match=f"no record '{kind}'|no record found"):
            store_noise(tmp_path, tmp_path / "noise.npz")
        wfdb.wrsamp(kind, 120, ["mV"], ["noise1"], tones, fmt=["16"], write_dir=str(tmp_path))
    store_noise(tmp_path, tmp_path / "noise.npz")

    cases = AlarmCases({"lethal": sets / "lethal"}, Copies(0, 0, 14), 0, tmp_path / "noise.npz")
    for view, tone in {views.SPOILT_TO_LEARN: 7, views.SPOILT: 23}.items():
        rows = cases.table[(cases.table["view"] == view) & (cases.table["fault"] != "flat")]
        assert len(rows) == 12
        for clean, spoilt in zip(cases.stored(rows), cases.strips(rows), strict=True):
            added = np.nansum(spoilt.window(4).samples - clean.window(4).samples, axis=0)
            assert np.abs(np.fft.rfft(added)).argmax() / 4 == tone
