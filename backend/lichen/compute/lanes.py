"""Sixteen floats as one value inside a kernel.

LLVM maps the value to whatever vector registers the CPU has. numba's own vectoriser does not keep a block of
accumulators in registers, which a matrix product needs in order to run at BLAS speed.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic as _intrinsic
from numba.extending import models, register_model

from lichen.compute.arrays import Array

LANES = 16

intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = _intrinsic
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _is_floats(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(data, [arguments[1]])


def _broadcast(builder: Any, value: Any) -> Any:
    one = builder.insert_element(ir.Constant(_VECTOR, None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(one, one, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    """The sixteen floats from a flat offset into a contiguous float32 array."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=4)

    return (_LANES(array, types.intp), emit) if _is_floats(array) else None


@intrinsic
def load_shorts(_: Any, array: Any, offset: Any) -> Any:
    """The sixteen numbers from a flat offset into a contiguous uint16 array, as floats."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        shorts = builder.load(builder.bitcast(address, ir.VectorType(ir.IntType(16), LANES).as_pointer()), align=2)
        return builder.uitofp(shorts, _VECTOR)

    return (_LANES(array, types.intp), emit) if array.dtype == types.uint16 and array.layout == "C" else None


@intrinsic
def load_one(_: Any, array: Any, offset: Any) -> Any:
    """The float at a flat offset, in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _broadcast(builder, builder.load(_address(context, builder, signature, arguments)))

    return (_LANES(array, types.intp), emit) if _is_floats(array) else None


@intrinsic
def store(_: Any, array: Any, offset: Any, value: Any) -> Any:
    """Write sixteen floats at a flat offset."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        builder.store(arguments[2], builder.bitcast(address, _VECTOR.as_pointer()), align=4)

    return (types.void(array, types.intp, _LANES), emit) if _is_floats(array) else None


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """One number in every lane."""
    return _LANES(types.float32), lambda _c, builder, _s, arguments: _broadcast(builder, arguments[0])


@intrinsic
def add(_: Any, a: Any, b: Any) -> Any:
    """a + b."""
    return _LANES(_LANES, _LANES), lambda _c, builder, _s, arguments: builder.fadd(*arguments)


@intrinsic
def subtract(_: Any, a: Any, b: Any) -> Any:
    """a - b."""
    return _LANES(_LANES, _LANES), lambda _c, builder, _s, arguments: builder.fsub(*arguments)


@intrinsic
def multiply(_: Any, a: Any, b: Any) -> Any:
    """a * b."""
    return _LANES(_LANES, _LANES), lambda _c, builder, _s, arguments: builder.fmul(*arguments)


@intrinsic
def divide(_: Any, a: Any, b: Any) -> Any:
    """a / b."""
    return _LANES(_LANES, _LANES), lambda _c, builder, _s, arguments: builder.fdiv(*arguments)


@intrinsic
def where_negative(_: Any, test: Any, a: Any, b: Any) -> Any:
    """a in the lanes where `test` is below zero, and b in the others."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", arguments[0], ir.Constant(_VECTOR, None)), *arguments[1:])

    return _LANES(_LANES, _LANES, _LANES), emit


@intrinsic
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, fused where the CPU can."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.fmuladd.v16f32"), arguments)

    return _LANES(_LANES, _LANES, _LANES), emit


@intrinsic
def floor(_: Any, a: Any) -> Any:
    """The whole number at or below each lane."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.floor.v16f32"), arguments)

    return _LANES(_LANES), emit


def _select(comparison: str) -> Callable[..., Any]:
    return lambda _c, builder, _s, arguments: builder.select(builder.fcmp_ordered(comparison, *arguments), *arguments)


@intrinsic
def maximum(_: Any, a: Any, b: Any) -> Any:
    """The larger in each lane; b where a is NaN."""
    return _LANES(_LANES, _LANES), _select(">")


@intrinsic
def minimum(_: Any, a: Any, b: Any) -> Any:
    """The smaller in each lane; b where a is NaN."""
    return _LANES(_LANES, _LANES), _select("<")


def aligned(values: Array) -> Array:
    """A float32 copy that starts on a cache line, so that no load of sixteen floats straddles two."""
    room = np.empty(values.size + LANES, np.float32)
    first = -room.ctypes.data // 4 % LANES
    copy = room[first : first + values.size].reshape(values.shape)
    copy[...] = values
    return copy
