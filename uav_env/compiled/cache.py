"""Kernels on disk: one checked file for each, named after its fingerprint.

This replaces a dispatcher's `_cache`, which is private to numba; a test fails if that changes.
"""

import hashlib
import importlib
import logging
import os
import pickle
import secrets
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from uav_env.compiled.fingerprint import fingerprint

_CHECKSUM_BYTES = 32
_LONGEST_COMPILATION_S = 600

before_compiling: list[Callable[[str], None]] = []  # each is told the name of the kernel


def cache_folder() -> Path:
    """Where kernels are kept: `NUMBA_CACHE_DIR`, or else the user's cache folder."""
    return Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("uav-env"))


def keep_on_disk(dispatcher: Any) -> Any:
    """Give a numba function this cache."""
    dispatcher._cache = _KernelCache(dispatcher)
    return dispatcher


@contextmanager
def always_compiling() -> Iterator[None]:
    """`NUMBA_DISABLE_JIT=1` is for debugging a user's own code. The simulator around it stays compiled."""
    disabled, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, False
    try:
        yield
    finally:
        numba.config.DISABLE_JIT = disabled


class _KernelCache(NullCache):
    """Does the compiling too, under a lock, so that processes which start together share one compilation."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher

    @always_compiling()
    def load_overload(self, signature: Any, context: Any) -> Any:
        """The kernel for `signature`: from the disk, or else compiled now and saved."""
        arguments, returned = numba.core.sigutils.normalize_signature(signature)
        path = self._path(arguments, context)
        if (kept := _load(path, context)) is not None:
            return kept
        with _locked(path):
            if (kept := _load(path, context)) is not None:
                return kept
            _explain_the_pause()
            for listener in before_compiling:
                listener(self._dispatcher.py_func.__name__)
            context.refresh()
            compiled = _on_roomy_stack(self._dispatcher._compiler.compile, arguments, returned)
            if not compiled.library.has_dynamic_globals:
                _save(path, compiled)
        # The dispatcher registers what a cache returns, and compiling has done so already.
        context.remove_user_function(compiled.entry_point)
        return compiled

    def _path(self, arguments: tuple[Any, ...], context: Any) -> Path:
        """The file's name covers the code, the argument types, the processor, and the versions of Python and numba."""
        machine = (sys.version, numba.__version__, context.codegen().magic_tuple(), numba.config.BOUNDSCHECK)
        digest = hashlib.sha256(
            f"{machine}{_own_machinery()}{fingerprint(self._dispatcher, arguments)}".encode()
        ).hexdigest()
        return cache_folder() / f"{self._dispatcher.py_func.__name__}-{digest[:24]}.kernel"


def _on_roomy_stack(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call `function` from a frame so large that CPython maps one block for it and all the frames above.

    Frames otherwise lie in blocks of 16 kB, and numba's deep calls would map and unmap those without pause.
    """
    return function(*arguments)


_on_roomy_stack.__code__ = _on_roomy_stack.__code__.replace(co_stacksize=2**17)


@cache
def _own_machinery() -> str:
    """These files change how numba compiles, which no function's fingerprint shows."""
    texts = (Path(__file__).with_name(name).read_bytes() for name in ("packed.py", "simd.py", "routines.py"))
    return hashlib.sha256(b"".join(texts)).hexdigest()


def _load(path: Path, context: Any) -> Any:
    """The kernel, or None if its file is missing or damaged."""
    try:
        content = path.read_bytes()
    except OSError:
        return None
    checksum, body = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    if hashlib.sha256(body).digest() != checksum:
        return None
    # Machine code needs only the symbols that these two define. `context.refresh()` would import all of numba.
    rtsys.initialize(context)
    importlib.import_module("numba.cpython.hashing")
    try:
        return CompileResult._rebuild(context, *pickle.loads(body))
    except (ImportError, AttributeError):  # it names a class that has moved since
        return None


def _save(path: Path, compiled: Any) -> None:
    """Write the kernel atomically, after its checksum. A failure is ignored."""
    body = dumps(compiled._reduce())
    draft = path.with_suffix(f".{secrets.token_hex(4)}")
    with suppress(OSError):  # without a cache, each process compiles for itself
        try:
            draft.write_bytes(hashlib.sha256(body).digest() + body)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Hold a kernel's lock if that can be had, and go on without it if not."""
    from filelock import FileLock

    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):  # a time-out too: the lock only saves work
            path.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(path.with_suffix(".lock"), timeout=_LONGEST_COMPILATION_S))
        yield


@cache
def _explain_the_pause() -> None:
    """Say why nothing seems to happen, once in a process."""
    logging.getLogger("uav_env").warning("uav-env: compiling kernels (later runs use the cache)")
