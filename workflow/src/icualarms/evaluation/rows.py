"""Rows of score tables whose cells may be draws, and their means over seeds."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from icualarms.evaluation.intervals import over_seeds, seed_columns, with_interval

Row = dict[str, Any]


def mean_row(rows: Sequence[Row], score: str | None = None) -> Row:
    """Return the mean of one row for each seed, with `seeds` and the `seed_sd` of its `score`.

    A cell on which all seeds agree stays as it is, so names and whole numbers do.
    """
    mean: Row = {}
    for name, first in rows[0].items():
        values = [row[name] for row in rows]
        if isinstance(first, np.ndarray):
            mean[name] = over_seeds(values)
        elif all(value == first for value in values):
            mean[name] = first
        else:
            mean[name] = over_seeds([np.array([value], dtype=float) for value in values])[0]
    if score:
        mean |= seed_columns([row[score][0] for row in rows])
    return mean


def mean_rows(rows: Iterable[Row], by: Sequence[str], score: str | None = None) -> list[Row]:
    """Return the `mean_row` of each group of rows that agree in the cells `by`."""
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[name] for name in by)].append(row)
    return [mean_row(group, score) for group in groups.values()]


def with_intervals(row: Row) -> Row:
    """Return the row with three cells in place of any draws: the score and its interval."""
    cells: Row = {}
    for name, value in row.items():
        cells |= with_interval(name, value) if isinstance(value, np.ndarray) else {name: value}
    return cells
