"""Activation functions for Numba kernels, written so that loops over them are vectorised."""

import numpy as np
from numba.extending import register_jitable
from numpy import float32

# Sums may be reordered, which lets them be vectorised too. NaN still spreads.
FAST_MATH = {"reassoc", "contract", "nsz"}
ONE, _HALF = float32(1), float32(0.5)
# Beyond this, tanh is 1 to the precision of float32.
_SATURATED = float32(8)
# The coefficients of tanh(x) / x as a ratio of polynomials in x squared, highest power first.
_NUMERATOR = np.array([1.52088761e-8, 2.18794922e-5, 3.57068557e-3, 1.34437324e-1, 1], float32)
_DENOMINATOR = np.array([8.51375690e-7, 3.40979406e-4, 2.61609793e-2, 4.67770603e-1, 1], float32)
# Without inlining, the job that compiles would call other machine code than those that read the
# cache, with sums in another order.
kernel = register_jitable(forceinline=True, error_model="numpy", fastmath=FAST_MATH)


@kernel
def tanh(value: float32) -> float32:
    """The hyperbolic tangent, by a rational fit that is good to the precision of float32."""
    x = _SATURATED if value > _SATURATED else -_SATURATED if value < -_SATURATED else value
    above = below = float32(0)
    for power in range(len(_NUMERATOR)):
        above = above * (x * x) + _NUMERATOR[power]
        below = below * (x * x) + _DENOMINATOR[power]
    return x * above / below


@kernel
def sigmoid(value: float32) -> float32:
    return _HALF + _HALF * tanh(_HALF * value)


@kernel
def quarters(gates: np.ndarray) -> tuple[np.ndarray, ...]:
    """The four gates of an LSTM cell, as views of their joint vector."""
    size = len(gates) // 4
    return gates[:size], gates[size : 2 * size], gates[2 * size : 3 * size], gates[3 * size :]
