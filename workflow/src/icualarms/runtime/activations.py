"""Activation functions for compiled networks. Unlike the library's, loops over them vectorise."""

import numpy as np
from numba.extending import register_jitable
from numpy import float32

# Sums may be reordered, which lets them be vectorised too. NaN still spreads.
FAST_MATH = {"reassoc", "contract", "nsz"}
ONE, _HALF, _FLAT = float32(1), float32(0.5), float32(8)
_ABOVE = np.array([1.52088761e-8, 2.18794922e-5, 3.57068557e-3, 1.34437324e-1, 1], float32)
_BELOW = np.array([8.51375690e-7, 3.40979406e-4, 2.61609793e-2, 4.67770603e-1, 1], float32)
# Without inlining, the job that compiles would call other machine code than those that read the
# cache, with sums in another order.
kernel = register_jitable(forceinline=True, error_model="numpy", fastmath=FAST_MATH)


@kernel
def tanh(value: float32) -> float32:
    """A rational fit, good to the precision of float32."""
    x = _FLAT if value > _FLAT else -_FLAT if value < -_FLAT else value
    above = below = float32(0)
    for power in range(len(_ABOVE)):
        above, below = above * (x * x) + _ABOVE[power], below * (x * x) + _BELOW[power]
    return x * above / below


@kernel
def sigmoid(value: float32) -> float32:
    return _HALF + _HALF * tanh(_HALF * value)


@kernel
def quarters(gates: np.ndarray) -> tuple[np.ndarray, ...]:
    size = len(gates) // 4
    return gates[:size], gates[size : 2 * size], gates[2 * size : 3 * size], gates[3 * size :]
