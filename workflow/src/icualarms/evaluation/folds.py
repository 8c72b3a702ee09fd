"""Cross-validation folds that keep each patient's cases together."""

import numpy as np
from numpy.typing import ArrayLike

from icualarms.errors import TooLittleDataError


def assign_folds(
    groups: ArrayLike, folds: int, seed: int, *, strata: ArrayLike | None = None, what: str
) -> np.ndarray:
    """Return the fold of each case. No group is split, and each stratum is spread evenly.

    `what` names the file and the groups for the error, as in "events.csv: patients".
    """
    names, group_of_case = np.unique(np.asarray(groups), return_inverse=True)
    if len(names) < folds:
        raise TooLittleDataError(
            f"{what}: too few for {folds} folds (found {len(names)}). "
            "Add data or lower the number of folds."
        )
    stratum_of_case = np.zeros(len(group_of_case), dtype=int)
    if strata is not None:
        stratum_of_case = np.unique(np.asarray(strata), return_inverse=True)[1]
    cases = np.zeros((len(names), stratum_of_case.max() + 1))
    np.add.at(cases, (group_of_case, stratum_of_case), 1)

    shuffled = np.random.default_rng(seed).permutation(len(names))
    largest_first = shuffled[np.argsort(-cases[shuffled].sum(axis=1), kind="stable")]
    filled = np.zeros((folds, cases.shape[1]))
    fold_of_group = np.empty(len(names), dtype=int)
    for group in largest_first:
        # The fold with the fewest cases of this group's kinds; among equals, the smallest.
        fold = np.lexsort((filled.sum(axis=1), filled @ cases[group]))[0]
        fold_of_group[group] = fold
        filled[fold] += cases[group]
    return fold_of_group[group_of_case]
