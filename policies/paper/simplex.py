"""Loading POT's solver without the rest of POT, whose import takes longer than a short episode."""

import importlib
import sys
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

_STAND_IN = "_uav_env_pot"


@cache
def pot() -> Any:
    """POT's network simplex. `ot.emd` wraps it in checks that take longer than our problems do."""
    if "ot" not in sys.modules:
        with suppress(ImportError):  # a version that is laid out otherwise
            return _solver_alone()
    return importlib.import_module("ot.lp.emd_wrap")


def _solver_alone() -> Any:
    """Import the extension within an empty package. Of its own package it wants one function, which we never call."""
    spec = find_spec("ot")
    if not spec or not spec.origin:
        raise ImportError("ot")
    modules = {name: ModuleType(_STAND_IN + name) for name in ("", ".lp", ".utils")}
    modules[""].__path__, modules[".lp"].__path__ = [], [str(Path(spec.origin).with_name("lp"))]
    # A later `import ot` gets this very extension, so the function must still work.
    vars(modules[".utils"])["dist"] = lambda *args, **named: importlib.import_module("ot").dist(
        *args, **named
    )
    sys.modules.update({module.__name__: module for module in modules.values()})
    try:
        return importlib.import_module(f"{_STAND_IN}.lp.emd_wrap")
    finally:  # it enters itself under its true name too, and POT would then leave it out of `ot.lp`
        sys.modules.pop("ot.lp.emd_wrap", None)
