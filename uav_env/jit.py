"""How kernels are compiled and where they are cached."""

import hashlib
import logging
import os
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])

_ROOT = Path(__file__).parent.parent
_OWN_IMPORT = re.compile(r"^from ((?:uav_env|policies)[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_INTERNAL: dict[str, Any] = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
if numba.version_info.short == (0, 68):  # it leans on internals; other versions just compile more slowly
    from uav_env.jit_routines import RoutineCompiler

    _INTERNAL["pipeline_class"] = RoutineCompiler


def kernel(function: F) -> F:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    folder = _cache_folder(Path(function.__code__.co_filename))
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        return cast(F, numba.njit(cache=folder is not None, **options)(function))
    finally:
        numba.config.CACHE_DIR = previous


def routine(function: F) -> F:
    """Compile a function that only kernels call. It may allocate."""
    return cast(F, numba.njit(_nrt=True, **_INTERNAL)(function))


def lean(function: F) -> F:
    """A routine that neither allocates nor returns arrays, and so skips reference counting."""
    return cast(F, numba.njit(_nrt=False, **_INTERNAL)(function))


def inline(function: F) -> F:
    """A lean routine that is copied into its callers, so that passing it the state is free."""
    return cast(F, numba.njit(_nrt=False, forceinline=True, **_INTERNAL)(function))


@cache
def _imports(source: Path) -> list[Path]:
    found = []
    for module, names in _OWN_IMPORT.findall(source.read_text(encoding="utf-8")):
        base = _ROOT.joinpath(*module.split("."))
        submodules = [base / f"{name}.py" for name in re.findall(r"\w+", names)]
        found += [base.with_suffix(".py"), base / "__init__.py", *submodules]
    return [path for path in found if path.is_file() and path != _ROOT / "uav_env" / "__init__.py"]


@cache
def _cache_folder(source: Path) -> Path | None:
    """A writable folder named after `source` and all that it imports, or None.

    numba notices edits to a kernel's own file alone, and would run stale copies of its callees.
    """
    sources, pending = {source}, [source]
    while pending:
        fresh = set(_imports(pending.pop())) - sources
        sources |= fresh
        pending += fresh
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(sources))).hexdigest()[:16]
    home = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("uav-env")
    folder = Path(home) / f"{source.stem}-{digest}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return folder if os.access(folder, os.W_OK) else None


class _CompileNotice(event.Listener):
    """Explains the pause of a first run, once."""

    said = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self.said and module.startswith(("uav_env.", "policies.")):
            self.said = True
            logging.getLogger("uav_env").warning(
                "uav-env: compiling kernels (about half a minute; later runs use the cache)"
            )

    def on_end(self, ended: Any) -> None:
        """Nothing to say."""


event.register("numba:compile", _CompileNotice())
