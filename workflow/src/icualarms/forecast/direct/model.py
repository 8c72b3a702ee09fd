"""The fitted classifier: one logistic regression for all alarm types, and its stored form."""

from dataclasses import astuple, dataclass

import numpy as np

from icualarms.forecast.direct.features import FEATURES, Scale, features
from icualarms.forecast.vitals import DIRECTIONS, Vital
from icualarms.forecast.windows import Windows

KIND = "direct"


@dataclass(frozen=True)
class Direct:
    """A fitted model. `intercepts` holds, per vital, those of the high and of the low alarm."""

    vitals: dict[str, Vital]
    scales: dict[str, Scale]
    weights: np.ndarray
    intercepts: dict[str, np.ndarray]
    cutoff: float

    def probability(self, windows: Windows, vital: str, direction: str) -> np.ndarray:
        """Return each window's probability of this alarm in the next hour.

        It is NaN without a limit, and 0 for a limit that no valid value can cross.
        """
        probability = np.where(np.isnan(windows.limit(direction)), np.nan, 0.0)
        crossable = can_be_crossed(windows, self.vitals[vital], direction)
        # Not a matrix product, whose rounding would depend on the other windows in the block.
        logits = [
            (features(block, direction, self.scales[vital]) * self.weights).sum(axis=1)
            for block in windows.select(crossable).blocks()
        ]
        intercept = self.intercepts[vital][DIRECTIONS.index(direction)]
        probability[crossable] = 1 / (1 + np.exp(-np.concatenate(logits) - intercept))
        return probability

    def to_arrays(self) -> dict[str, np.ndarray]:
        """Return the model's numbers by name, for a stored model."""
        return {
            "weights": self.weights,
            "cutoff": np.array([self.cutoff]),
            **{f"{name}.scale": np.array(astuple(scale)) for name, scale in self.scales.items()},
            **{f"{name}.intercepts": pair for name, pair in self.intercepts.items()},
        }

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray], vitals: dict[str, Vital]) -> "Direct":
        """Rebuild the model from the result of `to_arrays`."""
        return cls(
            vitals,
            {name: Scale(*arrays[f"{name}.scale"]) for name in vitals},
            arrays["weights"].reshape(len(FEATURES)),
            {name: arrays[f"{name}.intercepts"] for name in vitals},
            float(arrays["cutoff"][0]),
        )


def can_be_crossed(windows: Windows, vital: Vital, direction: str) -> np.ndarray:
    """Whether each window has a limit that a valid value can cross, unlike SpO2 high at 100%."""
    limit = windows.limit(direction)
    return limit < vital.range[1] if direction == "high" else limit > vital.range[0]
