"""The four ways in which a function is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from uav_env.compiled.cache import keep_on_disk
from uav_env.compiled.routines import RoutineCompiler

F = TypeVar("F", bound=Callable[..., Any])

_INTERNAL: dict[str, Any] = {
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "pipeline_class": RoutineCompiler,
}


def kernel(function: F) -> F:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    return cast(F, keep_on_disk(numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)))


def routine(function: F) -> F:
    """Compile a function that only kernels call. It may allocate."""
    return cast(F, numba.njit(_nrt=True, **_INTERNAL)(function))


def lean(function: F) -> F:
    """A routine that neither allocates nor returns arrays, and so skips reference counting."""
    return cast(F, numba.njit(_nrt=False, **_INTERNAL)(function))


def inline(function: F) -> F:
    """A lean routine that is copied into its callers, so that passing it the state is free."""
    return cast(F, numba.njit(_nrt=False, forceinline=True, **_INTERNAL)(function))
