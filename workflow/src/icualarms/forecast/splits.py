"""The folds and the sampled chunks of a set, made once for all vitals, lags and models."""

from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.evaluation.folds import assign_folds
from icualarms.evaluation.seeds import derive_seed
from icualarms.forecast.windows import read_hours, scored_windows


def save_folds(hours: Path, count: int, seed: int, source: str, folds: Path) -> None:
    """Assign each patient to a fold.

    Each counts once, so that no patient's later data can move another's fold.
    """
    patients = np.unique(pd.read_parquet(hours, columns=["patient_id"])["patient_id"])
    fold = assign_folds(patients, count, derive_seed(seed, "folds"), what=f"{source}: patients")
    pd.DataFrame({"patient_id": patients, "fold": fold}).to_parquet(folds, index=False)


def patient_folds(folds: Path, patients: np.ndarray) -> np.ndarray:
    """Look up the saved fold of each of `patients`."""
    return pd.read_parquet(folds).set_index("patient_id")["fold"].loc[patients].to_numpy()


def save_sample(
    hours: Path, vitals: list[str], chunks: int, lags: int, seed: int, sample: Path
) -> None:
    """Save the hours of `chunks` random chunks per vital, of those with a window and a limit.

    A vital that has no more than that stays whole.
    """
    parts = []
    for vital in vitals:
        table = read_hours(hours, vital)
        usable = np.unique(scored_windows(table, lags).last("chunk"))
        drawn = np.random.default_rng(derive_seed(seed, "chunks", vital)).permutation(usable)
        if len(drawn) > chunks:
            table = table[table["chunk"].isin(drawn[:chunks])]
        parts.append(table.astype({"vital": "str"}))
    pd.concat(parts).to_parquet(sample, index=False)
