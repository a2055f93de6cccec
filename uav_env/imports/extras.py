"""Telling a user how to install an optional part."""

import re
from importlib import metadata
from importlib.util import find_spec

from uav_env.errors import InputError

_MODULES = {"train": ("torch", "stable_baselines3", "tensorboard"), "ray": ("ray",), "gis": ("pyogrio",)}


def require_extra(extra: str, purpose: str) -> None:
    """Refuse `purpose` if a library of `extra` is missing. The hint names the libraries, so it fits any install."""
    if missing := [name for name in _MODULES[extra] if not find_spec(name)]:
        wanted = " ".join(f'"{requirement}"' for requirement in _requirements(extra))
        raise InputError(
            f"{purpose} needs {', '.join(missing)}, of the extra [{extra}]; where uav-env is installed, run: pip install {wanted}"
        )


def _requirements(extra: str) -> list[str]:
    """What the installed package declares for `extra`, or else the bare names of its libraries."""
    try:
        declared = metadata.requires("uav-env") or []
    except metadata.PackageNotFoundError:
        declared = []
    wanted = [line.partition(";")[0].strip() for line in declared if re.search(f"extra == .{extra}.$", line)]
    return wanted or [name.replace("_", "-") for name in _MODULES[extra]]
