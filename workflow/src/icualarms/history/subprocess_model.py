"""Fits a user's class in a process of its own, and shows `predict` only the past."""

from typing import Any

import numpy as np
import pandas as pd

from icualarms.evaluation.horizons import HORIZONS
from icualarms.evaluation.isolation import ModelProcess, checked_probabilities
from icualarms.forecast.leakage_guard import calls_in_time_order
from icualarms.history.cases import ALARM_TYPES, Cases, labels


def user_probabilities(
    host: ModelProcess,
    known: Cases,
    tested: Cases,
    patients: np.ndarray | None,
    seed: int,
    threads: int,
) -> np.ndarray:
    """Return a new instance's probabilities for `tested`, with a column for each horizon.

    `patients` has the patient of each stay. With it, a call holds one hour of a patient, and only
    the alarms before that hour. Without it there is one call, which is for training stays alone.
    """
    found = np.empty((len(tested), len(HORIZONS)))
    with host.instance(seed, threads=threads) as instance:
        instance.run(_fit, _without_unused_names(known), labels(known))
        if patients is None:
            return instance.run(_predict, _without_unused_names(tested), host.spec.id)
        types = len(ALARM_TYPES)
        hours = Cases(tested.table[::types], tested.alarms)
        past = hours.earlier(same_type=False)
        who, when = patients[hours.table["stay"]], hours.table["hour"].to_numpy()
        for asked in calls_in_time_order(who, when, np.random.default_rng(seed)):
            rows = (types * asked[:, None] + np.arange(types)).ravel()
            spans = [np.arange(past.first[hour], past.stop[hour]) for hour in asked]
            # Stays are numbered anew in each call, so that no number names a patient.
            numbers = np.arange(len(asked))
            table = tested.table.take(rows).assign(stay=numbers.repeat(types))
            alarms = past.alarms.take(np.concatenate(spans))
            alarms = alarms.assign(stay=numbers.repeat([*map(len, spans)]))
            shown = Cases(table.reset_index(drop=True), alarms.reset_index(drop=True))
            found[rows] = instance.run(_predict, _without_unused_names(shown), host.spec.id)
    return found


def _without_unused_names(cases: Cases) -> Cases:
    """Drop the categories of alarms that are not among these, for they would tell of others."""
    used = {name: cases.alarms[name].cat.remove_unused_categories() for name in ("alarm", "vital")}
    return Cases(cases.table, cases.alarms.assign(**used))


def _fit(model: Any, cases: Cases, sounded: np.ndarray) -> None:
    model.fit(cases, sounded)


def _predict(model: Any, cases: Cases, name: str) -> np.ndarray:
    """Return a column for each horizon, whether the model gives one for each or one for all."""
    count, given = len(cases), model.predict(cases)
    given = given.to_numpy() if isinstance(given, pd.DataFrame) else given
    by_horizon = tuple(getattr(given, "shape", ())) == (count, len(HORIZONS))
    columns = [given[:, at] if by_horizon else given for at in range(len(HORIZONS))]
    return np.column_stack([checked_probabilities(column, count, name) for column in columns])
