"""A digest of everything that ends up in a function's machine code.

numba's own cache notices edits to a function's file alone, and would run stale copies of its callees.
"""

import dis
import hashlib
import re
from inspect import CO_OPTIMIZED
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

_LIBRARIES = (
    "numpy",
    "numba",
    "llvmlite",
    "math",
    "operator",
    "heapq",
    "builtins",
)  # their versions stand for them
_LOADS_A_CONSTANT = re.compile(b"[%s]" % re.escape(bytes(code for code in dis.hasconst if code < 256)))
_LOADS_A_GLOBAL = re.compile(re.escape(bytes([dis.opmap["LOAD_GLOBAL"]])))


def fingerprint(function: Any, signature: tuple[Any, ...] = ()) -> str:
    """Covers the function, all that it calls and reads, and the types of its arguments."""
    parts = [_describe_type(argument) for argument in signature]
    _describe(function, (), parts, set())
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def is_library(module: str | None) -> bool:
    """Whether numba itself knows how to compile what is in this module."""
    return (module or "").partition(".")[0] in _LIBRARIES


def _describe_type(kind: Any) -> str:
    """A numba type as text, with the class and the fields of a named tuple."""
    if isinstance(kind, numba.types.BaseTuple):
        cls = getattr(kind, "instance_class", tuple)
        members = [_describe_type(member) for member in kind.types]
        return f"{cls.__module__}.{cls.__qualname__}{getattr(cls, '_fields', '')}{members}"
    return str(kind)


def _describe(value: Any, names: tuple[str, ...], parts: list[str], seen: set[int]) -> None:
    """`names` are those that the code at hand mentions, and so the only members of a module that it can read."""
    if isinstance(value, ModuleType):
        parts.append(value.__name__)
        if not is_library(value.__name__):
            for name in names:
                if name in vars(value):
                    _describe(
                        vars(value)[name], tuple(other for other in names if other != name), parts, seen
                    )
    elif isinstance(value, np.ndarray):
        parts.append(f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}")
    elif isinstance(value, tuple):
        parts.append(f"{getattr(value, '_fields', len(value))}")
        for member in value:
            _describe(member, names, parts, seen)
    elif isinstance(value, type):
        parts.append(f"{value.__module__}.{value.__qualname__}{getattr(value, '_fields', '')}")
    elif callable(value):
        function = getattr(value, "py_func", None) or getattr(value, "_defn", value)
        parts.append(
            f"{getattr(function, '__qualname__', type(function))}{getattr(value, 'targetoptions', '')}"
        )
        if isinstance(function, FunctionType) and id(function) not in seen:
            seen.add(id(function))
            if not is_library(function.__module__):
                _describe_function(function, parts, seen)
    else:
        parts.append(repr(value))


def _describe_function(function: FunctionType, parts: list[str], seen: set[int]) -> None:
    """Add its code, and the globals, closure and defaults that the code reads."""
    names = _describe_code(function.__code__, parts)
    read = [
        function.__globals__[name] for name in _globals_of(function.__code__) if name in function.__globals__
    ]
    for value in (*read, *(cell.cell_contents for cell in function.__closure__ or ()), function.__defaults__):
        _describe(value, names, parts, seen)


def _globals_of(code: CodeType) -> list[str]:
    """The globals that the code, and any function inside it, loads. A field may share its name with one that it does not."""
    if (
        len(code.co_names) > 128 or not code.co_flags & CO_OPTIMIZED
    ):  # a number spans instructions, or a class's body
        names = list(code.co_names)
    else:
        operands = code.co_code[1::2]
        names = [
            code.co_names[operands[found.start()] >> 1]
            for found in _LOADS_A_GLOBAL.finditer(code.co_code[::2])
        ]
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names += _globals_of(constant)
    return list(dict.fromkeys(names))


def _describe_code(code: CodeType, parts: list[str]) -> tuple[str, ...]:
    """Returns the global and attribute names that the code, and any function inside it, mentions."""
    names = code.co_names
    instructions, constants = _without_docstring(code)
    parts.append(f"{instructions.hex()}{names}{code.co_varnames[: code.co_argcount]}")
    for constant in constants:
        if isinstance(constant, CodeType):
            names += _describe_code(constant, parts)
        else:
            parts.append(repr(sorted(constant, key=repr) if isinstance(constant, frozenset) else constant))
    return names


def _without_docstring(code: CodeType) -> tuple[bytes, tuple[Any, ...]]:
    """The bytecode and the constants that it loads, numbered by first use, since a docstring shifts their numbers."""
    if len(code.co_consts) > 256:  # a number would span several instructions
        return code.co_code, code.co_consts
    instructions = bytearray(code.co_code)
    numbers: dict[int, int] = {}
    for found in _LOADS_A_CONSTANT.finditer(code.co_code[::2]):
        operand = 2 * found.start() + 1
        instructions[operand] = numbers.setdefault(instructions[operand], len(numbers))
    return bytes(instructions), tuple(code.co_consts[number] for number in numbers)
