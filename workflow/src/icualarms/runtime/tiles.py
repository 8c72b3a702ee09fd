"""The innermost loops of matrix products: a tile of sums that stays in the vector registers.

Numba's vectoriser builds no such loops, so they are written in LLVM's vectors, which it fits to
any processor. Arrays are float32 matrices. No index is checked.
"""

import os
from collections.abc import Callable, Sequence
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic

CACHE_LINE = 16  # numbers
_FEATURES = os.environ.get("NUMBA_CPU_FEATURES")  # what the user told Numba to compile for
_AVX_512 = "+avx512f" in (get_host_cpu_features() if _FEATURES is None else _FEATURES)
# The largest tiles that the registers hold.
ROWS, COLUMNS = (10, 32) if _AVX_512 else (5, 16)
DOT_ROWS, DOT_COLUMNS, _DOT_LANES = (5, 4, 16) if _AVX_512 else (5, 2, 8)
_FUSED = ["contract"]
# Callers leave out the first parameter, which Numba fills in.
_inlined: Callable[[Any], Callable[..., None]] = intrinsic(prefer_literal=True)


class _Matrix:
    """Generates the code that reads and writes an array, from a given row and column on."""

    def __init__(self, context: Any, builder: Any, kind: Any, value: Any) -> None:
        self.builder, self.array = builder, context.make_array(kind)(context, builder, value)
        self.shape = cgutils.unpack_tuple(builder, self.array.shape)

    def address(self, row: Any, column: Any, kind: Any) -> Any:
        builder = self.builder
        down, across = cgutils.unpack_tuple(builder, self.array.strides)
        offset = builder.add(builder.mul(row, down), builder.mul(column, across))
        start = builder.bitcast(self.array.data, cgutils.voidptr_t)
        return builder.bitcast(builder.gep(start, [offset]), kind.as_pointer())

    def load(self, row: Any, column: Any, kind: Any) -> Any:
        return self.builder.load(self.address(row, column, kind), align=4)

    def store(self, row: Any, column: Any, value: Any) -> None:
        self.builder.store(value, self.address(row, column, value.type), align=4)

    def prefetch(self, row: Any, column: Any) -> None:
        """Ask for data that will be read soon. An address outside the array does no harm."""
        reading, second_level, data = map(cgutils.int32_t, (0, 2, 1))
        arguments = [self.address(row, column, cgutils.int8_t), reading, second_level, data]
        _call(self.builder, "llvm.prefetch.p0", ir.VoidType(), arguments)


def _call(builder: Any, name: str, returned: Any, arguments: list[Any], **options: Any) -> Any:
    kind = ir.FunctionType(returned, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.call(function, arguments, **options)


def _matrices(context: Any, builder: Any, signature: Any, arguments: Any) -> list[_Matrix]:
    pairs = zip(signature.args[3:], arguments[3:], strict=True)
    return [_Matrix(context, builder, kind, value) for kind, value in pairs]


def _indices(builder: Any, first: Any, offsets: Sequence[int]) -> list[Any]:
    return [builder.add(first, first.type(offset)) for offset in offsets]


def _accumulate(builder: Any, total: Any, factor: Any, term: Any) -> None:
    product = builder.fmul(factor, term, flags=_FUSED)
    builder.store(builder.fadd(builder.load(total), product, flags=_FUSED), total)


@_inlined
def add_tile(_: Any, height: Any, row: Any, column: Any, left: Any, right: Any, out: Any) -> Any:
    """Add `left @ right` to `out`, in `height` rows and `COLUMNS` columns from `row`, `column`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        left, right, out = _matrices(context, builder, signature, arguments)
        rows, column = _indices(builder, arguments[1], range(height.literal_value)), arguments[2]
        vector = ir.VectorType(ir.FloatType(), COLUMNS)
        first_in_every_lane = ir.VectorType(cgutils.int32_t, COLUMNS)(None)
        sums = [cgutils.alloca_once_value(builder, out.load(row, column, vector)) for row in rows]
        with cgutils.for_range(builder, right.shape[0]) as loop:
            terms = right.load(loop.index, column, vector)
            for later in _indices(builder, column, range(2 * COLUMNS, 3 * COLUMNS, CACHE_LINE)):
                right.prefetch(loop.index, later)
            for row, total in zip(rows, sums, strict=True):
                factor = left.load(row, loop.index, ir.VectorType(ir.FloatType(), 1))
                factors = builder.shuffle_vector(factor, factor, first_in_every_lane)
                _accumulate(builder, total, factors, terms)
        for row, total in zip(rows, sums, strict=True):
            out.store(row, column, builder.load(total))

    return numba.void(height, numba.intp, numba.intp, left, right, out), generate


@_inlined
def dot_tile(_: Any, height: Any, row: Any, column: Any, left: Any, right: Any, out: Any) -> Any:
    """Set `out` to `left @ right.T`, in `height` rows and `DOT_COLUMNS` columns from there."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        left, right, out = _matrices(context, builder, signature, arguments)
        rows = _indices(builder, arguments[1], range(height.literal_value))
        columns = _indices(builder, arguments[2], range(DOT_COLUMNS))
        vector, zero = ir.VectorType(ir.FloatType(), _DOT_LANES), ir.FloatType()(0)
        sums = {
            (row, column): cgutils.alloca_once_value(builder, vector(None))
            for row in rows
            for column in columns
        }
        start, step = cgutils.intp_t(0), cgutils.intp_t(_DOT_LANES)
        with cgutils.for_range_slice(builder, start, right.shape[1], step) as (at, _):
            for (row, column), total in sums.items():
                factors, terms = left.load(row, at, vector), right.load(column, at, vector)
                _accumulate(builder, total, factors, terms)
        name = f"llvm.vector.reduce.fadd.v{_DOT_LANES}f32"
        for (row, column), total in sums.items():
            lanes = builder.load(total)
            whole = _call(builder, name, zero.type, [zero, lanes], fastmath=["reassoc"])
            out.store(row, column, whole)

    return numba.void(height, numba.intp, numba.intp, left, right, out), generate
