"""Per-window predictions to counts per alarm type, with a bootstrap over patients."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.evaluation.intervals import resampled_sums
from icualarms.evaluation.metrics import outcome_flags
from icualarms.evaluation.seeds import derive_seed
from icualarms.forecast.vitals import DIRECTIONS

# all: every window with a limit. new: those with no such alarm in the hour before.
# shared: those that are scored at every configured lag.
SUBSETS = ("all", "new", "shared")
SUMS = ("tp", "fp", "fn", "tn", "error")


def save_tallies(
    hours: Path,
    predictions: list[Path],
    models: list[str],
    vitals: list[str],
    lags: int,
    longest_lags: int,
    seed: int,
    tallies: Path,
    fallbacks: Path,
) -> None:
    """One row per model, alarm type and subset. Each of SUMS is an array in it.

    An array holds the observed sum and then the resampled ones. Every job draws the same
    resamples, so differences between any two rows are paired.
    """
    patients = np.unique(pd.read_parquet(hours, columns=["patient_id"])["patient_id"])
    sums: dict[tuple[str, ...], np.ndarray] = defaultdict(
        lambda: np.zeros((len(patients), len(SUMS)))
    )
    outcomes = []
    for path in predictions:
        for (model, vital), table in pd.read_parquet(path).groupby(
            ["model", "vital"], observed=True
        ):
            for direction in DIRECTIONS:
                scored = table[table[f"limit_{direction}"].notna()]
                for subset, part in _sum_by_patient(
                    scored, direction, patients, longest_lags
                ).items():
                    sums[model, vital, direction, subset] += part
                if f"outcome_{direction}" in scored:
                    counted = scored[f"outcome_{direction}"].value_counts()
                    outcomes += [(model, vital, direction, *pair) for pair in counted.items()]

    keys = ["model", "vital", "direction", "subset"]
    rows = pd.MultiIndex.from_product([models, vitals, DIRECTIONS, SUBSETS], names=keys)
    per_patient = np.hstack([sums.pop(row) if row in sums else sums[()] for row in rows])
    resampled = resampled_sums(per_patient, derive_seed(seed, "forecast intervals"))
    draws = np.vstack([per_patient.sum(axis=0), resampled]).T
    columns = {name: list(draws[offset :: len(SUMS)]) for offset, name in enumerate(SUMS)}
    pd.DataFrame(columns, index=rows).assign(lags=lags).reset_index().to_parquet(tallies)

    counts = pd.DataFrame(outcomes, columns=[*keys[:3], "outcome", "count"]).astype({"count": int})
    totals = counts.groupby([*keys[:3], "outcome"], as_index=False).sum()
    totals[totals["count"] > 0].assign(lags=lags).to_parquet(fallbacks, index=False)


def _sum_by_patient(
    scored: pd.DataFrame, direction: str, patients: np.ndarray, longest_lags: int
) -> dict[str, np.ndarray]:
    error = np.full(len(scored), np.nan)
    if f"forecast_{direction}" in scored:
        error = np.abs(scored[f"forecast_{direction}"] - scored[f"observed_{direction}"]).to_numpy()
    flags = outcome_flags(scored[f"alarm_{direction}"], scored[f"predicted_{direction}"])
    patient = np.searchsorted(patients, scored["patient_id"])
    members = {
        "all": np.ones(len(scored), dtype=bool),
        "new": ~scored[f"sounding_{direction}"].to_numpy(),
        "shared": scored["hours_before"].to_numpy() >= longest_lags,
    }
    return {
        subset: np.column_stack(
            [
                np.bincount(patient[rows], column[rows], len(patients))
                for column in (*flags.T, error)
            ]
        )
        for subset, rows in members.items()
    }
