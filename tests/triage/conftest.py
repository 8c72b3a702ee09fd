from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from icualarms.sources.simulation.waveforms import Recording, simulate_strip
from icualarms.sources.waveforms.strip import ALARM_TYPES, Strip
from icualarms.triage.decision.calibration import fit_decision
from icualarms.triage.decision.fitting import LearningSettings
from icualarms.triage.evidence.findings import examine
from icualarms.triage.learner import Triage
from icualarms.triage.model import TriageModel, load_detector


@pytest.fixture(scope="session")
def detector():
    return load_detector()


@pytest.fixture(scope="session")
def study(tmp_path_factory, detector):
    """A model of 50 simulated alarms, calibrated on each fifth by a model of the others."""
    cases = [(kind, true, n) for n in range(5) for kind in ALARM_TYPES for true in (True, False)]
    strips = (simulate_strip(*case, Recording(("II", "V", "ABP"), 125, 60, 0)) for case in cases)
    alarms = pd.DataFrame(
        examine(strip, detector).weigh(kind)[0]
        for (kind, _, _), strip in zip(cases, strips, strict=True)
    )
    true, fold = np.array([case[1:] for case in cases]).T
    true, learning = true.astype(bool), LearningSettings(15, 15, 0.3, 0.05, 0.25)
    raw = [
        Triage(learning).fit(alarms[fold != n], true[fold != n]).predict(alarms[fold == n])
        for n in range(5)
    ]
    trained, folder = (
        Triage(learning).fit(alarms, true),
        tmp_path_factory.mktemp("triage") / "model",
    )
    decision = fit_decision(np.concatenate(raw), true, trained.must_keep(alarms), 0.99)
    trained.save(folder, decision, detector, {}, {"data": "simulated"})
    return SimpleNamespace(alarms=alarms, true=true, model=folder, learning=learning)


@pytest.fixture(scope="session")
def model(study):
    return TriageModel.load(study.model)


@pytest.fixture(scope="session")
def planted():
    """Makes lead II and ABP with a beat at each given time, in seconds from the alarm."""

    def make(beats, fs=250, noise=0.02):
        times = np.arange(-60 * fs, 0) / fs
        lag = times - np.asarray(beats)[:, None]

        def waves(*bells):
            return sum(h * np.exp(-0.5 * ((lag - at) / w) ** 2).sum(axis=0) for at, w, h in bells)

        ecg = waves((-0.15, 0.025, 0.12), (0, 0.012, 1), (0.03, 0.01, -0.3), (0.22, 0.04, 0.35))
        abp = 70 + waves((0.25, 0.055, 45), (0.47, 0.07, 12))
        breathing = np.sin(2 * np.pi * 0.25 * times)
        hiss = np.random.default_rng(0).normal(0, noise, (2, len(times)))
        return Strip(
            ("II", "ABP"),
            np.array([ecg + 0.2 * breathing, abp + 3 * breathing]) + hiss,
            fs,
            len(times),
        )

    return make
