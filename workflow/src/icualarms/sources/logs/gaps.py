"""Finds the spans in which a whole unit logged nothing for implausibly long."""

import numpy as np
import pandas as pd

from icualarms.sources.logs.log import no_gaps

_HOUR = np.timedelta64(1, "h")
_SHORTEST_GAP, _LEAST_MISSING_ROWS = 6 * _HOUR, 100
# Alarms cluster, so one quiet patient is no gap: this many beds must log in the day on each side.
_SEVERAL_BEDS, _SIDE = 3, 24 * _HOUR
_LONGEST_SILENCE = pd.Timedelta(days=7)


def shortest_gap(times: np.ndarray) -> np.timedelta64:
    """Return the silence that is implausible for a unit whose rows have these sorted times."""
    steps = np.diff(times)
    is_long = steps >= _SHORTEST_GAP
    if 2 * np.count_nonzero(is_long) < np.count_nonzero(steps):  # or long steps are the usual ones
        steps = steps[~is_long]
    return max(_SHORTEST_GAP, _LEAST_MISSING_ROWS * (steps.mean() if len(steps) else _SIDE))


def find_gaps(rows: pd.DataFrame, beds: pd.DataFrame) -> pd.DataFrame:
    """Return `AlarmLog.gaps` for rows of `bed` and `time`. A gap lies between two rows."""
    gaps = []
    for unit, of_unit in by_unit(rows, beds).items():
        times, bed = of_unit["time"].to_numpy(), of_unit["bed"].to_numpy()
        ordered = np.sort(times)
        several = np.clip((beds["care_unit"] == unit).sum(), 2, _SEVERAL_BEDS)
        for row in np.flatnonzero(np.diff(ordered) >= shortest_gap(ordered)):
            start, end = ordered[row], ordered[row + 1]
            before = bed[(times >= start - _SIDE) & (times <= start)]
            after = bed[(times >= end) & (times <= end + _SIDE)]
            if min(len(np.unique(before)), len(np.unique(after))) >= several:
                gaps.append((unit, start, end))
    return pd.DataFrame(gaps, columns=no_gaps().columns).astype(no_gaps().dtypes)


def by_unit(rows: pd.DataFrame, beds: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return the `bed` and `time` of each unit's rows."""
    units, rows = pd.Categorical(beds["care_unit"]), rows[["bed", "time"]]
    if len(units.categories) == 1:
        return {units[0]: rows}
    return {str(unit): part for unit, part in rows.groupby(units.take(rows["bed"]), observed=True)}


def long_silences(alarms: pd.DataFrame, gaps: pd.DataFrame) -> list[str]:
    """Warn of beds that are so long without an alarm, outside any gap, that they seem empty."""
    silences = alarms["time"].diff()
    is_long = (silences > _LONGEST_SILENCE) & (alarms["stay_id"].cat.codes.diff() == 0)
    silences, ends = silences[is_long], alarms["time"][is_long]
    for start, end in gaps[["start", "end"]].itertuples(index=False):
        silences = silences.mask((ends - silences <= start) & (ends >= end))
    days = silences.sum() / pd.Timedelta(days=1)
    if not days:
        return []
    return [
        f"Warning: {days:,.0f} bed-days lie in silences of over a week between two alarms of one "
        "stay. If the bed was empty, rates are too low: give the stays with --stays."
    ]
