"""Finds where learned shapelets match a series."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from icualarms.runtime.compiling import compile_cached
from icualarms.shapelets.kernel import describe_windows

_COLUMNS = {"case": "i4", "shapelet": "i4", "time": "i4", "distance": "f8", "opens": "bool"}
_OPENS, _IMPROVES = 1, 2


class Matcher:
    """Measures series against `shapelets`, whose column `source` names rows of `sources`."""

    def __init__(self, shapelets: pd.DataFrame, sources: np.ndarray) -> None:
        used, source = np.unique(shapelets["source"], return_inverse=True)
        start = shapelets["start"].to_numpy()
        self._rows = shapelets["length"].to_numpy() - 1
        self._thresholds = shapelets["threshold"].to_numpy()
        self._longest = int(self._rows.max(initial=0)) + 1
        windows = describe_windows(sources[used], self._longest)
        scale = windows.scale[source, self._rows, start][:, None]
        self._energy = np.sign(scale)  # the mean square of a normalised window: 1, or 0 if flat
        # Zeros beyond its length keep the points after a window out of a shapelet's sum.
        inside = np.arange(self._longest) <= self._rows[:, None]
        self._steps = windows.steps[source, :, start] * inside * scale

    def distances(self, series: np.ndarray) -> np.ndarray:
        """Return Equation 2, indexed [shapelet, start]; NaN where the window runs past the end."""
        windows = describe_windows(series[None], self._longest)
        scale = windows.scale[0, self._rows, : len(series)]
        correlation = (self._steps @ windows.steps[0, :, : len(series)]) * scale
        return np.sqrt(np.maximum(self._energy + np.sign(scale) - 2 * correlation, 0))

    def matches(self, series: Iterable[np.ndarray]) -> pd.DataFrame:
        """Return the matching windows that add evidence, ordered by case, shapelet and time.

        A match `opens` an occurrence of its shapelet, unless it overlaps the window that opened
        the last one. Then it is listed only if it is that occurrence's nearest so far. `case` is
        a row of `series`, and `time` counts the points seen.
        """
        found = [np.empty((len(_COLUMNS), 0))]
        for case, one in enumerate(series):
            distances = self.distances(one)
            roles = np.zeros(distances.shape, dtype=np.int8)
            _mark_matches(distances, self._thresholds, self._rows, roles)
            shapelet, start = where = np.nonzero(roles)
            time, opens = start + self._rows[shapelet] + 1, roles[where] == _OPENS
            found.append(
                np.array([np.full(len(time), case), shapelet, time, distances[where], opens])
            )
        return pd.DataFrame(np.hstack(found).T, columns=list(_COLUMNS)).astype(_COLUMNS)


@compile_cached()
def _mark_matches(
    distances: np.ndarray, thresholds: np.ndarray, rows: np.ndarray, roles: np.ndarray
) -> None:
    """Mark in `roles` the windows that open an occurrence, and those that improve on it."""
    for shapelet in range(len(distances)):
        last_point, nearest = -1, 0.0
        for start in range(distances.shape[1]):
            distance = distances[shapelet, start]
            if start > last_point and distance <= thresholds[shapelet]:
                roles[shapelet, start] = _OPENS
                last_point, nearest = start + rows[shapelet], distance
            elif start <= last_point and distance < nearest:
                roles[shapelet, start] = _IMPROVES
                nearest = distance
