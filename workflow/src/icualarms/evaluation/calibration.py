"""Platt's scaling of probabilities, the cut-off that follows, and the check of a calibration."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from icualarms.evaluation.intervals import Bootstrap
from icualarms.evaluation.metrics import Confusion, ratio

Scaling = Callable[[np.ndarray], np.ndarray]
_CUTOFF_WITHOUT_DATA = 0.5


def log_odds(probability: np.ndarray, surest: float = 1e-6) -> np.ndarray:
    """Return the log odds of probabilities that are kept `surest` away from 0 and 1."""
    chance = np.clip(probability, surest, 1 - surest)
    return np.log(chance / (1 - chance))


def fit_line(odds: np.ndarray, true: np.ndarray) -> tuple[float, float]:
    """Return the slope and intercept of Platt's scaling, for cases of one kind.

    Soft targets keep them finite if the classes lie apart, and the order is never reversed.
    """
    from scipy.optimize import minimize  # slow to import

    target = np.where(true, (true.sum() + 1) / (true.sum() + 2), 1 / ((~true).sum() + 2))

    def loss(line: np.ndarray) -> float:
        scaled = line[0] * odds + line[1]
        return (np.logaddexp(0, scaled) - target * scaled).mean()

    slope, intercept = minimize(loss, [1, 0], bounds=[(0.1, 10), (None, None)]).x
    return float(slope), float(intercept)


def scaling_inputs(probabilities: np.ndarray, kinds: np.ndarray, kind_count: int) -> np.ndarray:
    """Return the inputs of Platt's scaling: a line for all alarm types, and a change for each."""
    odds, kind = log_odds(probabilities)[:, None], np.eye(kind_count)[kinds]
    return np.hstack([odds, kind, kind * odds])


def fit_scaling(inputs: np.ndarray, labels: np.ndarray) -> tuple[Scaling | None, float]:
    """Return what turns `scaling_inputs` into calibrated probabilities, and their cut-off.

    There is no scaling unless `labels` holds both alarms and quiet hours.
    """
    from sklearn.linear_model import LogisticRegression  # slow to import

    if labels.all() or not labels.any():
        return None, _CUTOFF_WITHOUT_DATA
    regression = LogisticRegression(solver="newton-cholesky").fit(inputs, labels)

    def scaling(rows: np.ndarray) -> np.ndarray:
        return regression.predict_proba(rows)[:, 1]

    return scaling, best_cutoff(scaling(inputs))


def best_cutoff(probabilities: np.ndarray) -> float:
    """Return the cut-off with the best expected forecast score, which is steadier than the seen."""
    falling = np.sort(probabilities)[::-1]
    hits = np.cumsum(falling)
    expected = Confusion(tp=hits, fp=np.cumsum(1 - falling), fn=hits[-1] - hits, tn=0)
    return float(falling[np.argmax(expected.forecast_score)])


class Reliability:
    """The expected and the observed share of positive cases, in bins of probability."""

    def __init__(self, bootstrap: Bootstrap, edges: ArrayLike) -> None:
        self._bootstrap, self._edges = bootstrap, np.asarray(edges)
        self._size = len(self._edges) + 1
        self._tally = bootstrap.tally([], size=2 * self._size)
        self._expected = np.zeros(self._size)

    def add(self, patients: Any, truth: ArrayLike, probability: ArrayLike) -> "Reliability":
        bins = np.digitize(np.asarray(probability), self._edges)
        cells = 2 * bins + np.asarray(truth, dtype=bool)
        self._tally += self._bootstrap.tally(patients, cells, 2 * self._size)
        self._expected += np.bincount(bins, np.asarray(probability), self._size)
        return self

    def rows(self) -> Iterator[dict[str, Any]]:
        """Yield each bin that has cases: its `bin`, `cases`, `expected`, and draws `observed`."""
        for number, tally in enumerate(np.hsplit(self._tally, self._size)):
            if tally.any():
                negatives, positives = self._bootstrap.resample(tally).T
                yield {
                    "bin": number,
                    "cases": int(tally.sum()),
                    "expected": self._expected[number] / tally.sum(),
                    "observed": ratio(positives, positives + negatives),
                }
