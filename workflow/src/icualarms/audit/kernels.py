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
    sign: np.ndarray,
    hold_off: np.ndarray,
    worse_by: np.ndarray,
) -> None:
    """Also mark as `quiet` the alarms that follow the same one's last sound too soon.

    `series`, `sign`, `hold_off` and `worse_by` have an entry for each kind of alarm.
    """
    sounded_at, sounded_value = np.full(len(series), _LONG_AGO), np.zeros(len(series))
    for row in range(len(times)):
        same = series[kind[row]]
        is_soon = times[row] - sounded_at[same] < hold_off[kind[row]]
        is_worse = sign[kind[row]] * (values[row] - sounded_value[same]) >= worse_by[kind[row]]
        if is_soon and not is_worse:
            quiet[row] = True
        if not quiet[row]:
            sounded_at[same], sounded_value[same] = times[row], values[row]


@compile_cached()
def find_warnings(
    yellow: np.ndarray,
    red: np.ndarray,
    sounded: np.ndarray,
    heard: np.ndarray,
    observed_until: np.ndarray,
    span: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Mark the red alarms within `span` after a yellow one, and give the seconds that each adds.

    `yellow` and `red` are rows, in the order in which those alarms are `heard`.
    """
    warned, seconds = np.zeros(len(heard), np.bool_), np.zeros(len(heard), np.float32)
    next_red, reached = 0, _LONG_AGO
    for row in yellow:
        if not sounded[row]:
            continue
        while next_red < len(red) and heard[red[next_red]] <= heard[row] + span:
            warned[red[next_red]] = heard[red[next_red]] > heard[row]
            next_red += 1
        end = min(heard[row] + span, observed_until[row])
        seconds[row] = max(end - max(heard[row], reached), 0) / 1e6
        reached = max(reached, end)
    return warned, seconds
