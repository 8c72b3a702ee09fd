"""The fitted `history` model, in plain arrays. Applying it needs only NumPy."""

from dataclasses import dataclass

import numpy as np

from icualarms.history.cases import Cases
from icualarms.history.features import features


@dataclass(frozen=True)
class HistoryModel:
    """The mean of a few networks with one hidden layer, and a cut-off for each horizon.

    `hidden` and `output` have a matrix of weights for each network, with its biases as the last
    row. `mean` and `scale` standardise the features.
    """

    mean: np.ndarray
    scale: np.ndarray
    hidden: np.ndarray
    output: np.ndarray
    cutoffs: np.ndarray

    def probabilities(self, cases: Cases) -> np.ndarray:
        """Return the chance of each case's alarm, with a column for each horizon."""
        return np.concatenate([self._apply(features(block)) for block in cases.blocks()])

    def _apply(self, inputs: np.ndarray) -> np.ndarray:
        standard, found = (inputs.astype(float) - self.mean) / self.scale, []
        for hidden, output in zip(self.hidden, self.output, strict=True):
            odds = np.maximum(standard @ hidden[:-1] + hidden[-1], 0) @ output[:-1] + output[-1]
            found.append((1 + np.tanh(odds / 2)) / 2)  # the logistic function, without overflow
        # The last digits of a matrix product depend on the other rows of its block.
        return np.maximum.accumulate(np.mean(found, axis=0), axis=1).round(8)
