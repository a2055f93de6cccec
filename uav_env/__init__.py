"""UAV swarms as cell towers and data ferries: a PettingZoo and Gymnasium environment."""

import importlib
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from uav_env.imports import aliases, registration

if TYPE_CHECKING:
    from uav_env.public import *  # noqa: F403

__version__ = "0.2.0"
__all__ = [
    "Block",
    "CellModel",
    "Component",
    "EpisodeResult",
    "InputError",
    "Net",
    "Part",
    "PathLoss",
    "Policy",
    "ReplayPage",
    "Router",
    "Scenario",
    "Settings",
    "Sign",
    "StandardReward",
    "Step",
    "Swarm",
    "SwarmBatch",
    "Trace",
    "Vector",
    "View",
    "WifiLink",
    "coverage",
    "env",
    "load_scenario",
    "load_trace",
    "parallel_env",
    "run_episode",
    "setting",
]


def __getattr__(name: str) -> Any:
    """Names and subpackages are loaded when first used, so that `uav-env --help` waits for no library."""
    if name.isidentifier() and not name.startswith("_") and find_spec(f"uav_env.{name}"):
        return importlib.import_module(f"uav_env.{name}")
    if name in __all__:
        return globals().setdefault(name, getattr(importlib.import_module("uav_env.public"), name))
    raise AttributeError(f"module 'uav_env' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


aliases.install()
registration.install()
