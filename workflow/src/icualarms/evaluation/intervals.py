"""95% percentile intervals from a bootstrap over patients (or stays, or records).

Every study takes its intervals from here, so none can rest on fewer than `MIN_PATIENTS`.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

RESAMPLES = 1000
# One patient gives an interval of zero width. And whenever all patients favour one model, so does
# every resample: among equal models that is a chance of 6% with four patients, and 3% with five,
# which is about what one end of a 95% interval allows.
MIN_PATIENTS = 5


def resampled_sums(per_patient: np.ndarray, seed: int) -> np.ndarray:
    """Return the column sums of `per_patient` for each resample of its rows, one row for each.

    They are NaN if there are too few patients. Equal seeds and numbers of patients draw equal
    resamples, so differences are paired.
    """
    rng, patients = np.random.default_rng(seed), len(per_patient)
    sums = np.full((RESAMPLES, per_patient.shape[1]), np.nan)
    for block in np.split(sums, 10) if patients >= MIN_PATIENTS else ():
        block[:] = np.array([_draw(rng, patients) for _ in block], dtype=float) @ per_patient
    return sums


def resampled_statistic(
    statistic: Callable[[np.ndarray], ArrayLike], patients: ArrayLike, seed: int
) -> np.ndarray:
    """Return `statistic(case_indices)` for each resample, given each case's patient.

    This is for scores that are no sums. It draws the same resamples as `resampled_sums`.
    """
    names, patient_of_case = np.unique(np.asarray(patients), return_inverse=True)
    rng, cases = np.random.default_rng(seed), np.arange(len(patient_of_case))
    if len(names) < MIN_PATIENTS:
        return np.full((RESAMPLES, *np.shape(statistic(cases))), np.nan)
    draws = (_draw(rng, len(names)) for _ in range(RESAMPLES))
    return np.array([statistic(np.repeat(cases, drawn[patient_of_case])) for drawn in draws])


def nan_if_few(patients: ArrayLike) -> float:
    """Return a factor for resampled values: NaN if they rest on too few `patients`, else 1.

    A score often rests on only some of the resampled patients, as a sensitivity does on those
    with a true alarm. `patients` are their ids, with repeats or without. If there are none, a
    count of their cases is truly 0, so the factor is 1.
    """
    return np.nan if 0 < len(np.unique(np.asarray(patients))) < MIN_PATIENTS else 1.0


def outcome_factors(patients: ArrayLike, true: ArrayLike) -> np.ndarray:
    """Return `nan_if_few` for the resampled tp, fp, fn and tn of cases with these labels."""
    ids, is_true = np.asarray(patients), np.asarray(true, dtype=bool)
    return np.tile([nan_if_few(ids[is_true]), nan_if_few(ids[~is_true])], 2)


def interval(resampled: ArrayLike) -> tuple[float, float]:
    """Return the ends of the central 95% of the defined values, or NaN if most are undefined."""
    values = np.asarray(resampled, dtype=float)
    defined = values[np.isfinite(values)]
    if 2 * len(defined) <= len(values):
        return np.nan, np.nan
    low, high = np.percentile(defined, [2.5, 97.5])
    return float(low), float(high)


def interval_columns(name: str, resampled: ArrayLike) -> dict[str, float]:
    """Return the interval as a table's cells `<name>_low` and `<name>_high`."""
    low, high = interval(resampled)
    return {f"{name}_low": low, f"{name}_high": high}


def with_interval(name: str, draws: np.ndarray) -> dict[str, float]:
    """Return a score's three cells. `draws` holds its observed value, then the resampled ones."""
    return {name: draws[0]} | interval_columns(name, draws[1:])


def _draw(rng: np.random.Generator, patients: int) -> np.ndarray:
    """Return how often each patient occurs in one resample."""
    return np.bincount(rng.integers(patients, size=patients), minlength=patients)
