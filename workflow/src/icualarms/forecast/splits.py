"""The folds of the forecasting study, made once for all vitals, lags and models."""

from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.evaluation.folds import assign_folds
from icualarms.evaluation.seeds import derive_seed


def save_folds(hours: Path, count: int, seed: int, source: str, folds: Path) -> None:
    """Each patient counts once, so that no patient's later data can move another's fold."""
    patients = np.unique(pd.read_parquet(hours, columns=["patient_id"])["patient_id"])
    fold = assign_folds(patients, count, derive_seed(seed, "folds"), what=f"{source}: patients")
    pd.DataFrame({"patient_id": patients, "fold": fold}).to_parquet(folds, index=False)


def patient_folds(folds: Path, patients: np.ndarray) -> np.ndarray:
    return pd.read_parquet(folds).set_index("patient_id")["fold"].loc[patients].to_numpy()
