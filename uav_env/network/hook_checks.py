"""Mistakes that show in a router's code before it is compiled. numba would give no line for them, or accept them."""

import builtins
import dis
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from uav_env.compiled.fingerprint import is_library

_GENERATORS = ("default_rng", "RandomState", "Random")
_CHANCE = "this draws without the episode's seed; use net.chance(node, slot) in a hook"


def place_of(code: CodeType, line: int | None = None) -> str:
    """Such as "mine.py, line 12"; by default the line at which the function begins."""
    return f"{Path(code.co_filename).name}, line {line or code.co_firstlineno}"


def mistakes(function: FunctionType, compiled: bool, seen: set[Any]) -> Iterator[str]:
    """Each with its place and its fix, in `function` and in the plain functions that it calls."""
    if function not in seen and not is_library(function.__module__):
        seen.add(function)
        if not (function.__module__ or "").startswith("uav_env."):
            yield from _in_code(function.__code__, vars(builtins) | function.__globals__, compiled, seen)


def _in_code(code: CodeType, scope: dict[str, Any], compiled: bool, seen: set[Any]) -> Iterator[str]:
    """The mistakes in one piece of bytecode. Dotted names are followed through `scope`."""
    lines = {offset: line for start, end, line in code.co_lines() for offset in range(start, end)}
    steps = [step for step in dis.get_instructions(code) if step.opname not in ("PUSH_NULL", "EXTENDED_ARG")]
    value = None  # what the dotted name that is being read stands for
    for step, following in pairwise(steps):
        place, name = place_of(code, lines.get(step.offset)), step.argval
        if step.opname == "LOAD_GLOBAL":
            value = scope.get(name)
            if name not in scope:
                yield f"{place}: the name {name} is not defined; correct its spelling, or import it"
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD") and isinstance(value, ModuleType):
            value = getattr(value, name, None)
        else:
            value = None
        if compiled and value is super:
            yield f"{place}: a hook cannot call super(); put the shared code in a method with a name of its own"
        elif compiled and step.opname == "STORE_ATTR" and _stores_on_self(steps, step):
            yield f"{place}: a hook cannot assign to self.{name}; make it an array in setup, and change its entries"
        elif _is_random(value):
            seeded = name in _GENERATORS and "CALL" not in following.opname
            if compiled or not seeded:
                yield f"{place}: {_CHANCE}"
        elif isinstance(value, FunctionType):
            yield from mistakes(value, compiled, seen)
        elif isinstance(name, CodeType):
            yield from _in_code(name, scope, compiled, seen)


def _stores_on_self(steps: list[dis.Instruction], store: dis.Instruction) -> bool:
    """Whether the attribute is the router's. A field of a record in an array can be assigned to."""
    before = steps[: steps.index(store)]
    if before[-1].opname in ("SWAP", "ROT_TWO"):  # as in `self.count += 1`
        reads = [
            k for k, step in enumerate(before) if step.opname == "LOAD_ATTR" and step.argval == store.argval
        ]
        before = before[: reads[-1] - 1]
    owner = before[-1].argval
    return bool((owner[-1] if isinstance(owner, tuple) else owner) == "self")


def _is_random(value: Any) -> bool:
    """Whether `value` belongs to one of Python's or NumPy's modules of random numbers."""
    homes = (getattr(value, "__module__", None), type(getattr(value, "__self__", value)).__module__)
    return any(home in ("random", "secrets") or str(home).startswith("numpy.random") for home in homes)
