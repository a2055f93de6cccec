"""UAV swarms as cell towers and data ferries: a PettingZoo and Gymnasium environment."""

import importlib
from types import ModuleType

import gymnasium
import pettingzoo

from uav_env import coverage
from uav_env.config import aliases
from uav_env.config.errors import InputError
from uav_env.config.parts import Part
from uav_env.config.scenario import DEFAULT_SCENARIO, Scenario
from uav_env.config.settings import Settings, setting
from uav_env.envs.batch import SwarmBatch
from uav_env.envs.episode import Policy, run_episode
from uav_env.envs.parallel import SwarmAecEnv, SwarmParallelEnv
from uav_env.formats.traces import load_trace
from uav_env.mobility import Trace
from uav_env.network.interface import Net
from uav_env.network.router import Router
from uav_env.task.metrics import EpisodeResult
from uav_env.task.observations import Block, Vector
from uav_env.task.rewards import Standard as StandardReward
from uav_env.task.step import Step
from uav_env.task.view import View
from uav_env.world.inputs import Overrides, ScenarioSource, load_scenario

__version__ = "0.2.0"
__all__ = [
    "Block",
    "EpisodeResult",
    "InputError",
    "Net",
    "Part",
    "Policy",
    "Router",
    "Scenario",
    "Settings",
    "StandardReward",
    "Step",
    "SwarmBatch",
    "Trace",
    "Vector",
    "View",
    "coverage",
    "env",
    "load_scenario",
    "load_trace",
    "parallel_env",
    "run_episode",
    "setting",
]


def __getattr__(name: str) -> ModuleType:
    """`uav_env.policies` and `uav_env.training` are loaded when first used."""
    if name in ("policies", "training"):
        return importlib.import_module(f"uav_env.{name}")
    raise AttributeError(f"module 'uav_env' has no attribute {name!r}")


def parallel_env(
    scenario: ScenarioSource = DEFAULT_SCENARIO, overrides: Overrides = None, render_mode: str | None = None
) -> SwarmParallelEnv:
    """A PettingZoo parallel environment. `scenario` is a name, a TOML file or a `Scenario`."""
    return SwarmParallelEnv(scenario, overrides, render_mode)


def env(
    scenario: ScenarioSource = DEFAULT_SCENARIO, overrides: Overrides = None, render_mode: str | None = None
) -> SwarmAecEnv:
    """The same, as a PettingZoo AEC environment."""
    return SwarmAecEnv(scenario, overrides, render_mode)


aliases.install()
gymnasium.register(
    "UavSwarm-v0",
    entry_point="uav_env.envs.central:SwarmEnv",
    vector_entry_point="uav_env.envs.vector:SwarmVectorEnv",
    # The env makes these checks itself, and Gymnasium's wrappers for them would hide result() and view().
    order_enforce=False,
    disable_env_checker=True,
)
if hasattr(pettingzoo, "register"):  # older versions have no registry
    pettingzoo.register("parallel", "uav_env/uav_swarm-v0", entry_point=parallel_env)
    pettingzoo.register("aec", "uav_env/uav_swarm-v0", entry_point=env)
