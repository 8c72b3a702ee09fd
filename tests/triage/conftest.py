from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from icualarms.sources.simulation.waveforms import Recording, simulate_strip
from icualarms.sources.waveforms.store import write_strips
from icualarms.sources.waveforms.strip import ALARM_TYPES, Strip
from icualarms.triage.decision.fitting import Learning
from icualarms.triage.measure_job import measure_alarms
from icualarms.triage.model import TriageModel
from icualarms.triage.training import cross_validate, train_model


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """The study's jobs, run on 50 simulated alarms. Two alarms share each patient."""
    folder = tmp_path_factory.mktemp("triage")
    cases = [(kind, true, n) for n in range(5) for kind in ALARM_TYPES for true in (True, False)]
    alarms = pd.DataFrame(cases, columns=["alarm_type", "true", "seed"])
    alarms = alarms.assign(
        alarm_id=alarms.index, record=alarms.index.map("r{}".format), patient=alarms.index // 2
    )
    alarms.assign(dataset="simulated").to_parquet(folder / "alarms.parquet")
    recordings = [Recording(("II", "V", "ABP"), 125, 60, after) for after in (0, 0, 5, 0, 0)]
    write_strips(folder / "strips.npz", (simulate_strip(*c, recordings[c[2]]) for c in cases))
    features, held_out, model = (folder / name for name in ("f.parquet", "h.parquet", "model"))
    inputs = (folder / "alarms.parquet", folder / "strips.npz")
    measure_alarms(*inputs, 4, "simulated", features, folder / "quality.csv")
    learning = Learning(15, 15, 0.3, 0.05, 0.25)
    cross_validate(features, "here", 3, learning, 0.99, 0, 0, held_out)
    train_model(features, [held_out], learning, 0.99, 0, "simulated", model)
    return SimpleNamespace(features=features, held_out=held_out, model=model, learning=learning)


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
