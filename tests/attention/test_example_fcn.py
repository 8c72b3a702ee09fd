"""examples/fcn.py, on alarms that it never saw."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import torch

from icualarms.sources.waveforms.strip import Strip

EXAMPLE = str(Path(__file__).parents[2] / "examples/fcn.py")
TRUE = np.arange(48) % 3 == 0


def alarms(seed, channels, fs, alarm_type="VTA"):
    """True alarms are fast waves and false ones slow, in noise."""
    rng, made = np.random.default_rng(seed), []
    seconds = np.arange(round(15 * fs)) / fs
    for true in TRUE:
        cycles = (4 if true else 1) * seconds + rng.random((len(channels), 1))
        samples = np.sin(2 * np.pi * cycles) + rng.normal(0, 0.2, cycles.shape)
        strip = Strip(channels, samples, fs, len(seconds))
        made.append(SimpleNamespace(alarm_type=alarm_type, strip=strip))
    return made


@pytest.fixture(scope="module")
def model():
    torch.manual_seed(0)
    model = runpy.run_path(EXAMPLE)["FCN"](width=8)
    model.fit(alarms(0, ("II", "PLETH"), 250), TRUE)
    return model


@pytest.mark.parametrize("alarm_type", ["VTA", "VFB"])
@pytest.mark.parametrize(
    ("channels", "fs"), [(("V", "RESP", "I", "III"), 125), (("PLETH",), 62.4725), (("II",), 360)]
)
def test_it_judges_other_channels_and_rates_through_gaps(model, channels, fs, alarm_type):
    unseen = alarms(1, channels, fs, alarm_type)
    unseen[0].strip.samples[:, -50:] = np.nan
    probability = np.array(model.predict(unseen))
    assert list(probability > 0.5) == list(TRUE)
    assert model.predict(unseen[7:8]) == pytest.approx(probability[7:8])


def test_an_alarm_without_a_usable_channel_is_kept(model):
    false = alarms(2, ("II", "ABP", "RESP"), 250)[1]
    false.strip.samples[:2] = [[np.nan], [80]]
    assert model.predict([false]) == [1]
