"""A log's alarms as arrays on one time axis, from which every table of the audit is computed."""

from functools import cached_property

import numpy as np
import pandas as pd

from icualarms.audit import kernels
from icualarms.sources.logs.log import AlarmLog
from icualarms.sources.logs.ordering import microseconds
from icualarms.sources.logs.texts import PRIORITIES

SECOND = 10**6  # times are counted in microseconds
MINUTE, HOUR, DAY = 60 * SECOND, 3600 * SECOND, 86400 * SECOND
FLOOD_ALARMS, FLOOD_MINUTES = 10, 10
_KIND_COLUMNS = ["alarm", "priority", "vital", "direction"]


class AlarmTimeline:
    """Lays the stays end to end, two days apart, so that one search serves all of them.

    Attributes
    ----------
    stay, times : arrays
        Each alarm's row in `log.stays`, and its place on the axis, which never falls.
    kinds, kind : table and array
        The combinations of unit, name, colour, vital and direction, and each alarm's row in them.
    sign : array
        For each kind, -1 if lower values are worse, and else 1.
    has_colour, rows : dict
        For each colour, which alarms have it: as flags, and as row numbers.
    """

    def __init__(self, log: AlarmLog) -> None:
        self.log, self.alarms = log, log.alarms
        self.stay = codes(log.alarms["stay_id"])
        self.has_colour = {name: (log.alarms["priority"] == name).to_numpy() for name in PRIORITIES}
        self.rows = {c: np.flatnonzero(has).astype(np.int32) for c, has in self.has_colour.items()}
        self.kinds, self.kind = self._kinds()
        self.sign = np.where(self.kinds["direction"] == "low", -1, 1).astype(np.int8)
        times = microseconds(log.alarms["time"])
        first, last = (microseconds(log.stays[name]).copy() for name in ("start", "end"))
        np.minimum.at(first, self.stay, times)
        np.maximum.at(last, self.stay, times)
        self._shift = (last - first + 2 * DAY).cumsum() - last
        self.times = times + self._shift[self.stay]

    @cached_property
    def observed_until(self) -> np.ndarray:
        """For each alarm, the place at which its stay ends or the next gap begins."""
        spans = self.log.observed
        shift = self._shift[codes(spans["stay_id"])]
        firsts = np.searchsorted(self.times, microseconds(spans["start"]) + shift)
        sizes = np.diff(firsts, prepend=0, append=len(self.times))
        ends = np.repeat(np.append(0, microseconds(spans["end"]) + shift), sizes)
        return np.maximum(ends, self.times, out=ends)

    @cached_property
    def durations(self) -> np.ndarray:
        return self.seconds_until("end")

    def seconds_until(self, column: str) -> np.ndarray:
        """Return the time from each alarm's start to its `end` or `silenced`, or NaN."""
        seconds = (microseconds(self.alarms[column]) - microseconds(self.alarms["time"])) / SECOND
        seconds[self.alarms[column].isna()] = np.nan
        return seconds.astype(np.float32)

    def excess(self, limits: np.ndarray) -> np.ndarray:
        """Return how far each alarm's value lies beyond its entry of `limits`, or NaN."""
        excess = self.alarms["value"].to_numpy() - limits
        excess *= self.sign[self.kind]
        return excess

    def step_sizes(self, steps: dict[str, float | None]) -> np.ndarray:
        """Return the step of each kind's vital, or NaN if it has none."""
        return np.array([steps.get(vital) or np.nan for vital in self.kinds["vital"]], dtype=float)

    def series(self) -> np.ndarray:
        """Number each kind so that those of one name and colour, "the same alarm", are equal."""
        return self.kinds.groupby(["alarm", "priority"], observed=True).ngroup().to_numpy()

    def since_the_same(self) -> np.ndarray:
        """Return the time since the same alarm, which is over a day for a stay's first."""
        return kernels.since_the_same(self.times, self.kind, self.series())

    def floods(self) -> tuple[np.ndarray, np.ndarray]:
        """Mark the alarms in a flood, and those that begin one. Overlapping floods are one."""
        reach = FLOOD_ALARMS - 1
        firsts = np.flatnonzero(self.times[reach:] - self.times[:-reach] <= FLOOD_MINUTES * MINUTE)
        within, begins = np.zeros((2, len(self.times)), bool)
        for place in range(FLOOD_ALARMS):
            within[firsts + place] = True
        begins[firsts[np.diff(firsts, prepend=-FLOOD_ALARMS) > reach]] = True
        return within, begins

    def _kinds(self) -> tuple[pd.DataFrame, np.ndarray]:
        unit, units = pd.factorize(self.log.stays["care_unit"])
        combined = unit[self.stay]
        for name in _KIND_COLUMNS:
            combined *= len(self.alarms[name].cat.categories) + 1
            combined += codes(self.alarms[name])
        kind, distinct = pd.factorize(combined, size_hint=1024)
        example = np.zeros(len(distinct), int)
        example[kind] = np.arange(len(kind))
        kinds = self.alarms[_KIND_COLUMNS].take(example).reset_index(drop=True)
        return kinds.assign(unit=units[unit[self.stay[example]]]), kind.astype(np.int32)


def codes(column: pd.Series) -> np.ndarray:
    return column.array.codes
