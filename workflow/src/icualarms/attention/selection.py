"""The three ways to choose an epoch. Each watches the same training run."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

BY_VALIDATION = "validation"
SELECTIONS = (BY_VALIDATION, "test", "shuffled")
# The role of the test alarms under a selection that reads their labels.
LEAKED = "leaked"
CUTOFF = 0.5


@dataclass
class EarlyStopping:
    """Chooses the epoch of lowest validation loss, and stops `patience` epochs after it."""

    earliest_epoch: int
    patience: int
    epoch: int = 0
    loss: float = math.inf
    stopped: bool = False

    def prefers(self, epoch: int, loss: float) -> bool:
        """Take note of an epoch, and tell whether it is now the chosen one."""
        # An untrained model says 0.5 to all, which a few validation alarms may well prefer.
        if epoch <= self.earliest_epoch or loss < self.loss:
            self.epoch, self.loss = epoch, loss
        self.stopped = epoch - self.epoch >= self.patience
        return self.epoch == epoch


@dataclass
class SelectionOnTestFold:
    """Chooses the epoch whose verdicts on the test fold best match `labels`.

    An alarm weighs by its class's size in the whole cohort, so the folds' choices together
    maximise the pooled balanced accuracy. Ties go to the lower squared error.
    """

    labels: np.ndarray
    weights: np.ndarray
    epoch: int = 0
    errors: tuple[float, float] = (math.inf, math.inf)

    @classmethod
    def at(cls, cases: pd.DataFrame, selection: str) -> "SelectionOnTestFold":
        tested = (cases["role"] == "test").to_numpy()
        labels = cases["true" if selection == "test" else "shuffled"].to_numpy()[tested]
        return cls(labels, 1 / np.bincount(cases["true"], minlength=2)[labels.astype(int)])

    def prefers(self, epoch: int, probability: np.ndarray) -> bool:
        missed = round(self.weights @ ((probability >= CUTOFF) != self.labels), 12)
        errors = missed, self.weights @ (probability - self.labels) ** 2
        if errors < self.errors:
            self.epoch, self.errors = epoch, errors
        return self.epoch == epoch
