"""Time zones: their names, their offsets from UTC, and the clock that a ward keeps."""

import re
import zoneinfo
from dataclasses import dataclass
from datetime import timedelta, timezone, tzinfo

import numpy as np
import pandas as pd

from icualarms.errors import InputError

MINUTE, DAY = np.timedelta64(1, "m"), np.timedelta64(1, "D")
_HOURS_AHEAD = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2},
    **{"mez": 1, "mesz": 2, "eet": 2, "eest": 3, "msk": 3, "sast": 2, "idt": 3},
    **{"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "adt": -3},
    **{"akst": -9, "akdt": -8, "hst": -10, "nst": -3.5, "ndt": -2.5, "brt": -3},
    **{"jst": 9, "kst": 9, "hkt": 8, "sgt": 8, "awst": 8, "acst": 9.5, "acdt": 10.5},
    **{"aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
}
# Several countries use these. The name of the other half of the year tells which is meant.
_SHARED = {("cst", "cdt"): -6, ("ast", "adt"): -4, ("ist", "gmt"): 1, ("ist", "idt"): 2}
_OFFSET = re.compile(r"(?:utc|gmt)?([+-])([01]?\d)(?::?([0-5]\d))?", re.IGNORECASE)
# Offsets that change more often than this are those of several places, not of one ward's clock.
_SHORTEST_SEASON = 7 * DAY


def zone_named(name: str) -> tzinfo:
    """Return the zone with a name such as Europe/Berlin, UTC or +01:00."""
    if found := _OFFSET.fullmatch(name):
        ahead = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        return timezone(-ahead if found[1] == "-" else ahead)
    if name.lower() in ("utc", "z"):
        return timezone(timedelta())
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"{name[:80]!r} is no time zone. Write it as Europe/Berlin or +01:00."
        ) from None


def abbreviation_offset(name: str, others: set[str]) -> int | None:
    """Return the minutes by which a zone such as "est" is ahead of UTC, or None if that is open."""
    shared = {first: hours for (first, second), hours in _SHARED.items() if second in others}
    hours = (_HOURS_AHEAD | shared).get(name)
    return None if hours is None else round(60 * hours)


def offset_name(minutes: int) -> str:
    """Return "UTC" or a name such as "UTC-05:00"."""
    return timezone(timedelta(minutes=int(minutes))).tzname(None)


def offsets_at(instants: np.ndarray, zone: str) -> np.ndarray:
    """Return how far the zone's clock is ahead of UTC at each instant."""
    # By pandas, since Arrow may know no summer time after 2037, where MIMIC's dates lie.
    local = pd.DatetimeIndex(instants, tz="UTC").tz_convert(zone_named(zone)).tz_localize(None)
    return (local.to_numpy() - instants).astype("timedelta64[m]")


def local_offsets(local: np.ndarray, zone: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the offset of each time on the zone's clock, and how much later that time recurs.

    Where the clocks are put back, a time occurs twice. The offset is then that of the first.
    """
    before, after = offsets_at(local - DAY, zone), offsets_at(local + DAY, zone)
    near = np.flatnonzero(before != after)
    fits_before, fits_after = (
        offsets_at(local[near] - offset[near], zone) == offset[near] for offset in (before, after)
    )
    changed, twice = near[fits_after & ~fits_before], near[fits_after & fits_before]
    repeated = np.zeros_like(before)
    repeated[twice] = (before - after)[twice]
    before[changed] = after[changed]
    return before, repeated


@dataclass(frozen=True)
class WardClock:
    """Converts between the times in a set's tables and those on the ward's clock.

    The tables' times are `base` minutes ahead of UTC all year, so that they sort and subtract
    correctly. The ward's clock is that of the named `zone`. Without one, it is `offsets` minutes
    ahead of UTC after each of the `changes`, which are in Unix seconds.
    """

    base: int
    zone: str | None
    changes: list[int]
    offsets: list[int]

    @classmethod
    def of(cls, instants: np.ndarray, offsets: np.ndarray, zone: str | None) -> "WardClock":
        """Return the clock that these times were written by."""
        known = ~np.isnat(instants)
        seconds = instants[known].astype("datetime64[s]").astype(np.int64)
        minutes = offsets[known].astype(np.int64)
        # Only whole hours, so that a set has the same hours in whichever zone it is written.
        is_steady = len(minutes) and minutes.min() == minutes.max() and minutes[0] % 60 == 0
        base = int(minutes[0]) if is_steady else 0
        if zone or is_steady or not len(minutes):
            return cls(base, zone, [0], [base])
        order = np.lexsort((minutes, seconds))
        firsts = order[np.append(True, np.diff(minutes[order]) != 0)]
        if (np.diff(seconds[firsts[1:]]).astype("timedelta64[s]") < _SHORTEST_SEASON).any():
            return cls(0, None, [0], [0])
        return cls(base, None, seconds[firsts].tolist(), minutes[firsts].tolist())

    def offsets_of(self, times: np.ndarray) -> np.ndarray:
        """Return the ward's offset from UTC at the tables' `times`, as earlier rows give it."""
        instants = times - self.base * MINUTE
        if self.zone:
            return offsets_at(instants, self.zone)
        latest = np.searchsorted(np.array(self.changes, "datetime64[s]"), instants) - 1
        return np.array(self.offsets)[np.maximum(latest, 0)] * MINUTE

    def on_ward(self, times: np.ndarray) -> np.ndarray:
        """Return what the ward's clock shows at the tables' `times`."""
        return times - self.base * MINUTE + self.offsets_of(times)

    def in_tables(self, time: pd.Timestamp) -> pd.Timestamp:
        """Return the tables' time for one that has a zone, or is on the ward's clock."""
        if time.tzinfo:
            return time.tz_convert(None) + self.base * MINUTE
        local = np.array([time.to_datetime64()])
        if self.zone:
            offset = local_offsets(local, self.zone)[0][0]
        else:
            offsets = np.array(self.offsets) * MINUTE
            starts = np.array(self.changes, "datetime64[s]") + offsets
            offset = offsets[max(np.count_nonzero(starts <= local) - 1, 0)]
        return time - offset + self.base * MINUTE
