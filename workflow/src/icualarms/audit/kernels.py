"""Compiled loops over alarms in order of time, which is in microseconds."""

import numpy as np

from icualarms.runtime.compiling import compile_cached

_LONG_AGO = -(2**62)


@compile_cached()
def added_seconds(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Return how much each span adds to the time that those before it cover. `starts` rise."""
    added, reached = np.zeros(len(starts), np.float32), _LONG_AGO
    for row in range(len(starts)):
        added[row] = max(ends[row] - max(starts[row], reached), 0) / 1e6
        reached = max(reached, ends[row])
    return added


@compile_cached()
def since_the_same(times: np.ndarray, kind: np.ndarray, series: np.ndarray) -> np.ndarray:
    """Return each alarm's time since the last one whose kind belongs to the same series."""
    since, latest = np.empty_like(times), np.full(len(series), _LONG_AGO)
    for row in range(len(times)):
        same = series[kind[row]]
        since[row] = times[row] - latest[same]
        latest[same] = times[row]
    return since


@compile_cached()
def mark_held_off(
    quiet: np.ndarray,
    times: np.ndarray,
    values: np.ndarray,
    kind: np.ndarray,
    series: np.ndarray,
    hold_off: np.ndarray,
    worse_by: np.ndarray,
) -> None:
    """Also mark as `quiet` the alarms that follow the same one's last sound too soon.

    `series`, `hold_off` and `worse_by` have an entry for each kind of alarm.
    """
    sounded_at, sounded_value = np.full(len(series), _LONG_AGO), np.zeros(len(series))
    for row in range(len(times)):
        same = series[kind[row]]
        is_soon = times[row] - sounded_at[same] < hold_off[kind[row]]
        is_worse = values[row] - sounded_value[same] >= worse_by[kind[row]]
        if is_soon and not is_worse:
            quiet[row] = True
        if not quiet[row]:
            sounded_at[same], sounded_value[same] = times[row], values[row]
