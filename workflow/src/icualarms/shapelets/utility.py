"""Computes each candidate's threshold and utility, on arrays of [series, length - 1, lane]."""

import math

import numpy as np

from icualarms.runtime.compiling import compile_cached

# Weights are whole multiples of this, so that their sums are exact and equal performers tie.
_WEIGHT_STEP = 2.0**-36


def chebyshev_thresholds(
    distances: np.ndarray, deviations: float, resolution: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return thresholds from the distances to the other class, and how many lie within them.

    NaN drops a candidate. The deviation is at least `resolution`: a flat candidate is equally far
    from every series that has no flat stretch, and would otherwise match them all.
    """
    mean = distances.mean(axis=0)
    squares = np.zeros_like(mean)
    _add_squares(distances, mean, squares)
    spread = np.maximum(np.sqrt(squares / (len(distances) - 1)), resolution)
    thresholds = mean - deviations * spread
    thresholds[thresholds <= resolution] = np.nan
    return thresholds, (distances <= thresholds).sum(axis=0, dtype=np.int32)


def utilities(
    starts: np.ndarray, wrong: np.ndarray, points: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return precision (Equation 5), utility, and for each series the best utility that covers it.

    `starts` holds the first matches in the candidates' own class. Utility is the harmonic mean of
    precision and of a recall in which a match that ends at point t counts t^(-1/3).
    """
    weights = np.round(np.arange(1, points + 1) ** (-1 / 3) / _WEIGHT_STEP) * _WEIGHT_STEP
    right, weighted, covering = np.zeros(wrong.shape), np.zeros(wrong.shape), np.zeros(len(starts))
    _add_matches(starts, weights, right, weighted)
    recall = weighted / len(starts)
    with np.errstate(invalid="ignore"):
        precision = right / (right + wrong)
        utility = 2 * precision * recall / (precision + recall)
    _raise_to_best(starts, utility, covering)
    return precision, utility, covering


# In NumPy, the temporary arrays of these three loops would cost as much as the search itself.
@compile_cached()
def _add_squares(distances: np.ndarray, mean: np.ndarray, squares: np.ndarray) -> None:
    for series in range(len(distances)):
        for row in range(mean.shape[0]):
            for lane in range(mean.shape[1]):
                gap = distances[series, row, lane] - mean[row, lane]
                squares[row, lane] += gap * gap


@compile_cached()
def _add_matches(
    starts: np.ndarray, weights: np.ndarray, right: np.ndarray, weighted: np.ndarray
) -> None:
    for series in range(len(starts)):
        for row in range(right.shape[0]):
            for lane in range(right.shape[1]):
                if starts[series, row, lane] < math.inf:
                    right[row, lane] += 1
                    weighted[row, lane] += weights[int(starts[series, row, lane]) + row]


@compile_cached()
def _raise_to_best(starts: np.ndarray, utility: np.ndarray, covering: np.ndarray) -> None:
    for series in range(len(starts)):
        best = 0.0
        for row in range(utility.shape[0]):
            for lane in range(utility.shape[1]):
                if utility[row, lane] > best and starts[series, row, lane] < math.inf:
                    best = utility[row, lane]
        covering[series] = best
