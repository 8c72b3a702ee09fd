"""A SIMD number type and stack buffers for Numba.

A `Lanes` value is eight float64 numbers that add, subtract, multiply and divide together, so one
pass of the likelihood yields its value and seven finite differences. LLVM maps the type to
whatever vector width the processor has. Buffers are bare pointers: no heap and no reference counts.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_jitable, register_model

WIDTH = 8

# These exist only inside compiled code, so a type checker has nothing more exact to go by.
Lanes = Any
Pointer = Any

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make a function callable from compiled code, where dividing by zero gives inf or NaN."""
    jitable: Callable[..., Any] = register_jitable(error_model="numpy")(function)
    return jitable


def _primitive(function: Callable[..., Any]) -> Callable[..., Any]:
    """Apply Numba's `intrinsic`, typed for callers, who leave out the first argument."""
    wrapped: Callable[..., Any] = intrinsic(function)
    return wrapped


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name=f"Lanes{WIDTH}")


class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


register_model(_LanesType)(_LanesModel)
_LANES = _LanesType()


@_primitive
def splat(_typing: Any, _value: Any) -> Any:
    """Return the same number in every lane."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        vector = ir.Constant(_VECTOR, ir.Undefined)
        for index in range(WIDTH):
            vector = builder.insert_element(vector, arguments[0], ir.IntType(32)(index))
        return vector

    return _LANES(types.float64), generate


@_primitive
def square_root(_typing: Any, _lanes: Any) -> Any:
    """Return the square root of every lane."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        prototype = ir.FunctionType(_VECTOR, [_VECTOR])
        name = f"llvm.sqrt.v{WIDTH}f64"
        function = cgutils.get_or_insert_function(builder.module, prototype, name)
        return builder.call(function, arguments)

    return _LANES(_LANES), generate


@_primitive
def lane(_typing: Any, _lanes: Any, _index: Any) -> Any:
    """Return the number in one lane."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.extract_element(*arguments)

    return types.float64(_LANES, types.intp), generate


@_primitive
def with_lane(_typing: Any, _lanes: Any, _index: Any, _value: Any) -> Any:
    """Return a copy with one lane replaced."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.insert_element(arguments[0], arguments[2], arguments[1])

    return _LANES(_LANES, types.intp, types.float64), generate


def _stack_allocator(element: Any) -> Callable[..., Any]:
    """Return a function that allocates a constant number of `element`s on the stack."""

    def allocate(_typing: Any, size: Any) -> Any:
        if not isinstance(size, types.IntegerLiteral):
            return None

        def generate(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
            stored = context.get_data_type(element)
            return cgutils.alloca_once(builder, stored, size=size.literal_value)

        return types.CPointer(element)(size), generate

    return _primitive(allocate)


# Uninitialised buffers of a constant size, valid until the function that asks for them returns.
stack_lanes = _stack_allocator(_LANES)
stack_floats = _stack_allocator(types.float64)


def _define_operator(python_operator: Callable[..., Any], instruction: str) -> None:
    """Make a Python operator work on two `Lanes` values, through one LLVM instruction."""

    def apply(_typing: Any, _left: Any, _right: Any) -> Any:
        def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments)

        return _LANES(_LANES, _LANES), generate

    primitive = _primitive(apply)

    def implement(left: Any, right: Any) -> Any:
        if left == _LANES and right == _LANES:

            def operate(left: Any, right: Any) -> Any:
                return primitive(left, right)

            return operate
        return None

    overload(python_operator)(implement)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")
