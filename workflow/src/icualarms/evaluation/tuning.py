"""Chooses among the values of a list of settings, inside the training folds.

Each value has its own job. Beside each test case, that job saves `INNER_SCORE`: the study's score
in a cross-validation of the case's training set. So the choice never sees a test label.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

INNER_SCORE = "inner_score"


def tuned_rows(candidates: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """Return each training set's cases from the `model` with the best inner score there.

    The columns `by` name a training set. Among equals, or without scores, the first model wins.
    """
    keys = candidates.reindex(columns=[*by, "model", INNER_SCORE]).reset_index(drop=True)
    training_set = keys.groupby(list(by), observed=True, dropna=False).ngroup()
    winners = keys[INNER_SCORE].fillna(-np.inf).groupby(training_set).transform("idxmax")
    models = keys["model"].to_numpy()
    return candidates[models == models[winners.to_numpy(int)]]


def is_ranked(model: str) -> bool:
    """Tell a model from one fixed value of its settings, such as `MyNet(width=32)`."""
    return "(" not in model
