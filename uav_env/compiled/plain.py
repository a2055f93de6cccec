"""Compiling ordinary Python: a class's methods, with the plain functions that they call."""

from collections.abc import Callable
from functools import cache
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

from uav_env.compiled.decorators import hook, kernel
from uav_env.compiled.fingerprint import is_library


def methods_of(cls: type) -> dict[str, Any]:
    """The methods of `cls` by name, each compiled when a kernel first calls it."""
    found = {name: member for base in reversed(cls.__mro__) for name, member in vars(base).items()}
    done: dict[Any, Any] = {}
    return {
        name: _compiled(member, (), done)
        for name, member in sorted(found.items())
        if isinstance(member, FunctionType)
        and name
        not in ("setup", "_replace", "_asdict", *getattr(cls, "in_python", ()))  # these run in Python alone
        and not name.startswith("__")
    }


@cache
def kernel_of(method: Callable[..., Any]) -> Callable[..., Any]:
    """One of our own methods, for Python to call."""
    return kernel(method)


def names_in(code: CodeType) -> tuple[str, ...]:
    """The globals and attributes that `code` mentions."""
    return sum((names_in(inner) for inner in code.co_consts if isinstance(inner, CodeType)), code.co_names)


def _compiled(value: Any, names: tuple[str, ...], done: dict[Any, Any]) -> Any:
    """A copy of a function or module in which every plain function is a compiled one. The original stays plain."""
    if isinstance(value, ModuleType) and not is_library(value.__name__):
        copy = ModuleType(value.__name__)
        for name in set(names) & vars(value).keys():
            setattr(copy, name, _compiled(vars(value)[name], tuple(set(names) - {name}), done))
        return copy
    if not isinstance(value, FunctionType) or is_library(value.__module__):
        return value
    if value not in done:
        names, scope = names_in(value.__code__), {"__name__": value.__module__}
        cells = tuple(CellType() for _ in value.__closure__ or ())
        function = FunctionType(value.__code__, scope, value.__name__, value.__defaults__, cells)
        function.__qualname__ = value.__qualname__
        done[value] = hook(function, checked=not value.__module__.startswith("uav_env."))
        for name in value.__globals__.keys() & set(names):
            scope[name] = _compiled(value.__globals__[name], names, done)
        for cell, original in zip(cells, value.__closure__ or ()):
            cell.cell_contents = _compiled(original.cell_contents, names, done)
    return done[value]
