"""Running totals in 16-bit lanes, searched and changed sixteen at a time, with no branch to mispredict."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from uav_env.compiled.arrays import Ints
from uav_env.compiled.decorators import inline

LANES = 16  # an array of totals has a multiple of this many
MOST_TOTAL = 2**15 - 1
_LANE = ir.IntType(16)
_VECTOR = ir.VectorType(_LANE, LANES)


def _block(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), _VECTOR.as_pointer())


def _spread(builder: Any, value: Any) -> Any:
    one = builder.insert_element(_VECTOR(None), builder.trunc(value, _LANE), ir.IntType(32)(0))
    return builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), LANES)(None))


@intrinsic
def _count_block(typing: Any, totals: Any, first: Any, limit: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        block = builder.load(_block(context, builder, signature, values), align=2)
        within = builder.bitcast(builder.icmp_signed("<=", block, _spread(builder, values[2])), _LANE)
        return builder.ctpop(builder.zext(within, ir.IntType(64)))

    return types.int64(totals, types.int64, types.int64), emit


@intrinsic
def _add_block(typing: Any, totals: Any, first: Any, lane: Any, change: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place = _block(context, builder, signature, values)
        later = builder.icmp_signed(">=", _VECTOR(list(range(LANES))), _spread(builder, values[2]))
        changes = builder.select(later, _spread(builder, values[3]), _VECTOR(None))
        builder.store(builder.add(builder.load(place, align=2), changes), place, align=2)

    return types.none(totals, types.int64, types.int64, types.int64), emit


@inline
def count_up_to(totals: Ints, limit: int) -> int:
    """How many totals are at most `limit`."""
    count = 0
    for block in range(len(totals) // LANES):
        count += _count_block(totals, LANES * block, limit)
    return count


@inline
def add_from(totals: Ints, first: int, change: int) -> None:
    """Add `change` to every total from `first` on."""
    for block in range(len(totals) // LANES):
        _add_block(totals, LANES * block, first - LANES * block, change)
