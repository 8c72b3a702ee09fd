"""Activation functions and the LSTM cell for Numba kernels, in loops that are vectorised."""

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
    x = _SATURATED if value > _SATURATED else value
    x = -_SATURATED if x < -_SATURATED else x
    above, below = _NUMERATOR[0], _DENOMINATOR[0]
    for power in range(1, len(_NUMERATOR)):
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


@kernel
def lstm_forward(
    gates: np.ndarray, before: np.ndarray, after: np.ndarray, hidden: np.ndarray
) -> None:
    """Activate `gates`, and fill the cells `after` the step and the start of `hidden`.

    All are vectors. The gates are ordered input, forget, output, candidate.
    """
    in_gate, forget, out_gate, candidate = quarters(gates)
    for at in range(3 * len(after)):
        gates[at] = sigmoid(gates[at])
    for at in range(len(after)):
        candidate[at] = tanh(candidate[at])
        after[at] = forget[at] * before[at] + in_gate[at] * candidate[at]
    for at in range(len(after)):
        hidden[at] = out_gate[at] * tanh(after[at])


@kernel
def lstm_backward(
    gates: np.ndarray,
    before: np.ndarray,
    after: np.ndarray,
    d_hidden: np.ndarray,
    d_cell: np.ndarray,
) -> None:
    """Turn `gates` into their gradient, and `d_cell` from that of `after` into that of `before`."""
    in_gate, forget, out_gate, candidate = quarters(gates)
    for at in range(len(d_cell)):
        squashed, d_output = tanh(after[at]), d_hidden[at] * out_gate[at]
        d_cell[at] += d_output * (ONE - squashed * squashed)
        out_gate[at] = d_output * squashed * (ONE - out_gate[at])
    for at in range(len(d_cell)):
        in_value, new_value = in_gate[at], candidate[at]
        in_gate[at] = d_cell[at] * new_value * in_value * (ONE - in_value)
        candidate[at] = d_cell[at] * in_value * (ONE - new_value * new_value)
    for at in range(len(d_cell)):
        d_cell[at] *= forget[at]
        forget[at] = d_cell[at] * before[at] * (ONE - forget[at])
