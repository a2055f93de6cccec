"""Several numbers worked on at once, where the compiler would not think of it.

`load` gives a value with the operators + - * / | & ^ and the functions below. Each lane gets exactly the result that
the same arithmetic gives on one number. A plain number beside it is converted to the lanes' type.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable


class Lanes(types.Type):
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"{count} x {dtype}")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, ir.VectorType(manager[kind.dtype].get_value_type(), kind.count))


def _spread(context: Any, builder: Any, value: Any, given: Any, kind: Lanes) -> Any:
    if isinstance(given, Lanes):
        return value
    zeros, number = context.get_value_type(kind)(None), context.cast(builder, value, given, kind.dtype)
    first = builder.insert_element(zeros, number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), kind.count)(None))


def _operands(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    kind = next(kind for kind in kinds if isinstance(kind, Lanes))
    return [_spread(context, builder, value, given, kind) for value, given in zip(values, kinds)]


def _is_float(vector: Any) -> bool:
    return not isinstance(vector.type.element, ir.IntType)


def _compare(builder: Any, sign: str, a: Any, b: Any) -> Any:
    return (builder.fcmp_ordered if _is_float(a) else builder.icmp_signed)(sign, a, b)


def _place(context: Any, builder: Any, array: Any, values: Any, kind: Lanes) -> Any:
    data = context.make_array(array)(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), context.get_value_type(kind).as_pointer())


@intrinsic(prefer_literal=True)
def load(typing: Any, array: Any, first: Any, count: Any) -> Any:
    """A constant `count` of entries from `first` on, counted as if the array were flat."""
    kind = Lanes(array.dtype, count.literal_value)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_place(context, builder, array, values, kind), align=1)

    return kind(array, types.int64, count), emit


@intrinsic
def join(typing: Any, numbers: Any) -> Any:
    """A tuple of numbers as lanes of double precision."""
    kind = Lanes(types.float64, len(numbers))

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = context.get_value_type(kind)(None)
        for place, given in enumerate(numbers):
            number = context.cast(builder, builder.extract_value(values[0], place), given, kind.dtype)
            lanes = builder.insert_element(lanes, number, ir.IntType(32)(place))
        return lanes

    return kind(numbers), emit


@intrinsic
def split(typing: Any, lanes: Any) -> Any:
    """Lanes as a tuple of numbers."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        numbers = [builder.extract_element(values[0], ir.IntType(32)(place)) for place in range(lanes.count)]
        return context.make_tuple(builder, signature.return_type, numbers)

    return types.UniTuple(lanes.dtype, lanes.count)(lanes), emit


@intrinsic
def store(typing: Any, array: Any, first: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _place(context, builder, array, values, lanes), align=1)

    return types.none(array, types.int64, lanes), emit


@intrinsic
def at_most(typing: Any, a: Any, b: Any) -> Any:
    """A word whose bit k is set if lane k of `a` is at most that of `b`. NaN never is."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        truths = _compare(builder, "<=", *_operands(context, builder, signature.args, values))
        return builder.zext(builder.bitcast(truths, ir.IntType(truths.type.count)), ir.IntType(64))

    return types.int64(a, b), emit


@intrinsic
def if_above(typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where `a` is above `b`, and `otherwise` in the rest."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right, *choices = _operands(context, builder, signature.args, values)
        return builder.select(_compare(builder, ">", left, right), *choices)

    return next(kind for kind in (a, b) if isinstance(kind, Lanes))(a, b, then, otherwise), emit


def _call(builder: Any, name: str, lanes: Any, result: Any) -> Any:
    """Apply one of LLVM's own functions to whole numbers."""
    name += f".v{lanes.type.count}{lanes.type.element}"
    function = builder.module.declare_intrinsic(name, fnty=ir.FunctionType(result, [lanes.type]))
    return builder.call(function, [lanes])


@intrinsic
def popcounts(typing: Any, lanes: Any) -> Any:
    """The number of bits that are set in each lane."""
    return lanes(lanes), lambda _, builder, __, values: _call(
        builder, "llvm.ctpop", values[0], values[0].type
    )


@intrinsic
def sums_before(typing: Any, lanes: Any) -> Any:
    """In each lane the sum of those before it, in 16 bits."""
    kind = Lanes(types.int16, lanes.count)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        own = sums = builder.trunc(values[0], context.get_value_type(kind))
        for doubling in range((lanes.count - 1).bit_length()):
            earlier = [(place - 2**doubling) % (2 * lanes.count) for place in range(lanes.count)]
            places = ir.VectorType(ir.IntType(32), lanes.count)(earlier)
            sums = builder.add(sums, builder.shuffle_vector(sums, sums.type(None), places))
        return builder.sub(sums, own)

    return kind(lanes), emit


def _reduction(operation: str) -> Any:
    """A function that folds lanes of whole numbers into one."""

    @intrinsic
    def reduce(typing: Any, lanes: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return _call(builder, f"llvm.vector.reduce.{operation}", values[0], values[0].type.element)

        return lanes.dtype(lanes), emit

    return reduce


total, union, least_unsigned = _reduction("add"), _reduction("or"), _reduction("umin")


@intrinsic
def choose(typing: Any, condition: Any, then: Any, otherwise: Any) -> Any:
    """`then if condition else otherwise` for single numbers, with no branch that could be mispredicted."""
    kind = typing.unify_types(types.unliteral(then), types.unliteral(otherwise))

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        choice = builder.select(*values)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    return kind(types.boolean, kind, kind), emit


def _define(operation: Any, on_floats: str, on_integers: str) -> None:
    @type_callable(operation)
    def _typed(context: Any) -> Any:
        return lambda a, b: next((kind for kind in (a, b) if isinstance(kind, Lanes)), None)

    @lower_builtin(operation, Lanes, Lanes)
    @lower_builtin(operation, Lanes, types.Number)
    @lower_builtin(operation, types.Number, Lanes)
    def _emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = _operands(context, builder, signature.args, values)
        return getattr(builder, on_floats if _is_float(a) else on_integers)(a, b)


_define(operator.add, "fadd", "add")
_define(operator.sub, "fsub", "sub")
_define(operator.mul, "fmul", "mul")
_define(operator.truediv, "fdiv", "sdiv")
_define(operator.or_, "", "or_")
_define(operator.and_, "", "and_")
_define(operator.xor, "", "xor")


@intrinsic
def prefetch(typing: Any, array: Any, first: Any) -> Any:
    """Start to bring an entry, counted as in `load`, into the cache."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place = builder.bitcast(
            _place(context, builder, array, values, array.dtype), ir.IntType(8).as_pointer()
        )
        hints = [ir.IntType(32)(hint) for hint in (0, 3, 1)]  # to read, to keep, as data
        kind = ir.FunctionType(ir.VoidType(), [place.type, *(hint.type for hint in hints)])
        builder.call(builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind), [place, *hints])

    return types.none(array, types.int64), emit
