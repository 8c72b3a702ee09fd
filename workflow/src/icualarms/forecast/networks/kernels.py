"""A small recurrent network's forecasts and gradient on a CPU, as one compiled loop.

In PyTorch a step of this size is mostly overhead. Here `_LANES` windows pass through all their
hours, and back, while their gates lie in the cache. Arrays are float32 with the windows last.

One matrix gives all gates from the hidden state and the inputs, each followed by a one for its
bias. An LSTM's rows are ordered input, forget, candidate, output. A GRU's are reset, update,
and its candidate in two parts: from the hidden state, and from the inputs.
"""

import numpy as np
from numpy import float32

from icualarms.runtime.activations import FAST_MATH, ONE, kernel, quarters, sigmoid, tanh
from icualarms.runtime.compiling import compile_cached

RNN, GRU, LSTM = range(3)
_LANES = 48


@kernel
def _step_forward(
    cell: int, gates: np.ndarray, before: np.ndarray, after: np.ndarray, hidden: np.ndarray
) -> None:
    """Activate `gates` and fill `hidden`. `before` and `after` are what the cell remembers."""
    if cell == RNN:
        for at in range(len(after)):
            gates[at] = hidden[at] = tanh(gates[at])
        return
    for at in range(2 * len(after)):
        gates[at] = sigmoid(gates[at])
    if cell == GRU:
        reset, update, recurrent, candidate = quarters(gates)
        for at in range(len(after)):
            candidate[at] = tanh(candidate[at] + reset[at] * recurrent[at])
        for at in range(len(after)):
            after[at] = hidden[at] = candidate[at] + update[at] * (before[at] - candidate[at])
        return
    in_gate, forget, candidate, out_gate = quarters(gates)
    for at in range(len(after)):
        candidate[at] = tanh(candidate[at])
        after[at] = forget[at] * before[at] + in_gate[at] * candidate[at]
    for at in range(len(after)):
        out_gate[at] = sigmoid(out_gate[at])
        hidden[at] = out_gate[at] * tanh(after[at])


@kernel
def _step_backward(
    cell: int,
    gates: np.ndarray,
    before: np.ndarray,
    after: np.ndarray,
    d_hidden: np.ndarray,
    d: np.ndarray,
) -> None:
    """Turn `gates` into their gradient, and `d` from the gradient of `after` into `before`'s."""
    if cell == RNN:
        for at in range(len(d)):
            gates[at] = d_hidden[at] * (ONE - gates[at] * gates[at])
    elif cell == GRU:
        reset, update, recurrent, candidate = quarters(gates)
        for at in range(len(d)):
            d[at] += d_hidden[at]
        for at in range(len(d)):
            kept, new_value = update[at], candidate[at]
            candidate[at] = d[at] * (ONE - kept) * (ONE - new_value * new_value)
            d[at] *= kept
            update[at] = d[at] * (before[at] - new_value) * (ONE - kept)
        for at in range(len(d)):
            passed = candidate[at] * reset[at]
            reset[at], recurrent[at] = passed * recurrent[at] * (ONE - reset[at]), passed
    else:
        in_gate, forget, candidate, out_gate = quarters(gates)
        for at in range(len(d)):
            squashed, d_output = tanh(after[at]), d_hidden[at] * out_gate[at]
            d[at] += d_output * (ONE - squashed * squashed)
            out_gate[at] = d_output * squashed * (ONE - out_gate[at])
        for at in range(len(d)):
            in_value, new_value = in_gate[at], candidate[at]
            in_gate[at] = d[at] * new_value * in_value * (ONE - in_value)
            candidate[at] = d[at] * in_value * (ONE - new_value * new_value)
        for at in range(len(d)):
            d[at] *= forget[at]
            forget[at] = d[at] * before[at] * (ONE - forget[at])


@kernel
def _clear(values: np.ndarray) -> None:
    for at in range(len(values)):
        values[at] = 0


@compile_cached(fastmath=FAST_MATH)
def run(
    cell: int,
    units: int,
    weights: np.ndarray,
    inputs: np.ndarray,
    forecasts: np.ndarray,
    targets: np.ndarray,
    gradient: np.ndarray,
) -> None:
    """Fill `forecasts`. Unless `targets` is empty, add the gradient of the summed squared error.

    `weights` is the matrix, flattened, and then the read-out's weights and bias. `inputs` is
    windows x hours x series.
    """
    count, hours, series = inputs.shape
    rows, columns, size = units if cell == RNN else 4 * units, units + series + 2, units * _LANES
    matrix, readout = weights[: rows * columns].reshape(rows, columns), weights[rows * columns :]
    joined = np.ones((hours + 1, columns, _LANES), float32)
    gates = np.empty((hours, rows, _LANES), float32)
    memory, d = np.zeros((hours + 1, size), float32), np.empty(size, float32)
    d_joined, d_matrix = np.empty((columns, _LANES), float32), np.empty((rows, columns), float32)
    _clear(joined[0].ravel()[:size])
    for start in range(0, count, _LANES):
        lanes = min(_LANES, count - start)
        for hour in range(hours):
            for column in range(series):
                for lane in range(lanes):
                    joined[hour, units + 1 + column, lane] = inputs[start + lane, hour, column]
            np.dot(matrix, joined[hour], gates[hour])
            hidden = joined[hour + 1].ravel()
            _step_forward(cell, gates[hour].ravel(), memory[hour], memory[hour + 1], hidden)
        for lane in range(lanes):
            total = readout[units]
            for unit in range(units):
                total += readout[unit] * joined[hours, unit, lane]
            forecasts[start + lane] = total
        if not len(targets):
            continue
        _clear(d)
        _clear(d_joined.ravel())
        for lane in range(lanes):
            error = float32(2) * (forecasts[start + lane] - targets[start + lane])
            gradient[-1] += error
            for unit in range(units):
                gradient[rows * columns + unit] += error * joined[hours, unit, lane]
                d_joined[unit, lane] = error * readout[unit]
        for hour in range(hours - 1, -1, -1):
            _step_backward(
                cell, gates[hour].ravel(), memory[hour], memory[hour + 1], d_joined.ravel(), d
            )
            np.dot(matrix.T, gates[hour], d_joined)
            np.dot(gates[hour], joined[hour].T, d_matrix)
            added = d_matrix.ravel()
            for at in range(len(added)):
                gradient[at] += added[at]


# Loading takes as long as a small job trains. Done here, it is shared by jobs that are forked.
NOTHING = np.empty(0, float32)
run(RNN, 1, np.zeros(6, float32), NOTHING.reshape(0, 1, 1), NOTHING, NOTHING, NOTHING)
