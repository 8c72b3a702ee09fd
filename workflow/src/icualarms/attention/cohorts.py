"""Which alarms an experiment uses, and which of them train, validate and test each network."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from icualarms.evaluation.folds import assign_folds
from icualarms.evaluation.seeds import derive_seed

SIGNALS = ("II", "ABP", "PPG")
FUSED = "fused"
SUBSET = "subset_"
# Two folds of this many alarms leave one to train on and one to validate.
_FEWEST_ALARMS = 4


@dataclass(frozen=True)
class Design:
    """One of `inner_folds` parts of the training folds is set aside to choose the epoch."""

    experiment: str
    folds: int
    inner_folds: int
    seed: int


def cohort(cases: pd.DataFrame, experiment: str) -> pd.DataFrame:
    """One type's alarms with an ECG. After the prefix "subset_": with ABP and PPG as well."""
    usable = cases[list(SIGNALS) if experiment.startswith(SUBSET) else ["II"]].all(axis=1)
    alarm_type = experiment.removeprefix(SUBSET)
    if alarm_type != "all":
        usable &= cases["alarm_type"] == alarm_type
    return cases[usable].reset_index(drop=True)


def fills_folds(cases: pd.DataFrame, folds: int) -> bool:
    return cases["patient"].nunique() >= max(folds, _FEWEST_ALARMS)


def with_roles(cases: pd.DataFrame, design: Design, fold: int) -> pd.DataFrame:
    """`cases` with a role each: training, validation or test. It is the same for every signal."""
    seed = derive_seed(design.seed, "attention", design.experiment)
    rest = cases[_deal(cases, design.folds, seed) != fold]
    parts = min(design.inner_folds, rest["patient"].nunique())
    part = _deal(rest, parts, derive_seed(seed, fold))

    def classes_served(number: int) -> tuple[int, int]:
        """A rare class goes to training first, and then to validation."""
        return rest["true"][part != number].nunique(), rest["true"][part == number].nunique()

    role = pd.Series("test", index=cases.index)
    validating = part == max(range(parts), key=classes_served)
    role[rest.index] = np.where(validating, "validation", "training")
    return cases.assign(role=role)


def _deal(cases: pd.DataFrame, folds: int, seed: int) -> np.ndarray:
    return assign_folds(cases["patient"], folds, seed, strata=cases["true"], what="Alarms")
