"""Matrix products for Numba kernels, where one side is too small for BLAS to be fast.

BLAS repacks its operands on every call, which for ten rows costs as much as the arithmetic. These
loops read them in place, on one thread. All arrays are float32.
"""

import numpy as np

from icualarms.runtime.activations import kernel
from icualarms.runtime.compiling import compile_cached
from icualarms.runtime.tiles import (
    CACHE_LINE,
    COLUMNS,
    DOT_COLUMNS,
    DOT_ROWS,
    ROWS,
    add_tile,
    dot_tile,
)

WIDTH = 32  # a multiple of every processor's tile
_FEW_ROWS = 5  # a lower tile, for the last rows
_DEPTH = 80  # rows of the right operand that are read side by side


@kernel
def add_product(left: np.ndarray, right: np.ndarray, out: np.ndarray) -> None:
    """Add `left @ right` to `out`.

    The rows of `right` and `out` are contiguous, and a multiple of `WIDTH` long.
    """
    row = 0
    while row < len(left):
        remaining = len(left) - row
        rows = _FEW_ROWS if remaining >= _FEW_ROWS else 1
        if remaining >= ROWS:
            rows = ROWS
        for start in range(0, len(right), _DEPTH):
            factors, terms = left[:, start : start + _DEPTH], right[start : start + _DEPTH]
            for column in range(0, right.shape[1], COLUMNS):
                if rows == ROWS:
                    add_tile(ROWS, row, column, factors, terms, out)
                elif rows == _FEW_ROWS:
                    add_tile(_FEW_ROWS, row, column, factors, terms, out)
                else:
                    add_tile(1, row, column, factors, terms, out)
        row += rows


@kernel
def multiply_transposed(left: np.ndarray, right: np.ndarray, out: np.ndarray) -> None:
    """Set `out` to `left @ right.T`.

    Their rows are contiguous, and the sides of `right` are multiples of `WIDTH`.
    """
    whole = len(left) - len(left) % DOT_ROWS
    for start in range(0, len(right), WIDTH):  # a block of `right` stays in the cache
        for row in range(0, whole, DOT_ROWS):
            for column in range(start, start + WIDTH, DOT_COLUMNS):
                dot_tile(DOT_ROWS, row, column, left, right, out)
        for row in range(whole, len(left)):
            for column in range(start, start + WIDTH, DOT_COLUMNS):
                dot_tile(1, row, column, left, right, out)


@compile_cached()
def linear_gradients(inputs: np.ndarray, d_outputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the gradients of `weight` and `bias` in `inputs @ weight + bias`."""
    d_weight = aligned_empty((inputs.shape[1], d_outputs.shape[1]))
    for row in range(0, len(d_weight), ROWS):
        fill(d_weight[row : row + ROWS], 0)
        add_product(inputs.T[row : row + ROWS], d_outputs, d_weight[row : row + ROWS])
    d_bias = np.zeros(d_outputs.shape[1], np.float32)
    for row in range(len(d_outputs)):
        for column in range(len(d_bias)):
            d_bias[column] += d_outputs[row, column]
    return d_weight, d_bias


@kernel
def repeated(vector: np.ndarray, rows: int) -> np.ndarray:
    """Return a matrix that has `vector` in every row."""
    matrix = aligned_empty((rows, len(vector)))
    for row in range(rows):
        for column in range(len(vector)):
            matrix[row, column] = vector[column]
    return matrix


@kernel
def aligned_empty(shape: tuple[int, ...]) -> np.ndarray:
    """Return a new array that starts on a cache line, so that no vector lies across two."""
    size = 1
    for length in shape:
        size *= length
    spare = np.empty(size + CACHE_LINE, np.float32)
    start = -(np.intp(spare.ctypes.data) // spare.itemsize) % CACHE_LINE
    return spare[start : start + size].reshape(shape)


@kernel
def aligned_full(shape: tuple[int, ...], value: float) -> np.ndarray:
    array = aligned_empty(shape)
    fill(array, value)
    return array


@kernel
def fill(array: np.ndarray, value: float) -> None:
    """Fill a contiguous array, faster than Numba's own `fill`."""
    values = array.ravel()
    for index in range(len(values)):
        values[index] = value
