"""Attaching a router to a network: checking it, compiling it, and saying what is wrong with it."""

import ctypes
import difflib
import dis
import inspect
import math
from collections.abc import Callable, Iterable
from functools import lru_cache
from numbers import Real
from typing import Any

import numba
import numpy as np

from uav_env.compiled import kernel
from uav_env.compiled.fingerprint import is_library
from uav_env.compiled.packed import Packed, compiled_methods
from uav_env.compiled.plain import names_in
from uav_env.compiled.stages import address_of
from uav_env.config.nodes import link_of
from uav_env.config.scenario import Scenario
from uav_env.errors import InputError
from uav_env.network import hooks
from uav_env.network.compile_errors import ANSWERS, explain, wrong_answer
from uav_env.network.contacts import Motion
from uav_env.network.hook_checks import mistakes, place_of
from uav_env.network.interface import Net
from uav_env.network.router import Router
from uav_env.network.state import Network
from uav_env.parts.blame import PartError, blamed_on
from uav_env.parts.part import make_part

# What the engine has to call if a router has this hook.
_CALLS = {
    "setup": 0,
    "contact_began": hooks.CONTACT_BEGAN,
    "contact_ended": hooks.CONTACT_ENDED,
    "created": hooks.CREATED,
    "offers": hooks.CHOOSE | hooks.OFFERS,
    "priority": hooks.RANKS,
    "handed_over": hooks.TRANSFERRED,
    "received": hooks.TRANSFERRED,
    "worth_keeping": hooks.DROP,
}
_MOTION = {"position_m", "velocity_m_s", "distance_m"}  # the methods of `Net` that read it
# numba's calling convention: places for the result and an exception, then the arguments. 0 means success.
_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.POINTER(ctypes.c_int64), *[ctypes.c_int64] * 7)


def make_router(scenario: Scenario, nodes: int, slots: int) -> Router:
    """The scenario's router, checked, with the state of a new episode."""
    router = make_part(scenario, "dtn.router")
    if not issubclass(type(router), Router):
        raise InputError(
            f"the router {scenario.dtn.router} must be a class that extends uav_env.Router and has the hook offers"
        )
    _calls_of(router.__class__)
    with blamed_on(router, "setup"):
        try:
            if link_of(scenario).limited:
                router.setup(nodes, slots)
        except MemoryError:
            raise PartError(
                f"the router {type(router).__name__} has no room for {nodes:,} nodes and {slots:,} live messages; "
                "lower users.count, or use another dtn.router"
            ) from None
    for name, value in vars(router).items():
        if isinstance(value, np.ndarray):
            setattr(router, name, np.require(value, requirements=["C", "W"]))
    return router


def state_bytes(router: Router) -> int:
    """The memory that a router's arrays take."""
    return sum(value.nbytes for value in vars(router).values() if isinstance(value, np.ndarray))


class Routing:
    """A router at work in one network."""

    def __init__(self, router: Any, network: Network, motion: Motion) -> None:
        self.router, self._calls = router, network.router
        self._failure: BaseException | None = None
        self._calls[:] = 0
        self._calls[hooks.PRESENT] = present = _calls_of(router.__class__) if network.rules.limited else 0
        if not present & ~hooks.OFFERS_ALL:
            return
        self._state, self._net = Packed(router, methods=True), Packed(Net._of(network, motion), methods=True)
        self._calls[hooks.STATE], self._calls[hooks.NETWORK] = self._state.address, self._net.address
        if numba.config.DISABLE_JIT:
            self._callback = _CALLBACK(self._interpret)
            self._calls[hooks.CODE] = ctypes.cast(self._callback, ctypes.c_void_p).value
            return
        kinds = (self._state._numba_type_, self._net._numba_type_, *[numba.int64] * 4)
        try:
            self._calls[hooks.CODE] = address_of(_answer, *kinds)
        except Exception as error:  # numba raises Python's own kinds too
            raise InputError(explain(router, error, compiled_methods(self._state))) from None

    def raise_failure(self) -> None:
        """Raise what a hook raised, if one did. Compiled code knows no lines, so Python runs that call again."""
        if not self._calls[hooks.FAILED]:
            return
        if self._failure is None:
            self._interpret([0], 0, 0, 0, *self._calls[hooks.HOOK :].tolist())
        raise self._failure or InputError(
            f"the router {type(self.router).__name__} failed in a hook; run it with NUMBA_DISABLE_JIT=1 to see where"
        )

    def _interpret(self, result: Any, exception: int, state: int, net: int, *call: int) -> int:
        """Run a hook as plain Python. An error is kept for later, and 1 is returned."""
        try:
            result[0] = int(Router._answer(_Checked(self.router), self._net, *call))  # type: ignore[arg-type]
        except BaseException as error:  # it cannot pass through the compiled engine
            self._failure = error
            return 1
        return 0


@kernel
def _answer(router: Router, net: Net, hook: int, first: int, second: int, third: int) -> int:
    """The compiled entry to a router, which the engine calls by address."""
    return router._answer(net, hook, first, second, third)


class _Checked:
    """Stands in for a router that runs in Python, and blames its hooks by name."""

    def __init__(self, router: Router) -> None:
        self._router = router

    def __getattr__(self, name: str) -> Any:
        if name in _CALLS:
            return lambda *arguments: self._call(name, *arguments)
        member = getattr(Router, name)
        return member.__get__(self) if callable(member) else getattr(self._router, name)

    def _call(self, name: str, *arguments: Any) -> Any:
        """Call a hook, and refuse an answer that is no number."""
        with blamed_on(self._router, name):
            answer = getattr(self._router, name)(*arguments)
        if name in ANSWERS and (not isinstance(answer, Real | np.bool_) or math.isnan(answer)):
            shown = "an array" if isinstance(answer, np.ndarray) else " ".join(str(answer).split())
            raise InputError(wrong_answer(self._router, name, shown))
        return answer


@lru_cache(maxsize=64)
def _calls_of(cls: Any) -> int:
    """Which calls the engine has to make. A class with a missing, misspelt or misshapen hook is refused."""
    own = {
        name: member
        for name, member in inspect.getmembers(cls, inspect.isfunction)
        if member is not getattr(Router, name, None) and not name.startswith("__")
    }
    about = f"the router {cls.__name__}"
    if "offers" not in own:
        if near := difflib.get_close_matches("offers", own, 1):
            raise InputError(
                f"{about}, {place_of(own[near[0]].__code__)}: there is no hook {near[0]}; name it offers"
            )
        raise InputError(f"{about} has no hook offers; add `def offers(self, net, node, other, slot)`")
    mentioned = {name for member in own.values() for name in names_in(member.__code__)}
    compiled = _used_by_hooks(own)
    for name, member in own.items():
        if name not in _CALLS and name not in mentioned and not name.startswith("_"):
            raise InputError(
                f"{about}, {place_of(member.__code__)}: nothing calls the method {name}; the hooks are {', '.join(_CALLS)}"
            )
        if mistake := next(mistakes(member, name in compiled, set()), None):
            raise InputError(f"{about}, {mistake}")
        if name in compiled and isinstance(inspect.getattr_static(cls, name), staticmethod):
            raise InputError(
                f"{about}, {place_of(member.__code__)}: a hook cannot call a static method; give {name} the argument self"
            )
        wanted = list(inspect.signature(getattr(Router, name, member)).parameters)
        if len(inspect.signature(member).parameters) != len(wanted):
            raise InputError(
                f"{about}, {place_of(member.__code__)}: {name} has the wrong arguments; write `def {name}({', '.join(wanted)})`"
            )
    calls = 0
    for name in own:
        calls |= _CALLS.get(name, 0)
    # An answer that is always the same need not be asked for.
    if _always(own["offers"]) is False:
        calls &= ~(hooks.CHOOSE | hooks.OFFERS)
    elif _always(own["offers"]) is True and not calls & hooks.RANKS:
        calls = calls & ~(hooks.CHOOSE | hooks.OFFERS) | hooks.OFFERS_ALL
    if calls & hooks.OFFERS and _MOTION & _names_reached(own.values(), set()):
        calls |= hooks.READS_MOTION
    return calls


def _names_reached(functions: Iterable[Any], seen: set[Any]) -> set[str]:
    """The names that these functions mention, and those in the user's functions that they call."""
    names: set[str] = set()
    for function in functions:
        function = getattr(function, "py_func", function)
        if inspect.isfunction(function) and function not in seen and not is_library(function.__module__):
            seen.add(function)
            own = names_in(function.__code__)
            called = [function.__globals__.get(name) for name in own]
            called += [vars(one).get(name) for one in called if inspect.ismodule(one) for name in own]
            names |= {*own, *_names_reached(called, seen)}
    return names


def _used_by_hooks(methods: dict[str, Any]) -> set[str]:
    """Those of `methods` that are compiled. A helper that only `setup` calls stays Python."""
    used, waiting = set(), [name for name in methods if name in _CALLS and name != "setup"]
    while waiting:
        used.add(name := waiting.pop())
        waiting += methods.keys() & set(names_in(methods[name].__code__)) - used
    return used


def _always(function: Callable[..., Any]) -> Any:
    """The constant that a function returns, if that is all that it does."""
    steps = [step for step in dis.get_instructions(function) if step.opname not in ("RESUME", "NOP")]
    names = [step.opname for step in steps]
    return steps[0].argval if names in (["LOAD_CONST", "RETURN_VALUE"], ["RETURN_CONST"]) else None
