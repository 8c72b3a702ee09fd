"""The classifier as plain arrays: extra trees, boosted trees and a logistic regression."""

from dataclasses import dataclass, fields

import numpy as np
from scipy.special import expit

# Standardised features stop here, so that one wild value cannot outvote the rest.
_LARGEST_DEVIATION = 3.0


@dataclass(frozen=True)
class Trees:
    """The nodes of many trees in a row. A leaf is its own child."""

    roots: np.ndarray
    feature: np.ndarray
    threshold: np.ndarray
    left: np.ndarray
    right: np.ndarray
    value: np.ndarray

    def total(self, features: np.ndarray) -> np.ndarray:
        """Return for each row the sum of the leaves that it reaches."""
        rounded = features.astype(np.float32)  # as scikit-learn does before it compares
        rows = np.arange(len(features))[:, None]
        nodes = np.tile(self.roots, (len(features), 1))
        for _ in range(len(self.value)):
            goes_left = rounded[rows, self.feature[nodes]] <= self.threshold[nodes]
            children = np.where(goes_left, self.left[nodes], self.right[nodes])
            if np.array_equal(children, nodes):
                break
            nodes = children
        return self.value[nodes].sum(axis=1)


@dataclass(frozen=True)
class Linear:
    """`weights` has one row for each alarm type."""

    mean: np.ndarray
    scale: np.ndarray
    weights: np.ndarray
    intercept: np.ndarray

    def total(self, features: np.ndarray, types: np.ndarray) -> np.ndarray:
        standard = standardise(features, self.mean, self.scale)
        return (standard * self.weights[types]).sum(axis=1) + self.intercept


@dataclass(frozen=True)
class Ensemble:
    extra: Trees
    boosted: Trees
    linear: Linear

    def opinions(self, features: np.ndarray, types: np.ndarray) -> np.ndarray:
        """Return each member's probability of a true alarm. `types` index ALARM_TYPES."""
        return np.array(
            [
                self.extra.total(features),
                expit(self.boosted.total(features)),
                expit(self.linear.total(features, types)),
            ]
        )

    def to_arrays(self) -> dict[str, np.ndarray]:
        return {
            f"{name}.{field}": array
            for name, member in vars(self).items()
            for field, array in vars(member).items()
        }

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> "Ensemble":
        def parts(name: str, kind: type) -> list[np.ndarray]:
            return [arrays[f"{name}.{field.name}"] for field in fields(kind)]

        extra, boosted = (Trees(*parts(name, Trees)) for name in ("extra", "boosted"))
        return cls(extra, boosted, Linear(*parts("linear", Linear)))


def standardise(features: np.ndarray, mean: np.ndarray, scale: np.ndarray) -> np.ndarray:
    return np.clip((features - mean) / scale, -_LARGEST_DEVIATION, _LARGEST_DEVIATION)
