"""A small recurrent network's forecasts and gradient on a CPU, as one compiled loop.

In PyTorch a step of this size is mostly overhead. Here `WIDTH` windows pass through all their
hours, and back, while their gates lie in the cache. Arrays are float32 with the windows last.

One matrix gives all gates from the hidden state and the inputs, each followed by a one for its
bias. An LSTM's rows are ordered input, forget, output, candidate. A GRU's are reset, update,
and its candidate in two parts: from the hidden state, and from the inputs.
"""

import math

import numpy as np
from numpy import float32

from icualarms.runtime.activations import (
    FAST_MATH,
    ONE,
    kernel,
    lstm_backward,
    lstm_forward,
    quarters,
    sigmoid,
    tanh,
)
from icualarms.runtime.compiling import compile_cached
from icualarms.runtime.matrices import WIDTH, add_product, aligned_empty, aligned_full, fill

RNN, GRU, LSTM = range(3)


@kernel
def _step_forward(
    cell: int, gates: np.ndarray, before: np.ndarray, after: np.ndarray, hidden: np.ndarray
) -> None:
    """Activate `gates` and fill `hidden`. `before` and `after` are what the cell remembers."""
    if cell == RNN:
        for at in range(len(after)):
            gates[at] = hidden[at] = tanh(gates[at])
    elif cell == GRU:
        reset, update, recurrent, candidate = quarters(gates)
        for at in range(2 * len(after)):
            gates[at] = sigmoid(gates[at])
        for at in range(len(after)):
            candidate[at] = tanh(candidate[at] + reset[at] * recurrent[at])
        for at in range(len(after)):
            after[at] = hidden[at] = candidate[at] + update[at] * (before[at] - candidate[at])
    else:
        lstm_forward(gates, before, after, hidden)


@kernel
def _step_backward(
    cell: int,
    gates: np.ndarray,
    before: np.ndarray,
    after: np.ndarray,
    d_hidden: np.ndarray,
    d_memory: np.ndarray,
) -> None:
    """Turn `gates` into their gradient, and `d_memory` from that of `after` into `before`'s."""
    if cell == RNN:
        for at in range(len(d_memory)):
            gates[at] = d_hidden[at] * (ONE - gates[at] * gates[at])
    elif cell == GRU:
        reset, update, recurrent, candidate = quarters(gates)
        for at in range(len(d_memory)):
            d_memory[at] += d_hidden[at]
        for at in range(len(d_memory)):
            kept, new_value = update[at], candidate[at]
            candidate[at] = d_memory[at] * (ONE - kept) * (ONE - new_value * new_value)
            d_memory[at] *= kept
            update[at] = d_memory[at] * (before[at] - new_value) * (ONE - kept)
        for at in range(len(d_memory)):
            passed = candidate[at] * reset[at]
            reset[at], recurrent[at] = passed * recurrent[at] * (ONE - reset[at]), passed
    else:
        lstm_backward(gates, before, after, d_hidden, d_memory)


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
    rows = units if cell == RNN else 4 * units
    columns = units + series + 2
    matrix, readout = weights[: rows * columns].reshape(rows, columns), weights[rows * columns :]
    joined = aligned_full((hours + 1, columns, WIDTH), 1)
    fill(joined[0, :units], 0)
    gates = aligned_empty((hours, rows, WIDTH))
    memory = aligned_full((hours + 1, units * WIDTH), 0)
    d_memory = aligned_empty((units * WIDTH,))
    d_hidden = aligned_empty((units, WIDTH))
    padded = math.ceil(columns / WIDTH) * WIDTH
    by_window, d_matrix = aligned_full((WIDTH, padded), 0), aligned_full((rows, padded), 0)
    for start in range(0, count, WIDTH):
        lanes = min(WIDTH, count - start)
        for hour in range(hours):
            for column in range(series):
                for lane in range(lanes):
                    joined[hour, units + 1 + column, lane] = inputs[start + lane, hour, column]
            first = 0 if hour else units  # the first hidden state is zero
            # Only the way back needs each hour's gates.
            current = gates[hour if len(targets) else 0]
            fill(current, 0)
            add_product(matrix[:, first:], joined[hour, first:], current)
            hidden = joined[hour + 1].ravel()
            _step_forward(cell, current.ravel(), memory[hour], memory[hour + 1], hidden)
        for lane in range(lanes):
            total = readout[units]
            for unit in range(units):
                total += readout[unit] * joined[hours, unit, lane]
            forecasts[start + lane] = total
        if not len(targets):
            continue
        fill(d_memory, 0)
        fill(d_hidden, 0)
        for lane in range(lanes):
            error = float32(2) * (forecasts[start + lane] - targets[start + lane])
            gradient[-1] += error
            for unit in range(units):
                gradient[rows * columns + unit] += error * joined[hours, unit, lane]
                d_hidden[unit, lane] = error * readout[unit]
        for hour in range(hours - 1, -1, -1):
            _step_backward(
                cell,
                gates[hour].ravel(),
                memory[hour],
                memory[hour + 1],
                d_hidden.ravel(),
                d_memory,
            )
            for column in range(columns):
                for lane in range(WIDTH):
                    by_window[lane, column] = joined[hour, column, lane]
            add_product(gates[hour], by_window, d_matrix)
            if hour:
                fill(d_hidden, 0)
                add_product(matrix.T[:units], gates[hour], d_hidden)
    for row in range(rows):
        for column in range(columns):
            gradient[row * columns + column] += d_matrix[row, column]


# Loading takes as long as a small job trains. Done here, it is shared by jobs that are forked.
NOTHING = np.empty(0, float32)
run(RNN, 1, np.zeros(6, float32), NOTHING.reshape(0, 1, 1), NOTHING, NOTHING, NOTHING)
