"""Finds times that can be read but not trusted: a wrong year, no AM and PM, a clock put back."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from icualarms.sources.tables.zones import MINUTE

# Times are grouped into periods, between which half a year passes without any.
_GAP_DAYS, _FAR_DAYS = 180, 3650
_FEWEST_ROWS, _FEWEST_GROUPS = 5, 3
_STRAY_SHARE, _FAR_STRAY_SHARE = 0.01, 0.25
_FEWEST_HOURS = 8
_ROWS_PER_PART = 1 << 20
_LEAST_STEP = 30 * MINUTE
# A table is in order of time if fewer of its steps go against it, and sorted by a column if that
# changes less often.
_DISORDER_SHARE, _SORTED_SHARE = 0.1, 0.3
_REPEATING_SHARE, _COMPARED_ROWS = 0.75, 10
_STEADY_ROWS = 3  # on either side of a step, or it is only a late entry


def stray_rows(times: np.ndarray, groups: pa.ChunkedArray) -> np.ndarray:
    """Return the few rows that lie half a year or more from all the others, as a wrong year does.

    A period is spared if one of the `groups` has most of its rows there, since each group's dates
    may have been shifted by itself.
    """
    distinct = np.unique(_distinct_hours(times) // 24)
    starts = distinct[1:][np.diff(distinct) > _GAP_DAYS]
    if not len(starts) or len(times) < _FEWEST_ROWS:
        return np.empty(0, np.intp)
    rows = np.flatnonzero(~np.isnat(times))
    periods = np.searchsorted(starts.astype("datetime64[D]"), times[rows], side="right")
    sizes = np.bincount(periods)
    codes = groups.dictionary_encode().combine_chunks().indices.fill_null(-1).to_numpy()[rows]
    counts = pd.DataFrame({"group": codes, "period": periods}).value_counts().reset_index()
    residents = np.bincount(counts.drop_duplicates("group")["period"], minlength=len(sizes))
    main, firsts = sizes.argmax(), np.append(distinct[0], starts)
    is_far = np.abs(firsts - firsts[main]) > _FAR_DAYS
    is_small = sizes <= max(_STRAY_SHARE * len(rows), 1)
    is_stray = (is_small | (is_far & (sizes <= _FAR_STRAY_SHARE * len(rows)))) & (residents == 0)
    if np.count_nonzero(~is_small) == 1 and residents[main] >= _FEWEST_GROUPS:
        is_stray |= is_small & is_far  # the groups share their dates, so none was shifted
    return rows[is_stray[periods]]


def _distinct_hours(times: np.ndarray) -> np.ndarray:
    """Return the hours since 1970 in which a time lies."""
    parts = np.array_split(times, len(times) // _ROWS_PER_PART + 1)
    ticks = (part[~np.isnat(part)].astype("datetime64[us]").view(np.int64) for part in parts)
    return np.unique(np.concatenate([pd.unique(part // (3600 * 10**6)) for part in ticks]))


def twelve_hour_warnings(local: np.ndarray, name: str) -> list[str]:
    """Warn if times go round the clock, but never pass 12:59."""
    hours = _distinct_hours(local)
    of_day = set((hours % 24).tolist())
    goes_round = len(set((hours // 24).tolist())) > 1 and len(of_day) >= _FEWEST_HOURS
    if of_day != set(range(1, 13)) and not (goes_round and max(of_day) <= 12):
        return []
    return [
        f"Warning: no {name} has an hour over 12, so the clock may lack AM and PM. Afternoons "
        "would then count as mornings. Export the times with 24 hours."
    ]


def backward_steps(times: np.ndarray, columns: pa.Table) -> np.ndarray:
    """Return the rows at which a table in order of time, either way round, repeats a period.

    A step is none if the table is sorted by one of the `columns`, which changes there.
    """
    starts = range(0, len(times), _ROWS_PER_PART)
    parts = [slice(start, start + _ROWS_PER_PART) for start in starts]
    steps = [part.start + _backward_steps(times[part], columns[part]) for part in parts]
    return np.concatenate([np.empty(0, np.intp), *steps])


def _backward_steps(times: np.ndarray, columns: pa.Table) -> np.ndarray:
    rows = np.flatnonzero(~np.isnat(times))
    moments = times[rows]
    is_new = np.append(True, moments[1:] != moments[:-1])[: len(rows)]
    rows, elapsed = rows[is_new], moments[is_new] - moments[:1]
    is_back = elapsed[1:] < elapsed[:-1]
    if 2 * np.count_nonzero(is_back) > len(is_back):  # newest first
        elapsed, is_back = -elapsed, ~is_back
    steps = np.flatnonzero(is_back)
    if len(steps) > _DISORDER_SHARE * len(rows):
        return rows[:0]
    run_starts = np.append(0, steps + 1)
    before = np.minimum(elapsed[steps], elapsed[np.maximum(steps - _STEADY_ROWS, 0)])
    after = np.maximum(elapsed[steps + 1], elapsed[np.minimum(steps + _STEADY_ROWS, len(rows) - 1)])
    is_step = elapsed[steps] - elapsed[steps + 1] >= _LEAST_STEP
    for column in columns.columns:
        if is_step.any():
            changes = pc.not_equal(column[1:], column[:-1]).fill_null(False).to_numpy()
            if changes.mean() < _SORTED_SHARE:
                is_step &= ~changes[rows[steps + 1] - 1]
    # Blocks of rows that are only out of order seldom land in the period just before them.
    repeats = is_step & (before - after >= _LEAST_STEP)
    for number in np.flatnonzero(repeats):
        end = steps[number] + 1
        run, following = elapsed[run_starts[number] : end], elapsed[end : end + _COMPARED_ROWS]
        repeats[number] = ((run >= following[0]) & (run <= following.max())).any()
    if np.count_nonzero(repeats) < _REPEATING_SHARE * np.count_nonzero(is_step):
        return rows[:0]
    return rows[steps[repeats] + 1]


def backward_warning(name: str, first: str) -> str:
    """Word the warning for backward steps, of which the `first` is described."""
    return (
        f"Warning: the {name} runs backwards, first {first}. If a clock was put back or restarted, "
        "rows of different times are taken as simultaneous. Exports that overlap do no harm."
    )
