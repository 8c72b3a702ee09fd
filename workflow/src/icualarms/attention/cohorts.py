"""Which alarms an experiment uses, and which of them train, validate and test each network."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from icualarms.attention.plan import SIGNALS, SUBSET
from icualarms.evaluation.folds import assign_folds
from icualarms.evaluation.seeds import derive_seed

# Two folds of this many alarms leave one to train on and one to validate.
_FEWEST_ALARMS = 4


@dataclass(frozen=True)
class TrainingJob:
    """One fold of an experiment. One of `inner_folds` parts of its training set validates."""

    experiment: str
    folds: int
    inner_folds: int
    seed: int
    signal: str
    fold: int


def cohort(cases: pd.DataFrame, experiment: str) -> pd.DataFrame:
    """Return an experiment's alarms: one type's with an ECG, and for "subset_" with ABP and PPG."""
    usable = cases[list(SIGNALS) if experiment.startswith(SUBSET) else ["II"]].all(axis=1)
    # Alarms that no monitor raised are used only in a set that has no others.
    if not cases["derived"].all():
        usable &= ~cases["derived"]
    alarm_type = experiment.removeprefix(SUBSET)
    if alarm_type != "all":
        usable &= cases["alarm_type"] == alarm_type
    return cases[usable].reset_index(drop=True)


def fills_folds(cases: pd.DataFrame, folds: int) -> bool:
    """Tell whether there are enough patients to train, validate and test in every fold."""
    return cases["patient"].nunique() >= max(folds, _FEWEST_ALARMS)


def with_roles(cases: pd.DataFrame, job: TrainingJob) -> pd.DataFrame:
    """Return `cases` with a role each (training, validation or test), the same for every signal.

    The column `shuffled` is `true` with the test alarms' labels shuffled.
    """
    seed = derive_seed(job.seed, "attention", job.experiment)
    rest = cases[_stratified_folds(cases, job.folds, seed) != job.fold]
    role = pd.Series("test", index=cases.index)
    role[rest.index] = inner_roles(rest, job.inner_folds, derive_seed(seed, job.fold))
    shuffled, tested = cases["true"].to_numpy(copy=True), (role == "test").to_numpy()
    rng = np.random.default_rng(derive_seed(seed, "shuffled", job.fold))
    shuffled[tested] = rng.permutation(shuffled[tested])
    return cases.assign(role=role, shuffled=shuffled)


def inner_roles(cases: pd.DataFrame, inner_folds: int, seed: int) -> np.ndarray:
    """Return the role of each case, training or validation, keeping patients whole."""
    parts = min(inner_folds, cases["patient"].nunique())
    part = _stratified_folds(cases, parts, seed)

    def merit(number: int) -> tuple[int, int, float]:
        """A rare class goes to training first, then to validation, and then in due share."""
        aside, true = pd.Series(part == number, cases.index), cases["true"]
        unevenness = (aside.groupby(true).mean() - 1 / parts).abs().sum()
        return true[~aside].nunique(), true[aside].nunique(), -unevenness

    return np.where(part == max(range(parts), key=merit), "validation", "training")


def _stratified_folds(cases: pd.DataFrame, folds: int, seed: int) -> np.ndarray:
    return assign_folds(cases["patient"], folds, seed, strata=cases["true"], what="Alarms")
