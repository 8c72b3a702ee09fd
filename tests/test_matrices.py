"""The compiled matrix products against NumPy's, with the tiles of either kind of processor."""

import os
import subprocess
import sys

import numba
import numpy as np

from icualarms.runtime import tiles
from icualarms.runtime.matrices import add_product, multiply_transposed


@numba.njit
def products(left, right, added, transposed):
    add_product(left, right, added)
    multiply_transposed(added, right[: transposed.shape[1]], transposed)


def test_products_equal_numpy_s_for_any_number_of_rows():
    rng = np.random.default_rng(0)
    for rows in range(28):
        depth, columns = rng.integers(64, 200), 32 * rng.integers(1, 4)
        left, right = (
            rng.standard_normal(shape, np.float32) for shape in ((depth, rows), (depth, columns))
        )
        # A row on either side shows any writing out of bounds.
        added, transposed = (np.ones((rows + 2, width), np.float32) for width in (columns, 64))
        products(left.T.copy(), right, added[1:-1], transposed[1:-1])
        np.testing.assert_allclose(added[1:-1], 1 + left.T @ right, atol=1e-4)
        np.testing.assert_allclose(transposed[1:-1], added[1:-1] @ right[:64].T, atol=2e-3)
        assert (added[[0, -1]] == 1).all()
        assert (transposed[[0, -1]] == 1).all()


def test_products_are_right_on_a_processor_without_extensions():
    plainest = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    printed = subprocess.check_output([sys.executable, __file__], env=os.environ | plainest)
    assert printed.split() == [b"5", b"16"]


if __name__ == "__main__":
    test_products_equal_numpy_s_for_any_number_of_rows()
    print(tiles.ROWS, tiles.COLUMNS)
