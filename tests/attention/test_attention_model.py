from types import SimpleNamespace

import numpy as np
import pytest

from icualarms.attention.model import AttentionNetwork
from icualarms.errors import InputError
from icualarms.evaluation.metrics import roc_auc
from icualarms.sources.waveforms.strip import Strip

TRUE = np.arange(40) % 3 == 0
BRIEF = {"seconds": 1.4, "epochs": 5}


def alarms(seed, *layouts):
    """True alarms are fast waves and false ones slow. The layouts of channels take turns."""
    rng, made = np.random.default_rng(seed), []
    for number, true in enumerate(TRUE):
        channels = layouts[number % len(layouts)]
        cycles = (12 if true else 2) * np.arange(250) / 125 + rng.random((len(channels), 1))
        strip = Strip(channels, np.sin(2 * np.pi * cycles), 125, 250)
        made.append(SimpleNamespace(alarm_type="VTA", strip=strip))
    return made


@pytest.mark.parametrize(("signal", "expected"), [("fused", {"II", "PPG"}), ("II", {"II"})])
def test_it_learns_from_the_channels_at_hand(signal, expected):
    model = AttentionNetwork(signal, **BRIEF)
    model.fit(alarms(0, ("II", "PLETH"), ("V",)), TRUE, groups=np.arange(40) // 2)
    assert set(model.networks) == expected
    unseen = alarms(1, ("III", "ABP"))
    probability = model.predict(unseen)
    assert roc_auc(TRUE, probability) > 0.9
    np.testing.assert_allclose(model.predict(unseen[7:8]), probability[7:8], rtol=1e-5)
    assert list(model.predict(alarms(2, ("RESP",), ("ABP",)))) == [1] * 40


def test_with_nothing_to_learn_from_it_keeps_every_alarm():
    model = AttentionNetwork(**BRIEF)
    model.fit(alarms(0, ("RESP",)), TRUE)
    assert list(model.predict(alarms(1, ("II",)))) == [1] * 40


@pytest.mark.parametrize("settings", [{"signal": "V"}, {"epoch": 3}])
def test_a_wrong_setting_is_named(settings):
    with pytest.raises(InputError, match=f"model attention: .*{next(iter(settings))}"):
        AttentionNetwork(**settings)
