"""What `uav_env` exports. It is loaded when the first of these names is used."""

from uav_env import coverage
from uav_env.config.scenario import DEFAULT_SCENARIO, Scenario
from uav_env.coverage.cell_model import CellModel
from uav_env.coverage.path_loss import PathLoss
from uav_env.envs.batch import SwarmBatch
from uav_env.envs.episode import Policy, run_episode
from uav_env.envs.parallel import SwarmAecEnv, SwarmParallelEnv
from uav_env.envs.scenarios import ScenarioSources
from uav_env.errors import InputError
from uav_env.flight.component import Component, Sign, Swarm
from uav_env.formats.traces import load_trace
from uav_env.mobility import Trace
from uav_env.network.interface import Net
from uav_env.network.links.wifi.link import WifiLink
from uav_env.network.router import Router
from uav_env.parts.part import Part
from uav_env.parts.settings import Settings, setting
from uav_env.task.metrics import EpisodeResult
from uav_env.task.observations import Block, Vector
from uav_env.task.rewards import Standard as StandardReward
from uav_env.task.step import Step
from uav_env.task.view import View
from uav_env.viewer.web.page import ReplayPage
from uav_env.world.inputs import Overrides, load_scenario


def parallel_env(
    scenario: ScenarioSources = DEFAULT_SCENARIO,
    overrides: Overrides = None,
    render_mode: str | None = None,
    max_uavs: int | None = None,
    terminate_lost: bool = False,
) -> SwarmParallelEnv:
    """Make a PettingZoo parallel environment, in which all UAVs act at once.

    Args:
        scenario: a name from `uav-env list`, the path of a TOML file, or a `Scenario`. A list, a function
            `draw(rng)` or the name of a distribution gives one for each episode, by its seed.
        overrides: settings to change, by dotted name, such as `{"uavs.count": 5}`.
        render_mode: "human" for a window, or "rgb_array" for pictures from `render()`.
        max_uavs: the number of `possible_agents`. Without it, they grow with the largest swarm so far.
        terminate_lost: whether a UAV that is lost terminates, and leaves `agents`.

    Returns:
        The environment. Its agents are `uav_0`, `uav_1` and so on.

    Raises:
        InputError: if a setting, or a file that one names, cannot be used.

    Example:
        >>> env = uav_env.parallel_env("tiny", {"uavs.count": 3})
        >>> observations, infos = env.reset(seed=0)
        >>> observations["uav_2"].shape
        (119,)
        >>> east = {agent: [1.0, 0.0] for agent in env.agents}
        >>> observations, rewards, terminated, truncated, infos = env.step(east)
        >>> env.view().time_s
        10.0
    """
    return SwarmParallelEnv(scenario, overrides, render_mode, max_uavs, terminate_lost)


def env(
    scenario: ScenarioSources = DEFAULT_SCENARIO,
    overrides: Overrides = None,
    render_mode: str | None = None,
    max_uavs: int | None = None,
    terminate_lost: bool = False,
) -> SwarmAecEnv:
    """Make a PettingZoo AEC environment, in which the UAVs act in turn. The world moves on when the last has acted.

    Args:
        scenario: a name from `uav-env list`, the path of a TOML file, or a `Scenario`. A list, a function
            `draw(rng)` or the name of a distribution gives one for each episode, by its seed.
        overrides: settings to change, by dotted name, such as `{"uavs.count": 5}`.
        render_mode: "human" for a window, or "rgb_array" for pictures from `render()`.
        max_uavs: the number of `possible_agents`. Without it, they grow with the largest swarm so far.
        terminate_lost: whether a UAV that is lost terminates, and leaves `agents`.

    Returns:
        The environment. It has `view()` and `result()`, as the parallel one does.

    Example:
        >>> env = uav_env.env("tiny")
        >>> env.reset(seed=0)
        >>> for agent in env.agent_iter(max_iter=2):
        ...     env.step([0.0, 1.0])
        ...     print(agent, env.view().time_s)
        uav_0 0.0
        uav_1 10.0
    """
    return SwarmAecEnv(scenario, overrides, render_mode, max_uavs, terminate_lost)
