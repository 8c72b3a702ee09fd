"""Hourly tables and experiments for the tests of the forecasters."""

import textwrap

import numpy as np
import pandas as pd

from icualarms.evaluation.model_spec import ModelSpec
from icualarms.forecast.catalogue import known_models
from icualarms.forecast.experiment import Experiment
from icualarms.forecast.job import predict_set
from icualarms.forecast.vitals import Vital
from icualarms.planning.settings import load_settings

FORECAST = load_settings({"preset": "paper"})["forecast"]
VITALS = {"hr": Vital(1, 2, 3, (0, 350))}
BRIEF = {"hidden": 4, "batch": 16, "epochs": 0.1, "min_steps": 10}


def hourly(series, high=100.0, low=np.nan, vital="hr", spread=1.0):
    """One chunk for each patient of `series`. An hour's extremes lie `spread` off its median."""
    parts = []
    for chunk, (patient, values) in enumerate(series.items(), 1):
        values = np.array(values, dtype=float)
        hours = pd.date_range("2150-01-01", periods=len(values), freq="h")
        ids = {"patient_id": patient, "stay_id": patient, "vital": vital, "chunk": chunk}
        spreads = {"median": values, "min": values - spread, "max": values + spread, "last": values}
        alarms = {"alarm_high": values > high, "alarm_low": values < low}
        limits = {"next_limit_high": high, "next_limit_low": low}
        so_far = {"hours_so_far": np.arange(len(values)) + 1}
        parts.append(pd.DataFrame(ids | {"hour": hours} | spreads | alarms | limits | so_far))
    table = pd.concat(parts, ignore_index=True)
    return table.assign(fold=table["chunk"] % 2)


def wandering(patients=12, hours=60, seed=0, **options):
    rng = np.random.default_rng(seed)
    values = np.zeros((patients, hours))
    for hour in range(1, hours):
        values[:, hour] = 0.9 * values[:, hour - 1] + rng.normal(0, 5, patients)
    values = np.round(values + rng.normal(90, 6, (patients, 1)))
    return hourly(dict(enumerate(values, 1)), **{"low": 75.0} | options)


def built_in(name, settings=None, lags=12, vitals=VITALS, **options):
    family = known_models()[name]
    defaults = {"engine": "numba"} if family == "arima" else FORECAST.get(family, {})
    settings = defaults | (BRIEF if family == "network" and settings is None else settings or {})
    return Experiment(ModelSpec(name, None, settings), family, vitals, lags, **options)


def own(folder, source, name="Mine", lags=12, vitals=VITALS, **options):
    (folder / "mine.py").write_text(textwrap.dedent(source))
    return Experiment(ModelSpec(name, str(folder / "mine.py")), "user", vitals, lags, **options)


def predicted(hours, experiment, training=None):
    return predict_set(hours, training, experiment)[0]
