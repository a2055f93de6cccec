"""What `uav_env` exports. It is loaded when the first of these names is used."""

from uav_env import coverage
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
