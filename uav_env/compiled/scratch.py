"""Working memory that costs nothing to get while it is small. Allocating was a twentieth of a step."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import _empty_nd_impl, populate_array

_STACK_BYTES = 12_000


@intrinsic
def scratch(typing: Any, shape: Any, dtype: Any) -> Any:
    """Like `np.empty` with a tuple for its shape. The array must not be used after the caller has returned."""
    kind = types.Array(dtype.dtype, len(shape), "C")

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word, lengths = ir.IntType(64), cgutils.unpack_tuple(builder, values[0])
        strides = [word(kind.dtype.bitwidth // 8)]
        for length in reversed(lengths):
            strides.insert(0, builder.mul(strides[0], length))
        room = cgutils.alloca_once(builder, ir.IntType(8), size=_STACK_BYTES)
        room.align = 64
        array = context.make_array(kind)(context, builder)
        populate_array(
            array, builder.bitcast(room, array.data.type), lengths, strides[1:], strides[-1], meminfo=None
        )
        with builder.if_then(builder.icmp_unsigned(">", strides[0], word(_STACK_BYTES)), likely=False):
            array._setvalue(_empty_nd_impl(context, builder, kind, lengths)._getvalue())
        return array._getvalue()

    return kind(types.UniTuple(types.int64, len(shape)), dtype), emit
