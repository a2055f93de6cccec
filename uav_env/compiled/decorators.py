"""The ways in which a function is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from uav_env.compiled.cache import always_compiling, keep_on_disk
from uav_env.compiled.routines import KernelCompiler, RoutineCompiler

F = TypeVar("F", bound=Callable[..., Any])

_INTERNAL: dict[str, Any] = {"no_cpython_wrapper": True, "pipeline_class": RoutineCompiler}


def kernel(function: F) -> F:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    return cast(F, keep_on_disk(_jit(function, nogil=True, pipeline_class=KernelCompiler)))


def routine(function: F) -> F:
    """Compile a function that only kernels call. It may allocate."""
    return _jit(function, _nrt=True, **_INTERNAL)


def lean(function: F) -> F:
    """A routine that neither allocates nor returns arrays, and so skips reference counting."""
    return _jit(function, _nrt=False, **_INTERNAL)


def inline(function: F) -> F:
    """A lean routine that is copied into its callers."""
    return _jit(function, _nrt=False, forceinline=True, **_INTERNAL)


def hook(function: F, checked: bool) -> F:
    """A routine that is copied into its callers. If `checked`, an index out of range raises and harms nothing."""
    return _jit(function, _nrt=True, forceinline=True, boundscheck=checked, **_INTERNAL)


def _jit(function: F, **options: Any) -> F:
    """numba's `njit` with our options: division by zero gives infinity, and constants count as plain numbers."""
    with always_compiling():
        dispatcher = numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    typed_for = dispatcher.get_call_template
    # numba would compile the function again for each constant that it is called with.
    dispatcher.get_call_template = lambda kinds, named: typed_for(
        tuple(map(numba.types.unliteral, kinds)), named
    )
    return cast(F, dispatcher)
