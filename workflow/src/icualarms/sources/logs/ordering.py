"""Sorts and searches rows by a group, such as the bed, and by time. Fast on millions of rows."""

import numpy as np
import pandas as pd


def microseconds(times: pd.Series) -> np.ndarray:
    return times.to_numpy("datetime64[us]").view(np.int64)


def sort_order(group: np.ndarray, time: np.ndarray, *ties: np.ndarray) -> np.ndarray:
    """Return the order of the rows by group, by time, and then by each of `ties`."""
    by_time = np.argsort(time, kind="stable")
    # One sort of plain numbers, which hold the group and the rank in time, is far the fastest.
    keys = group[by_time].astype(np.int64) * len(time) + np.arange(len(time))
    keys.sort()
    order = by_time[keys % max(len(time), 1)]
    is_tied = (np.diff(time[order]) == 0) & (np.diff(group[order]) == 0)
    places = np.flatnonzero(np.append(is_tied, False) | np.append(False, is_tied))
    rows = order[places]
    order[places] = rows[np.lexsort([key[rows] for key in reversed((group, time, *ties))])]
    return order


def latest(
    group: np.ndarray, time: np.ndarray, mark_group: np.ndarray, mark_time: np.ndarray
) -> np.ndarray:
    """Return for each row the last mark of its group at or before its time, or -1."""
    if not len(mark_time):
        return np.full(len(time), -1)
    times = np.unique(mark_time)
    width = np.int64(len(times) + 1)
    mark_keys = mark_group * width + np.searchsorted(times, mark_time, "right")
    order = np.argsort(mark_keys, kind="stable")
    keys = group * width + np.searchsorted(times, time, "right")
    places = np.searchsorted(mark_keys[order], keys, "right") - 1
    marks = order[places]
    return np.where((places >= 0) & (mark_group[marks] == group), marks, -1)
