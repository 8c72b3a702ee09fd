"""95% percentile intervals from a bootstrap over patients (or records)."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

RESAMPLES = 1000


def resampled_sums(per_group: np.ndarray, seed: int) -> np.ndarray:
    """Column sums of `per_group` (groups x columns), one row per resample of the groups.

    Equal seeds and group counts draw equal resamples, so differences are paired.
    """
    rng, groups = np.random.default_rng(seed), len(per_group)
    sums = np.zeros((RESAMPLES, per_group.shape[1]))
    for block in np.split(sums, 10) if groups else ():
        draws = [np.bincount(rng.integers(groups, size=groups), minlength=groups) for _ in block]
        block[:] = np.array(draws, dtype=float) @ per_group
    return sums


def resampled_statistic(
    statistic: Callable[[np.ndarray], ArrayLike], groups: ArrayLike, seed: int
) -> np.ndarray:
    """`statistic(case_indices)` for each resample of the groups; for scores that are no sums."""
    group_of_case = np.unique(np.asarray(groups), return_inverse=True)[1]
    rng, count = np.random.default_rng(seed), group_of_case.max() + 1
    cases = np.arange(len(group_of_case))
    draws = (
        np.bincount(rng.integers(count, size=count), minlength=count) for _ in range(RESAMPLES)
    )
    return np.array([statistic(np.repeat(cases, drawn[group_of_case])) for drawn in draws])


def interval(resampled: ArrayLike) -> tuple[float, float]:
    """The central 95% of the defined values; undefined when most resamples are."""
    values = np.asarray(resampled, dtype=float)
    defined = values[np.isfinite(values)]
    if 2 * len(defined) <= len(values):
        return np.nan, np.nan
    low, high = np.percentile(defined, [2.5, 97.5])
    return float(low), float(high)
