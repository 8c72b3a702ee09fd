"""Fits the ensemble's members with scikit-learn, and copies them into plain arrays."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.ensemble import ExtraTreesClassifier, GradientBoostingClassifier
from sklearn.linear_model import LogisticRegression

from icualarms.sources.waveforms.strip import ALARM_TYPES
from icualarms.triage.decision.ensemble import Ensemble, Linear, Trees, standardise

_MOST_LEAVES = 400  # of each extra tree, so that a model's size does not grow with its data


@dataclass(frozen=True)
class LearningSettings:
    """`triage.learning` of the config."""

    extra_trees: int
    boosted_trees: int
    learning_rate: float
    logistic_c: float
    fewer_channels_weight: float


@dataclass(frozen=True)
class Fitted:
    """The library's own models, and the scaling of the logistic regression's input."""

    extra: ExtraTreesClassifier
    boosted: GradientBoostingClassifier
    logistic: LogisticRegression
    mean: np.ndarray
    scale: np.ndarray

    def export(self) -> Ensemble:
        forest, stages = self.extra.estimators_, self.boosted.estimators_[:, 0]
        shared, *by_type = self.logistic.coef_.reshape(len(ALARM_TYPES) + 1, -1)
        return Ensemble(
            _joined(forest, output=1, weight=1 / len(forest)),
            _joined(stages, output=0, weight=self.boosted.learning_rate),
            Linear(self.mean, self.scale, shared + np.array(by_type), self.logistic.intercept_),
        )


def fit(
    features: np.ndarray,
    types: np.ndarray,
    true: np.ndarray,
    weights: np.ndarray,
    learning: LearningSettings,
    seed: int,
) -> Fitted:
    """Fit each member to these alarms. `types` are indices into ALARM_TYPES."""
    extra = ExtraTreesClassifier(
        learning.extra_trees,
        max_features=0.3,
        min_samples_leaf=2,
        max_leaf_nodes=_MOST_LEAVES,
        random_state=seed,
    )
    boosted = GradientBoostingClassifier(
        n_estimators=learning.boosted_trees,
        learning_rate=learning.learning_rate,
        max_depth=4,
        min_samples_leaf=5,
        subsample=0.7,
        max_features=0.1,
        init="zero",
        random_state=seed,
    )
    mean, spread = features.mean(axis=0), features.std(axis=0)
    scale = np.where(spread > 1e-6, spread, 1)
    design = with_type_terms(standardise(features, mean, scale), types)
    return Fitted(
        extra.fit(features, true, weights),
        boosted.fit(features, true, weights),
        LogisticRegression(C=learning.logistic_c, max_iter=1000).fit(design, true, weights),
        mean,
        scale,
    )


def with_type_terms(standard: np.ndarray, types: np.ndarray) -> np.ndarray:
    """Return the features, and a copy for each alarm type that corrects their weights."""
    own = [standard * (types == index)[:, None] for index in range(len(ALARM_TYPES))]
    return np.hstack([standard, *own])


def _joined(estimators: Iterable[Any], output: int, weight: float) -> Trees:
    trees = [estimator.tree_ for estimator in estimators]
    sizes = np.array([tree.node_count for tree in trees])
    roots = np.cumsum(sizes) - sizes

    def column(name: str) -> np.ndarray:
        return np.concatenate([getattr(tree, name) for tree in trees])

    is_leaf = column("children_left") < 0
    left, right = (
        np.where(is_leaf, np.arange(sizes.sum()), column(side) + np.repeat(roots, sizes))
        for side in ("children_left", "children_right")
    )
    feature = np.where(is_leaf, 0, column("feature"))
    value = weight * column("value")[:, 0, output]
    # Narrow types halve the stored model. Features are compared as float32, so rounding each
    # threshold down changes no path.
    exact = column("threshold")
    threshold = exact.astype(np.float32)
    threshold = np.where(threshold > exact, np.nextafter(threshold, -np.inf), threshold)
    left, right = left.astype(np.int32), right.astype(np.int32)
    return Trees(roots, feature.astype(np.int16), threshold, left, right, value)
