"""New arrays inside a kernel.

numba compiles `np.zeros` and its like as functions of their own, again for each type and number of dimensions. These
are written into the kernel that calls them, which spares the first click seconds.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.np.arrayobj import _empty_nd_impl

from lichen.compute.lanes import intrinsic


def _allocated(context: Any, builder: Any, signature: Any, shape: Any, value: Any = None) -> Any:
    kind, kinds = signature.return_type, signature.args[0]
    is_tuple = isinstance(kinds, types.BaseTuple)
    given = zip(cgutils.unpack_tuple(builder, shape), kinds, strict=True) if is_tuple else [(shape, kinds)]
    sizes = [context.cast(builder, size, own, types.intp) for size, own in given]
    for size in sizes:
        with builder.if_then(cgutils.is_neg_int(builder, size), likely=False):
            context.call_conv.return_user_exc(builder, ValueError, ("negative dimensions are not allowed",))
    array = _empty_nd_impl(context, builder, kind, sizes)
    if value is not None:
        with cgutils.for_range(builder, array.nitems) as loop:
            context.pack_value(builder, kind.dtype, value, builder.gep(array.data, [loop.index]))
    return array._getvalue()


def _array(shape: Any, dtype: Any) -> Any:
    return types.Array(dtype.dtype, len(shape) if isinstance(shape, types.BaseTuple) else 1, "C")


@intrinsic
def empty(_: Any, shape: Any, dtype: Any) -> Any:
    """As `np.empty`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _allocated(context, builder, signature, arguments[0])

    return _array(shape, dtype)(shape, dtype), emit


@intrinsic
def zeros(_: Any, shape: Any, dtype: Any) -> Any:
    """As `np.zeros`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _allocated(context, builder, signature, arguments[0], context.get_constant_null(dtype.dtype))

    return _array(shape, dtype)(shape, dtype), emit


@intrinsic
def full(_: Any, shape: Any, value: Any, dtype: Any) -> Any:
    """As `np.full`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        filling = context.cast(builder, arguments[1], signature.args[1], dtype.dtype)
        return _allocated(context, builder, signature, arguments[0], filling)

    return _array(shape, dtype)(shape, value, dtype), emit
