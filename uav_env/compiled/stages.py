"""Kernels that call each other by address. Each is compiled and cached alone, and only if a scenario needs it."""

from collections.abc import Callable
from typing import Any, NamedTuple

from numba import types
from numba.extending import intrinsic

from uav_env.compiled.packed import Packed


class Stage(NamedTuple):
    """A kernel that takes one packed state and returns 0, or else asks for the step to be tried again."""

    kernel: Callable[[Any], int]
    state: Packed
    part: Any = None  # whose hooks it runs, and who is blamed if it fails

    def addresses(self) -> tuple[int, int]:
        """Of the kernel's machine code, which is compiled or loaded now, and of its state."""
        return address_of(self.kernel, self.state._numba_type_), self.state.address


_ADDRESSES: dict[tuple[Any, ...], int] = {}


def address_of(kernel: Any, *kinds: Any) -> int:
    """Where the kernel's machine code for these argument types is. It must return a whole number."""
    if (key := (kernel, *kinds)) not in _ADDRESSES:
        kernel.compile(kinds)
        compiled = kernel.overloads[kinds]
        assert isinstance(compiled.signature.return_type, types.Integer), kernel
        _ADDRESSES[key] = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
    return _ADDRESSES[key]


@intrinsic
def call_at(typing: Any, address: Any, arguments: Any) -> Any:
    """Call the kernel at `address` with a tuple of words. Returns whether it raised, and its result."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kinds = [types.int64] * len(arguments)
        function = builder.inttoptr(
            values[0], context.call_conv.get_function_type(types.int64, kinds).as_pointer()
        )
        words = [builder.extract_value(values[1], place) for place in range(len(kinds))]
        status, result = context.call_conv.call_function(builder, function, types.int64, kinds, words)
        return context.make_tuple(builder, signature.return_type, (status.is_error, result))

    return types.Tuple((types.boolean, types.int64))(
        types.int64, types.UniTuple(types.int64, len(arguments))
    ), emit
