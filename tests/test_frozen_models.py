"""Stored models keep giving the outputs that are stored beside them.

The models in `frozen/` were trained on simulated data at commit 6af696c, which also computed
`frozen/outputs.json`. Neither those numbers nor the tolerances here may change.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from icualarms import ALARM_TYPES, schedule_tasks, triage_alarm
from icualarms.sources.simulation.waveforms import simulate_strip
from wards import OPTIONS, ward

TESTS = Path(__file__).parent
FROZEN = TESTS / "frozen"
TRIAGE_MODELS = ["frozen/triage", "triage/stored_v1", "triage/stored_v1_features_2"]
TEXTS = ["** HR 126 > 120", "** HR 44 < 50", "** SpO2 86 < 90", "** ABP 84 < 90", "*** APNEA"]


def stored_outputs(name):
    return json.loads((FROZEN / "outputs.json").read_text())[name]


def risks(source, model, at, **arguments):
    """Every forecast at each horizon, by a label that names it."""
    found = {}
    for horizon in (1, 2, 4):
        tasks = schedule_tasks(source, model, at=at, cutoff=0, horizon=horizon, **arguments)
        for task in tasks.itertuples():
            found[f"{task.stay_id} {task.vital} {task.direction} {horizon}"] = task.probability
    return found


def onset_outputs():
    return risks(ward(stays=3, hours=40, seed=7), FROZEN / "onset", 30, options=OPTIONS)


def history_outputs():
    rng = np.random.default_rng(7)
    seconds = pd.to_timedelta(rng.integers(0, 12 * 3600, 300), unit="s")
    log = pd.DataFrame(
        {
            "stay_id": rng.choice(["A", "B"], 300, p=[0.85, 0.15]),
            "time": pd.Timestamp("2024-03-01") + seconds,
            "text": rng.choice(TEXTS, 300, p=[0.5, 0.05, 0.25, 0.1, 0.1]),
        }
    )
    return risks(log, FROZEN / "history", "2024-03-01 09:00")


def triage_outputs(model):
    found = {}
    for alarm_type in ALARM_TYPES:
        for true in (True, False):
            strip = simulate_strip(alarm_type, true, 1).window(40)
            judged = triage_alarm(
                strip.samples, strip.channels, strip.fs, alarm_type, TESTS / model
            )
            found[f"{alarm_type} {true} {judged['verdict']}"] = judged["probability"]
    return found


def test_a_stored_onset_model_gives_its_forecasts():
    assert onset_outputs() == pytest.approx(stored_outputs("onset"), abs=1e-5)


def test_a_stored_history_model_gives_its_forecasts():
    assert history_outputs() == pytest.approx(stored_outputs("history"), abs=1e-6)


@pytest.mark.parametrize("model", TRIAGE_MODELS)
def test_a_stored_triage_model_gives_its_verdicts(model):
    # The detector computes in single precision, whose last digits depend on the processor.
    assert triage_outputs(model) == pytest.approx(stored_outputs(model), abs=1e-3)
