"""State that a kernel takes as one pointer, however many arrays it has.

`Packed(state)` writes the numbers, and the addresses and shapes of the arrays, into one row of words. In a
kernel `state.name` reads from that row, so calls are cheap and nothing is reference-counted.
"""

import hashlib
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, models, register_model, unbox
from numba.np.arrayobj import populate_array

from uav_env.compiled.fingerprint import fingerprint
from uav_env.compiled.plain import kernel_of, methods_of

_WORD = ir.IntType(64)
_METHODS: dict[str, Mapping[str, Any]] = {}  # by the type's name; a type is pickled with its kernels


class PackedType(types.Type):
    """`members` maps a name to its type and the place of its first word."""

    def __init__(self, name: str, members: dict[str, tuple[Any, int]], words: int) -> None:
        self.members, self.words = members, words
        super().__init__(name)

    def __repr__(self) -> str:
        return str(self.name)


@dataclass(frozen=True)
class _Pointer:
    """A member that is packed apart."""

    to: PackedType


class Packed:
    """A named tuple or plain object, as kernels take it. Its arrays are shared, and its numbers are copied.

    With `methods`, a kernel can call the object's methods, and so can Python through this wrapper.
    """

    def __init__(self, state: Any, methods: bool = False) -> None:
        words: list[int] = []
        self._state, self._arrays = state, []  # type: ignore[var-annotated]
        self._numba_type_ = _type_of(
            _lay_out(state, words, self._arrays), state.__class__ if methods else None
        )
        self._words = np.array(words, np.int64)
        self.address: int = self._words.ctypes.data

    def part(self, name: str) -> "Packed":
        """A named tuple within this one."""
        part, (kind, first) = Packed.__new__(Packed), self._numba_type_.members[name]
        vars(part).update(vars(self), _state=getattr(self._state, name), _numba_type_=kind)
        part.address += 8 * first
        return part

    def __getattr__(self, name: str) -> Any:
        member = getattr(type(self._state), name, None)
        return partial(kernel_of(member), self) if callable(member) else getattr(self._state, name)


def compiled_methods(packed: Packed) -> Mapping[str, Any]:
    """The methods that kernels can call on `packed`, by name."""
    return _METHODS[packed._numba_type_.name]


def _lay_out(value: Any, words: list[int], arrays: list[Any]) -> Any:
    """Append the value's words, and return a description of it; None if a kernel cannot take it."""
    if isinstance(value, Packed):
        arrays.append(value)
        words.append(value.address)
        return _Pointer(value._numba_type_)
    if type(value) is tuple and value and all(isinstance(entry, int | float) for entry in value):
        value = np.array(value)  # a constant table, which cannot change behind the copy's back
    if isinstance(value, np.ndarray):
        if not value.flags.c_contiguous or value.dtype.kind not in "biufV":
            return None
        arrays.append(value)
        words += (value.ctypes.data, *value.shape)
        return value.dtype, value.ndim
    if isinstance(value, bool | np.bool_ | int | np.integer):
        words.append(int(value))
        return types.boolean if isinstance(value, bool | np.bool_) else types.int64
    if isinstance(value, float | np.floating):
        words += struct.unpack("q", struct.pack("d", value))
        return types.float64
    if callable(value) or (not hasattr(value, "_asdict") and not hasattr(value, "__dict__")):
        return None
    members = value._asdict() if hasattr(value, "_asdict") else _attributes(value)
    laid = ((name, _lay_out(member, words, arrays)) for name, member in members.items())
    return type(value).__name__, tuple(member for member in laid if member[1] is not None)


def _attributes(value: Any) -> dict[str, Any]:
    constants = {
        name: member
        for cls in reversed(type(value).__mro__)
        for name, member in vars(cls).items()
        if isinstance(member, int | float | tuple | np.number | np.ndarray) and not name.startswith("__")
    }
    return constants | vars(value)


@cache
def _type_of(description: tuple[str, Any], methods_from: type | None = None) -> PackedType:
    members, words = {}, 0
    for name, about in description[1]:
        if not isinstance(about, tuple):
            kind, size = about, 1
        elif isinstance(about[0], np.dtype):
            kind, size = types.Array(numba.from_dtype(about[0]), about[1], "C"), 1 + about[1]
        else:
            kind, size = _type_of(about), _type_of(about).words
        members[name], words = (kind, words), words + size
    methods = methods_of(methods_from) if methods_from else {}
    digest = hashlib.sha256(f"{members}{list(methods)}{fingerprint(tuple(methods.values()))}".encode())
    name = f"{description[0]}_{digest.hexdigest()[:16]}"
    _METHODS.setdefault(name, methods)
    return PackedType(name, members, words)


register_model(PackedType)(models.OpaqueModel)


@unbox(PackedType)
def _unbox(kind: PackedType, packed: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(packed, "address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _Members(AttributeTemplate):
    key = PackedType

    def generic_resolve(self, kind: PackedType, name: str) -> Any:
        if name in kind.members:
            return getattr(kind.members[name][0], "to", kind.members[name][0])
        method = _METHODS[kind.name].get(name)
        return method and _Method(type("Template", (), {"key": method, "cases": ()}), kind)


class _Method(types.BoundFunction):
    """A compiled function whose first argument is given."""

    def get_call_type(self, context: Any, arguments: Any, keywords: Any) -> Any:
        function = types.Dispatcher(self.typing_key)
        return context.resolve_function_type(function, (self.this, *arguments), keywords).as_method()

    def get_impl_key(self, signature: Any) -> Any:
        return types.Dispatcher(self.typing_key).get_impl_key(signature)


register_model(_Method)(lambda manager, kind: manager[kind.this])


@lower_getattr_generic(PackedType)
def _member(context: Any, builder: Any, kind: PackedType, pointer: Any, name: str) -> Any:
    member, first = kind.members[name]

    def place(offset: int) -> Any:
        return builder.gep(
            builder.bitcast(pointer, _WORD.as_pointer()), [_WORD(first + offset)], inbounds=True
        )

    def read(offset: int, as_type: Any) -> Any:
        word = builder.load(builder.bitcast(place(offset), as_type.as_pointer()))
        # The row never changes, so a store to an array forces no second read.
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
        return word

    if isinstance(member, _Pointer):
        return read(0, cgutils.voidptr_t)
    if isinstance(member, PackedType):
        return builder.bitcast(place(0), cgutils.voidptr_t)
    if member == types.boolean:
        return builder.trunc(read(0, _WORD), ir.IntType(1))
    if not isinstance(member, types.Array):
        return read(0, context.get_value_type(member))
    array = context.make_array(member)(context, builder)
    shape = [read(1 + axis, _WORD) for axis in range(member.ndim)]
    strides = [_WORD(context.get_abi_sizeof(context.get_data_type(member.dtype)))]
    for length in shape:
        length.set_metadata("range", builder.module.add_metadata([_WORD(0), _WORD(2**48)]))
    for length in reversed(shape):
        strides.insert(0, builder.mul(strides[0], length))
    populate_array(array, read(0, array.data.type), shape, strides[1:], strides[-1], meminfo=None)
    return array._getvalue()
