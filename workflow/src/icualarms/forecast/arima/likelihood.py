"""The exact Gaussian likelihood of a regression with ARMA errors, in eight lanes at once.

The regression coefficients and the noise variance have closed forms and are concentrated out.
A *design* has one row per hour, then one for the hour to forecast, and three columns: constant,
exogenous input and series. A regressor that the model lacks is a column of zeros.
"""

import numpy as np
from numpy.typing import NDArray

from icualarms.forecast.arima.lanes import Lanes, Pointer, kernel, splat, stack_lanes
from icualarms.forecast.arima.stepwise import MAX_ORDER

Floats = NDArray[np.float64]

# One spare zero after the last coefficient lets the filter shift its state without a branch.
PADDED = MAX_ORDER + 1
MAX_PARAMETERS = 2 * MAX_ORDER
_AUTOCOVARIANCES = 2 * MAX_ORDER + 1

# Positions in the buffer that `evaluate` fills.
SQUARES, DETERMINANT, FORECAST, MEAN, SLOPE = range(5)
RESULTS = 5

# Added to a regressor's sum of squares, so that a column of zeros gets the coefficient zero.
_TINY = 1e-300


@kernel
def expand(
    partial: Pointer, first: int, order: int, coefficients: Pointer, correlations: Pointer
) -> Lanes:
    """Fill AR coefficients and autocorrelations from partial autocorrelations (Durbin-Levinson).

    Returns the share of the process's variance that is noise.
    """
    one = splat(1.0)
    noise_share = one
    correlations[0] = one
    for k in range(PADDED):
        coefficients[k] = splat(0.0)
    for k in range(order):
        reflection = partial[first + k]
        correlation = reflection * noise_share
        for j in range(k):
            correlation = correlation + coefficients[j] * correlations[k - j]
        correlations[k + 1] = correlation
        for j in range((k + 1) >> 1):
            low, high = coefficients[j], coefficients[k - 1 - j]
            coefficients[j] = low - reflection * high
            coefficients[k - 1 - j] = high - reflection * low
        coefficients[k] = reflection
        noise_share = noise_share * (one - reflection * reflection)
    return noise_share


@kernel
def _stationary_start(partial: Pointer, p: int, q: int, ar: Pointer, gain: Pointer) -> Lanes:
    """Fill the AR coefficients and the first Kalman gain; return the process's variance."""
    size = max(p, q)
    zero = splat(0.0)
    ma = stack_lanes(PADDED)
    correlations = stack_lanes(_AUTOCOVARIANCES)
    expand(partial, p, q, ma, correlations)
    noise_share = expand(partial, 0, p, ar, correlations)
    for lag in range(p + 1, size + q + 1):
        total = zero
        for j in range(p):
            total = total + ar[j] * correlations[lag - 1 - j]
        correlations[lag] = total

    # An ARMA's autocovariance is its AR part's, convolved with its MA part's.
    covariances = stack_lanes(PADDED)
    total = splat(1.0)
    for j in range(q):
        total = total + ma[j] * ma[j]
    for lag in range(size + 1):
        covariances[lag] = total * correlations[lag]
    for shift in range(1, q + 1):
        total = zero - ma[shift - 1]
        for j in range(q - shift):
            total = total + ma[j] * ma[j + shift]
        for lag in range(size + 1):
            pair = correlations[lag + shift] + correlations[abs(lag - shift)]
            covariances[lag] = covariances[lag] + total * pair

    scale = splat(1.0) / noise_share
    for i in range(size):
        total = covariances[i + 1]
        for j in range(i):
            total = total - ar[j] * covariances[i - j]
        gain[i] = total * scale
    return covariances[0] * scale


@kernel
def evaluate(design: Floats, partial: Pointer, p: int, q: int, result: Pointer) -> None:
    """Filter the design's three columns, then solve the regression on their innovations.

    `partial` holds p AR, then q MA partial autocorrelations. The Chandrasekhar recursions update
    the gain through a rank-one `change` of the state covariance: O(max(p, q)) work per hour.
    """
    hours = design.shape[0] - 1
    size = max(p, q)
    zero, one = splat(0.0), splat(1.0)
    ar, gain, change = stack_lanes(PADDED), stack_lanes(PADDED), stack_lanes(PADDED)
    state_c, state_x, state_y = stack_lanes(PADDED), stack_lanes(PADDED), stack_lanes(PADDED)
    variance = _stationary_start(partial, p, q, ar, gain)
    for i in range(PADDED):
        change[i] = gain[i] if i < size else zero
        state_c[i] = state_x[i] = state_y[i] = zero

    # Cross-products of the innovations of the constant (c), the input (x) and the series (y).
    cc = xx = splat(_TINY)
    cx = cy = xy = yy = zero
    determinant = one
    for t in range(hours):
        expected_c, expected_x, expected_y = state_c[0], state_x[0], state_y[0]
        c = splat(design[t, 0]) - expected_c
        x = splat(design[t, 1]) - expected_x
        y = splat(design[t, 2]) - expected_y
        precision = one / variance
        weighted_c, weighted_x, weighted_y = c * precision, x * precision, y * precision
        cc, cx, cy = cc + weighted_c * c, cx + weighted_c * x, cy + weighted_c * y
        xx, xy, yy = xx + weighted_x * x, xy + weighted_x * y, yy + weighted_y * y
        determinant = determinant * variance

        head = change[0]
        reflection = head * precision
        variance = variance - reflection * head
        for i in range(size):
            phi, old_gain = ar[i], gain[i]
            state_c[i] = phi * expected_c + state_c[i + 1] + old_gain * weighted_c
            state_x[i] = phi * expected_x + state_x[i + 1] + old_gain * weighted_x
            state_y[i] = phi * expected_y + state_y[i + 1] + old_gain * weighted_y
            advanced = phi * head + change[i + 1]
            gain[i] = old_gain - reflection * advanced
            change[i] = advanced - reflection * old_gain

    x_on_c, y_on_c = cx / cc, cy / cc
    xy = xy - x_on_c * cy
    slope = xy / (xx - x_on_c * cx)
    mean = y_on_c - slope * x_on_c
    result[SQUARES] = yy - y_on_c * cy - slope * xy
    result[DETERMINANT] = determinant
    result[MEAN] = mean
    result[SLOPE] = slope
    result[FORECAST] = (
        state_y[0]
        + mean * (splat(design[hours, 0]) - state_c[0])
        + slope * (splat(design[hours, 1]) - state_x[0])
        - splat(design[hours, 2])
    )


@kernel
def log_likelihood(squares: float, determinant: float, hours: int) -> float:
    """Return the log-likelihood at the best noise variance, which is `squares / hours`."""
    value: float = -0.5 * (
        hours * (np.log(2.0 * np.pi * squares / hours) + 1.0) + np.log(determinant)
    )
    return value
