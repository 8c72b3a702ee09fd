"""Maximises the likelihood at one order, by BFGS from several starting points.

The free parameters map to partial autocorrelations, so every point is a stationary, invertible
model.
"""

import numpy as np

from icualarms.forecast.arima.lanes import (
    WIDTH,
    Pointer,
    kernel,
    lane,
    splat,
    square_root,
    stack_floats,
    stack_lanes,
    with_lane,
)
from icualarms.forecast.arima.likelihood import (
    DETERMINANT,
    MAX_PARAMETERS,
    RESULTS,
    SQUARES,
    Floats,
    evaluate,
    log_likelihood,
)

_DIFFERENCE_STEP = 1e-6
_MAX_EVALUATIONS = 100
_MAX_STEP = 0.5
_SUFFICIENT_GAIN = 1e-4
_TOLERANCE = 1e-5
_MATRIX = MAX_PARAMETERS * MAX_PARAMETERS
_MAX_PARTIAL = 0.99999

# The likelihood of a short window has several peaks. Each row is a start: the free parameters of
# the first two AR terms, then of the first two MA terms. Other terms start at zero.
_STARTS = np.array(
    [
        (0.0, 0.0, 0.0, 0.0),
        (1.0, 0.0, 1.2, 0.0),
        (-1.0, 0.0, -1.2, 0.0),
        (0.5, -1.0, 0.5, -1.2),
    ]
)


@kernel
def constrain(values: Pointer, p: int, q: int) -> None:
    """Turn free parameters into partial autocorrelations, in place."""
    one = splat(1.0)
    for i in range(p + q):
        free = values[i]
        if i < p:
            values[i] = splat(_MAX_PARTIAL) * free / square_root(one + free * free)
        else:
            # MA optima often lie on the unit circle, which this map reaches at a finite point.
            values[i] = free / (one + splat(0.25) * free * free)


@kernel
def _value_and_gradient(design: Floats, point: Pointer, p: int, q: int, gradient: Pointer) -> float:
    """Return the log-likelihood at `point`, and fill `gradient` by finite differences.

    Lane 0 holds the point itself, and each other lane moves one parameter a little.
    """
    hours = design.shape[0] - 1
    partial, result = stack_lanes(MAX_PARAMETERS), stack_lanes(RESULTS)
    squares = determinant = np.nan
    for first in range(0, p + q, WIDTH - 1):
        last = min(p + q, first + WIDTH - 1)
        for i in range(p + q):
            partial[i] = splat(point[i])
        for i in range(first, last):
            partial[i] = with_lane(partial[i], i - first + 1, point[i] + _DIFFERENCE_STEP)
        constrain(partial, p, q)
        evaluate(design, partial, p, q, result)
        squares, determinant = lane(result[SQUARES], 0), lane(result[DETERMINANT], 0)
        # For ratios this near to one, log(ratio) is ratio - 1.
        change = splat(hours) * (result[SQUARES] / splat(squares) - splat(1.0)) + (
            result[DETERMINANT] / splat(determinant) - splat(1.0)
        )
        for i in range(first, last):
            gradient[i] = lane(change, i - first + 1) * (-0.5 / _DIFFERENCE_STEP)
    value: float = log_likelihood(squares, determinant, hours)
    return value


@kernel
def _update_inverse_hessian(inverse: Pointer, step: Pointer, drop: Pointer, size: int) -> bool:
    """Apply the BFGS update for a step and the gradient's drop along it; False if not concave."""
    curvature = 0.0
    for i in range(size):
        curvature += step[i] * drop[i]
    if not curvature > 0.0:
        return False
    image = stack_floats(MAX_PARAMETERS)
    quadratic = 0.0
    for i in range(size):
        total = 0.0
        for j in range(size):
            total += inverse[i * size + j] * drop[j]
        image[i] = total / curvature
        quadratic += image[i] * drop[i]
    weight = 0.5 * (1.0 + quadratic) / curvature
    for i in range(size):
        image[i] = weight * step[i] - image[i]
    for i in range(size):
        for j in range(size):
            inverse[i * size + j] += step[i] * image[j] + image[i] * step[j]
    return True


@kernel
def _bfgs(design: Floats, point: Pointer, p: int, q: int) -> float:
    """Move `point` to a local maximum of the log-likelihood, and return that maximum."""
    size = p + q
    gradient, trial_gradient = stack_floats(MAX_PARAMETERS), stack_floats(MAX_PARAMETERS)
    step, trial = stack_floats(MAX_PARAMETERS), stack_floats(MAX_PARAMETERS)
    drop, inverse = stack_floats(MAX_PARAMETERS), stack_floats(_MATRIX)
    for i in range(size):
        for j in range(size):
            # Each hour carries about one unit of information on a partial autocorrelation.
            inverse[i * size + j] = 1.0 / design.shape[0] if i == j else 0.0

    value: float = _value_and_gradient(design, point, p, q, gradient)
    shrink = 0.0
    predicted_gain = 0.0
    for _ in range(_MAX_EVALUATIONS):
        if shrink == 0.0:
            predicted_gain = longest = 0.0
            for i in range(size):
                total = 0.0
                for j in range(size):
                    total += inverse[i * size + j] * gradient[j]
                step[i] = total
                predicted_gain += total * gradient[i]
                longest = max(longest, abs(total) / (1.0 + 0.5 * abs(point[i])))
            shrink = min(1.0, _MAX_STEP / longest)
        predicted_gain *= shrink
        if not predicted_gain > _TOLERANCE:
            break
        for i in range(size):
            step[i] *= shrink
            trial[i] = point[i] + step[i]
        reached = _value_and_gradient(design, trial, p, q, trial_gradient)
        gain = reached - value
        if not (np.isfinite(gain) and gain >= _SUFFICIENT_GAIN * predicted_gain):
            # Back off to the top of the parabola through both values.
            shrink = 0.5 * predicted_gain / (predicted_gain - gain)
            shrink = shrink if shrink > 0.1 else 0.1
            continue
        for i in range(size):
            drop[i] = gradient[i] - trial_gradient[i]
            point[i], gradient[i] = trial[i], trial_gradient[i]
        value, shrink = reached, 0.0
        if not _update_inverse_hessian(inverse, step, drop, size):
            for i in range(size * size):
                inverse[i] *= 3.0
    return value


@kernel
def maximise(design: Floats, p: int, q: int, partial: Pointer) -> None:
    """Fill `partial` with the partial autocorrelations of the highest peak found."""
    point = stack_floats(MAX_PARAMETERS)
    for i in range(p + q):
        partial[i] = splat(0.0)
    # A pure autoregression has a single peak in practice.
    starts = 0 if p + q == 0 else 1 if q == 0 else len(_STARTS) if min(p, q) >= 2 else 3
    highest = -np.inf
    for start in range(starts):
        for i in range(p):
            point[i] = _STARTS[start, i] if i < 2 else 0.0
        for i in range(q):
            point[p + i] = _STARTS[start, 2 + i] if i < 2 else 0.0
        value = _bfgs(design, point, p, q)
        if value > highest:
            highest = value
            for i in range(p + q):
                partial[i] = splat(point[i])
    constrain(partial, p, q)
