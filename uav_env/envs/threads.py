"""Sharing one compiled call among threads.

numba's own thread pools either hang after a fork or contend with torch's, so these are Python
threads around a kernel that releases the GIL.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from typing import Any

import numba
from numba import types
from numba.extending import intrinsic


def default_threads() -> int:
    """All the cores that this process may use, unless NUMBA_NUM_THREADS or numba.set_num_threads says fewer."""
    from numba.np.ufunc import parallel

    # Asking numba would start its pool. The flag is private; a test fails if it changes.
    return numba.get_num_threads() if parallel._is_initialized else numba.config.NUMBA_NUM_THREADS


@intrinsic
def take_ticket(typing: Any, counter: Any) -> Any:
    """Atomically add 1 to `counter[0]`, and return what it was."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = context.make_array(signature.args[0])(context, builder, args[0]).data
        return builder.atomic_rmw("add", first, context.get_constant(types.int64, 1), "monotonic")

    return types.int64(counter), emit


@cache
def _pool(process: int, workers: int) -> ThreadPoolExecutor:
    """Keyed by process, because a forked child has none of its parent's threads."""
    return ThreadPoolExecutor(workers, "uav-env")


def call_on_threads(threads: int, function: Callable[..., Any], *arguments: Any) -> Any:
    """Make the same call on each thread, this one included, and return this one's result."""
    if threads == 1:
        return function(*arguments)
    others = [_pool(os.getpid(), threads - 1).submit(function, *arguments) for _ in range(threads - 1)]
    try:
        result = function(*arguments)
    finally:
        wait(others)
    for other in others:
        other.result()
    return result
