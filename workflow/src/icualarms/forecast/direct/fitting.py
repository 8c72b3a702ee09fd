"""Fits the classifier and its cut-off to training windows."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from sklearn.linear_model import LogisticRegression

from icualarms.errors import InputError
from icualarms.evaluation.calibration import best_cutoff
from icualarms.forecast.direct.features import FEATURES, Scale, features
from icualarms.forecast.direct.model import Direct, can_be_crossed
from icualarms.forecast.vitals import DIRECTIONS, Vital
from icualarms.forecast.windows import Windows

# Most windows lie far from the limit, where no decision is ever made. At full weight their rare,
# sudden alarms would flatten the curve near the limit.
_FAR_MARGIN, _FAR_WEIGHT = -1.2, 0.1


@dataclass(frozen=True)
class DirectSettings:
    """The settings `forecast.direct`: the L2 penalty, and the most windows used of each vital."""

    penalty: float
    max_windows: int


def fit(
    training: dict[str, Windows],
    vitals: dict[str, Vital],
    settings: DirectSettings,
    seed: int,
    source: str,
) -> Direct:
    """Fit one regression to the windows of all vitals. `source` names the data in messages."""
    rng = np.random.default_rng(seed)
    training = {name: _at_most(settings.max_windows, training[name], rng) for name in vitals}
    scales = {name: Scale.of(windows) for name, windows in training.items()}
    inputs, labels = _design(training, vitals, scales)
    if labels.all() or not labels.any():
        raise InputError(
            f"{source}: too few alarms for the folds: a training set of `direct` has "
            f"{labels.sum()} in {len(labels)} windows. Add data or lower the number of folds."
        )
    weights = np.where(inputs[:, FEATURES.index("recent mean")] > _FAR_MARGIN, 1.0, _FAR_WEIGHT)
    regression = LogisticRegression(C=1 / settings.penalty, solver="newton-cholesky", tol=1e-8)
    regression.fit(inputs, labels, sample_weight=weights)
    shared, own = np.split(regression.coef_[0], [len(FEATURES)])
    intercepts = dict(zip(vitals, own.reshape(-1, 2) + regression.intercept_, strict=True))
    cutoff = best_cutoff(regression.predict_proba(inputs)[:, 1])
    return Direct(vitals, scales, shared, intercepts, cutoff)


def _at_most(count: int, windows: Windows, rng: np.random.Generator) -> Windows:
    return windows.select(np.sort(rng.permutation(len(windows))[:count]))


def _design(
    training: dict[str, Windows], vitals: dict[str, Vital], scales: dict[str, Scale]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the features and labels of all alarm types, with an intercept column per type."""
    kinds = list(product(vitals, DIRECTIONS))
    inputs, labels = [], []
    for indicator, (name, direction) in zip(np.eye(len(kinds)), kinds, strict=True):
        crossable = can_be_crossed(training[name], vitals[name], direction)
        for block in training[name].select(crossable).blocks():
            own = np.tile(indicator, (len(block), 1))
            inputs.append(np.hstack([features(block, direction, scales[name]), own]))
            labels.append(block.following(f"alarm_{direction}"))
    return np.concatenate(inputs), np.concatenate(labels)
