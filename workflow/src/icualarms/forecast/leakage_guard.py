"""Copies of windows that hold only what a model may know."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from icualarms.forecast.windows import ATTRIBUTE, OTHER, OutOfReachError, Windows

# Whatever is not listed stays behind: ids, chunk numbers, folds and times.
_SHOWN = (
    r"^(median|min|max|last|last_spread|measurements|hours_so_far"
    rf"|(alarm|next_limit|assumed)_(high|low)|(scale_|{OTHER}|{ATTRIBUTE}).*)$"
)
_WINDOWS_PER_CALL = 20_000


@dataclass(frozen=True)
class PastWindows(Windows):
    """The windows that `predict` gets. `hours` is a new table with their own rows alone."""

    def following(self, column: str) -> np.ndarray:
        raise OutOfReachError(
            "windows.following() is the hour to be forecast. fit() may read it, predict() may not."
        )


def training_copy(windows: Windows) -> Windows:
    """Return the same windows on a table of their own chunks alone, for `fit`."""
    kept = np.isin(windows.hours["chunk"], windows.last("chunk"))
    hours = windows.hours[kept].reset_index(drop=True)
    return Windows(hours, np.cumsum(kept)[windows.ends] - 1, windows.lags)


def past_only_calls(
    windows: Windows, shuffle: np.random.Generator | None
) -> Iterator[tuple[np.ndarray, PastWindows]]:
    """Yield one vital's windows for each call of `predict`, with their places in `windows`.

    With `shuffle`, the calls are those of `calls_in_time_order`.
    """
    shown = windows.hours.filter(regex=_SHOWN)
    columns = {name: column.to_numpy() for name, column in shown.items()}
    lags, vital = windows.lags, pd.CategoricalDtype([windows.vital])
    groups = [np.arange(len(windows))]
    if shuffle:
        groups = calls_in_time_order(windows.last("patient_id"), windows.last("hour"), shuffle)
    for group in groups:
        for places in np.split(group, range(_WINDOWS_PER_CALL, len(group), _WINDOWS_PER_CALL)):
            rows = windows.select(places).rows().ravel()
            names = pd.Categorical.from_codes(np.zeros(len(rows), dtype=np.int8), dtype=vital)
            past = {"vital": names} | {name: column[rows] for name, column in columns.items()}
            ends = np.arange(lags - 1, len(rows), lags)
            yield places, PastWindows(pd.DataFrame(past, copy=False), ends, lags)


def calls_in_time_order(
    patients: np.ndarray, hours: np.ndarray, shuffle: np.random.Generator
) -> list[np.ndarray]:
    """Return the places of every patient's first hour, then of every second one, and so on.

    One hour's future is the next one's past. Asked in this order, even a model that remembers
    every call has seen no later hour of the patient whom it forecasts.
    """
    call = pd.Series(hours).groupby(patients).rank(method="first").to_numpy(dtype=int)
    order = np.lexsort((shuffle.random(len(hours)), call))
    return np.split(order, np.cumsum(np.bincount(call)[1:-1]))
