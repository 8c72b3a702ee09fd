"""Attention and the two LSTM layers on a CPU, forward and back, as compiled loops.

Arrays are float32, laid out steps x batch x ... Gates are ordered input, forget, output, candidate.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32

from icualarms.runtime.activations import FAST_MATH, ONE, kernel, lstm_backward, lstm_forward, tanh
from icualarms.runtime.compiling import compile_cached
from icualarms.runtime.matrices import add_product, fill, multiply_transposed, repeated


class Layer(NamedTuple):
    """One LSTM layer's pass over a batch. Going backward turns `gates` into their gradient."""

    weight: np.ndarray  # (inputs + units) x gates
    joined: np.ndarray  # each step's input beside the hidden state before it; one step longer
    cells: np.ndarray  # before each step; one step longer
    gates: np.ndarray


class Attention(NamedTuple):
    features: np.ndarray  # steps x batch x parts x maps
    drive: np.ndarray  # W_c, a vector
    query: np.ndarray  # W_h, as parts x units
    energy: np.ndarray  # tanh(W_c C + W_h h), and going backward the gradient of that sum
    weights: np.ndarray


@compile_cached()
def start_layer(weight: np.ndarray, bias: np.ndarray, steps: int, batch: int) -> Layer:
    """Return a layer before its first step, with the bias in each row of `gates`."""
    gates = repeated(bias, steps * batch).reshape(steps, batch, len(bias))
    joined = np.zeros((steps + 1, batch, len(weight)), float32)
    cells = np.zeros((steps + 1, batch, len(bias) // 4), float32)
    return Layer(weight, joined, cells, gates)


@kernel
def _step_forward(layer: Layer, step: int) -> None:
    """Compute the hidden part of `joined[step + 1]` from `joined[step]`."""
    _, batch, units = layer.cells.shape
    # The first hidden state is zero.
    weight = layer.weight if step else layer.weight[:-units]
    add_product(layer.joined[step], weight, layer.gates[step])
    for row in range(batch):
        before, after = layer.cells[step, row], layer.cells[step + 1, row]
        lstm_forward(layer.gates[step, row], before, after, layer.joined[step + 1, row, -units:])


@kernel
def _step_backward(
    layer: Layer, step: int, d_above: np.ndarray, d_joined: np.ndarray, d_cell: np.ndarray
) -> None:
    """Carry the gradients of `joined` and of the cells one step back.

    `d_above` begins with the gradient of the step's output.
    """
    _, batch, units = layer.cells.shape
    for row in range(batch):
        d_hidden = d_joined[row, -units:]
        _add(d_hidden, ONE, d_above[row, :units])
        before, after = layer.cells[step, row], layer.cells[step + 1, row]
        lstm_backward(layer.gates[step, row], before, after, d_hidden, d_cell[row])
    weight = layer.weight if step else layer.weight[:-units]
    multiply_transposed(layer.gates[step], weight, d_joined)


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
    """Run all steps in place."""
    steps, batch, parts, maps = attention.features.shape
    for step in range(steps):
        for row in range(batch):
            energy, weights = attention.energy[step, row], attention.weights[step, row]
            state, total = upper.joined[step, row, -attention.query.shape[1] :], float32(0)
            for part in range(parts):
                driven = _dot(attention.drive, attention.features[step, row, part])
                energy[part] = tanh(driven + _dot(attention.query[part], state))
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
        fill(d_state, 0)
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
                _add(d_features[step, row, part], energy[part], attention.drive)
