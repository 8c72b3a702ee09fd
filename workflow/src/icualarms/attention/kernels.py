"""Attention and the two LSTM layers on a CPU, forward and back, as compiled loops.

BLAS repacks a large matrix on every call, which for a batch of ten costs as much as the
arithmetic, and each small tensor operation in between costs more than its own.

Arrays are float32, laid out steps x batch x ...; the batch is a multiple of `ROWS`. Gates are
ordered input, forget, output, candidate.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32

from icualarms.runtime.activations import FAST_MATH, ONE, kernel, quarters, sigmoid, tanh
from icualarms.runtime.compiling import compile_cached

ROWS = 5
_BLOCK = 32  # rows of a weight matrix that stay in the cache while the whole batch meets them


class Layer(NamedTuple):
    """One LSTM layer's pass over a batch. Going backward turns `gates` into their gradient."""

    weight: np.ndarray  # (inputs + units) x gates going backward, and transposed going forward
    bias: np.ndarray
    joined: np.ndarray  # each step's input beside the hidden state before it; one step longer
    cells: np.ndarray  # before each step; one step longer
    squashed: np.ndarray  # tanh of the cells after each step
    gates: np.ndarray


class Attention(NamedTuple):
    features: np.ndarray  # steps x batch x parts x maps
    query: np.ndarray  # parts x units
    energy: np.ndarray  # holds W_c C at first, then tanh(W_c C + W_h h), and last their gradient
    weights: np.ndarray


@kernel
def _multiply(left: np.ndarray, right: np.ndarray, out: np.ndarray) -> None:
    """Compute `left @ right.T`, ten sums at a time: as many as the registers hold."""
    for block in range(0, len(right), _BLOCK):
        for row in range(0, len(left), ROWS):
            for column in range(block, min(block + _BLOCK, len(right)), 2):
                a0 = a1 = a2 = a3 = a4 = b0 = b1 = b2 = b3 = b4 = float32(0)
                for k in range(right.shape[1]):
                    a, b = right[column, k], right[column + 1, k]
                    a0, b0 = a0 + a * left[row, k], b0 + b * left[row, k]
                    a1, b1 = a1 + a * left[row + 1, k], b1 + b * left[row + 1, k]
                    a2, b2 = a2 + a * left[row + 2, k], b2 + b * left[row + 2, k]
                    a3, b3 = a3 + a * left[row + 3, k], b3 + b * left[row + 3, k]
                    a4, b4 = a4 + a * left[row + 4, k], b4 + b * left[row + 4, k]
                out[row, column], out[row, column + 1] = a0, b0
                out[row + 1, column], out[row + 1, column + 1] = a1, b1
                out[row + 2, column], out[row + 2, column + 1] = a2, b2
                out[row + 3, column], out[row + 3, column + 1] = a3, b3
                out[row + 4, column], out[row + 4, column + 1] = a4, b4


@kernel
def _step_forward(layer: Layer, step: int) -> None:
    """Compute the hidden part of `joined[step + 1]` from `joined[step]`."""
    units = layer.cells.shape[2]
    _multiply(layer.joined[step], layer.weight, layer.gates[step])
    for row in range(layer.cells.shape[1]):
        gates = layer.gates[step, row]
        in_gate, forget, out_gate, candidate = quarters(gates)
        for gate in range(3 * units):
            gates[gate] = sigmoid(gates[gate] + layer.bias[gate])
        bias, before = layer.bias[3 * units :], layer.cells[step, row]
        cell, squashed = layer.cells[step + 1, row], layer.squashed[step, row]
        hidden = layer.joined[step + 1, row, -units:]
        for unit in range(units):
            candidate[unit] = tanh(candidate[unit] + bias[unit])
        for unit in range(units):
            cell[unit] = forget[unit] * before[unit] + in_gate[unit] * candidate[unit]
        for unit in range(units):
            squashed[unit] = tanh(cell[unit])
            hidden[unit] = out_gate[unit] * squashed[unit]


@kernel
def _step_backward(
    layer: Layer, step: int, d_above: np.ndarray, d_joined: np.ndarray, d_cell: np.ndarray
) -> None:
    """Carry the gradients of `joined` and of the cells one step back.

    `d_above` begins with the gradient of the step's output.
    """
    units = layer.cells.shape[2]
    d_hidden = np.empty(units, float32)
    for row in range(layer.cells.shape[1]):
        in_gate, forget, out_gate, candidate = quarters(layer.gates[step, row])
        before, squashed = layer.cells[step, row], layer.squashed[step, row]
        d_later, d = d_joined[row, -units:], d_cell[row]
        for unit in range(units):
            d_hidden[unit] = d_above[row, unit] + d_later[unit]
        for unit in range(units):
            d[unit] += d_hidden[unit] * out_gate[unit] * (ONE - squashed[unit] * squashed[unit])
            out_gate[unit] *= d_hidden[unit] * squashed[unit] * (ONE - out_gate[unit])
        for unit in range(units):
            in_value, new_value = in_gate[unit], candidate[unit]
            in_gate[unit] = d[unit] * new_value * in_value * (ONE - in_value)
            candidate[unit] = d[unit] * in_value * (ONE - new_value * new_value)
        for unit in range(units):
            d[unit] *= forget[unit]
            forget[unit] = d[unit] * before[unit] * (ONE - forget[unit])
    _multiply(layer.gates[step], layer.weight, d_joined)


@kernel
def _dot(left: np.ndarray, right: np.ndarray) -> float32:
    """Return the dot product over the length of `left`."""
    total = float32(0)
    for index in range(len(left)):
        total += left[index] * right[index]
    return total


@kernel
def _add(out: np.ndarray, factor: float32, values: np.ndarray) -> None:
    """Add `factor * values` to the start of `out`."""
    for index in range(len(values)):
        out[index] += factor * values[index]


@compile_cached(fastmath=FAST_MATH)
def forward(attention: Attention, lower: Layer, upper: Layer) -> None:
    """Run all steps in place. The layers' `joined` and `cells` must start as zeros."""
    steps, batch, parts, maps = attention.features.shape
    for step in range(steps):
        for row in range(batch):
            energy, weights = attention.energy[step, row], attention.weights[step, row]
            state, total = upper.joined[step, row, -attention.query.shape[1] :], float32(0)
            for part in range(parts):
                energy[part] = tanh(energy[part] + _dot(attention.query[part], state))
                weights[part] = np.exp(energy[part])
                total += weights[part]
            for part in range(parts):
                weights[part] /= total
                _add(lower.joined[step, row], weights[part], attention.features[step, row, part])
        _step_forward(lower, step)
        for row in range(batch):
            _add(upper.joined[step, row], ONE, lower.joined[step + 1, row, maps:])
        _step_forward(upper, step)


@compile_cached(fastmath=FAST_MATH)
def backward(
    attention: Attention, lower: Layer, upper: Layer, d_state: np.ndarray, d_features: np.ndarray
) -> None:
    """Backpropagate through all steps, in place.

    `d_state` is the gradient of the last state, and is overwritten. `d_features` must start as 0.
    """
    steps, batch, parts, _ = attention.features.shape
    d_lower, d_upper = np.zeros_like(lower.joined[0]), np.zeros_like(upper.joined[0])
    d_lower_cell, d_upper_cell = np.zeros_like(d_state), np.zeros_like(d_state)
    d_weights = np.empty(parts, float32)
    for step in range(steps - 1, -1, -1):
        _step_backward(upper, step, d_state, d_upper, d_upper_cell)
        _step_backward(lower, step, d_upper, d_lower, d_lower_cell)
        d_state.fill(0)
        for row in range(batch):
            energy, weights = attention.energy[step, row], attention.weights[step, row]
            d_context = d_lower[row, : d_features.shape[3]]
            for part in range(parts):
                d_weights[part] = _dot(attention.features[step, row, part], d_context)
                _add(d_features[step, row, part], weights[part], d_context)
            mean = _dot(d_weights, weights)
            for part in range(parts):
                slope = weights[part] * (ONE - energy[part] * energy[part])
                energy[part] = slope * (d_weights[part] - mean)
                _add(d_state[row], energy[part], attention.query[part])
