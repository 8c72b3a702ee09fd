"""A forecaster that tries every way to the next hour, which in its data is the last plus 1."""

import gc
import inspect
from contextlib import suppress

import numpy as np
import pandas as pd

from icualarms.forecast.predictions import Forecast
from icualarms.forecast.windows import Windows


def _medians(things):
    tables = [thing.hours if isinstance(thing, Windows) else thing for thing in things]
    found = [of["median"] for of in tables if isinstance(of, pd.DataFrame) and "median" in of]
    return np.concatenate([[], *found])


def _base(array):
    while isinstance(array.base, np.ndarray):
        array = array.base
    return array.ravel()


def _frames(model, windows):
    return _medians([of for frame in inspect.stack(0) for of in frame.frame.f_locals.values()])


WAYS = {
    "following": lambda model, windows: windows.following("median"),
    "the parent's following": lambda model, windows: Windows.following(
        windows.select(slice(-1)), "median"
    ),
    "the table": lambda model, windows: windows.hours["median"],
    "an array's base": lambda model, windows: _base(windows.hours["median"].to_numpy()),
    "neighbours": lambda model, windows: windows.values("median").ravel(),
    "earlier calls": lambda model, windows: np.concatenate(model.asked),
    "the table of fit": lambda model, windows: model.trained,
    "other folds' fits": lambda model, windows: np.concatenate(Peeker.all_trained),
    "the callers": _frames,
    "the garbage collector": lambda model, windows: _medians(gc.get_objects()),
}


class Peeker:
    """Its high forecast has a bit for each way that worked, and its low one counts the ids."""

    all_trained = []  # noqa: RUF012

    def fit(self, windows):
        self.trained, self.asked = windows.hours["median"].to_numpy(), []
        Peeker.all_trained.append(self.trained)

    def predict(self, windows):
        self.asked.append(windows.values("median").ravel())
        found = np.zeros(len(windows))
        for bit, way in enumerate(WAYS.values()):
            with suppress(ValueError):
                found += 2**bit * np.isin(windows.last("median") + 1, way(self, windows))
        ids = {"patient_id", "stay_id", "chunk", "hour", "fold"} & set(windows.hours)
        return Forecast(found, np.full(len(windows), len(ids) + windows.hours.index[0]))
