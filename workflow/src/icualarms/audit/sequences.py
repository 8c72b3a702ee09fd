"""Finds each alarm's neighbours in time. All functions take the table `AlarmLog.alarms`."""

import numpy as np
import pandas as pd

SECOND, MINUTE = 10**6, 60 * 10**6  # times are counted in microseconds
_LONGEST_WINDOW = 24 * 60 * MINUTE
FLOOD_ALARMS, FLOOD_MINUTES = 10, 10


def microseconds(alarms: pd.DataFrame) -> np.ndarray:
    return alarms["time"].to_numpy("datetime64[us]").view(np.int64)


def timeline(alarms: pd.DataFrame) -> np.ndarray:
    """Return the times of all stays on one rising axis, on which no window spans two stays.

    Gaps within a stay are exact up to a day, so one search serves all stays at once.
    """
    gaps = np.diff(microseconds(alarms), prepend=0)
    gaps[np.diff(alarms["stay_id"].cat.codes.to_numpy(), prepend=-1) != 0] = _LONGEST_WINDOW
    return np.minimum(gaps, _LONGEST_WINDOW).cumsum()


def by_alarm(alarms: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows in order of stay, alarm and time, and each one's gap to the one before.

    The gap is infinite for a stay's first alarm of that name and colour.
    """
    series = np.zeros(len(alarms), np.int64)
    for name in ("stay_id", "priority", "alarm"):
        series = series * len(alarms[name].cat.categories) + alarms[name].cat.codes.to_numpy()
    order = np.argsort(series, kind="stable")
    gaps = np.diff(microseconds(alarms)[order], prepend=0).astype(float)
    gaps[np.diff(series[order], prepend=-1) != 0] = np.inf
    return order, gaps


def floods(alarms: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Return which alarms are part of a flood, and which begin one. Overlapping floods are one."""
    times, reach = timeline(alarms), FLOOD_ALARMS - 1
    firsts = np.flatnonzero(times[reach:] - times[:-reach] <= FLOOD_MINUTES * MINUTE)
    within, begins = np.zeros((2, len(alarms)), bool)
    for place in range(FLOOD_ALARMS):
        within[firsts + place] = True
    begins[firsts[np.diff(firsts, prepend=-FLOOD_ALARMS) > reach]] = True
    return within, begins


def durations(alarms: pd.DataFrame) -> np.ndarray:
    """Return each alarm's length in seconds, or NaN if its end is not logged."""
    return (alarms["end"] - alarms["time"]).dt.total_seconds().to_numpy()


def excess(alarms: pd.DataFrame) -> np.ndarray:
    """Return how far each value lay beyond its limit, or NaN if the text lacks either."""
    return (severity(alarms, "value") - severity(alarms, "limit")).round(6)


def severity(alarms: pd.DataFrame, column: str) -> np.ndarray:
    """Return the column with a sign that makes larger numbers worse."""
    return np.where(alarms["direction"] == "low", -alarms[column], alarms[column])


def step_sizes(alarms: pd.DataFrame, steps: dict[str, float | None]) -> np.ndarray:
    """Return the step of each alarm's vital, or NaN if it has none."""
    sizes = [*(steps.get(vital) or np.nan for vital in alarms["vital"].cat.categories), np.nan]
    return np.array(sizes)[alarms["vital"].cat.codes.to_numpy()]
