"""The interface of a policy, and an episode flown by one."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from gymnasium.wrappers import OrderEnforcing, PassiveEnvChecker
from pettingzoo.utils.conversions import aec_to_parallel_wrapper, parallel_to_aec_wrapper
from pettingzoo.utils.wrappers import OrderEnforcingWrapper

from uav_env.compiled.arrays import Floats
from uav_env.config.scenario import Scenario
from uav_env.envs.central import SwarmEnv
from uav_env.envs.parallel import SwarmAecEnv, SwarmParallelEnv
from uav_env.envs.simulator import Simulator
from uav_env.envs.single import SingleWorld
from uav_env.envs.transfers import TransferLog
from uav_env.envs.viewing import view_in
from uav_env.errors import InputError
from uav_env.flight.altitude import nearest_levels
from uav_env.task.actions import checked_velocities, decode, policy_velocities
from uav_env.task.autopilot import nearest_targets
from uav_env.task.metrics import EpisodeResult
from uav_env.task.view import View
from uav_env.world.state import World

# Wrappers that only check calls, or change their form.
_TRANSPARENT = (
    OrderEnforcing,
    PassiveEnvChecker,
    OrderEnforcingWrapper,
    SwarmAecEnv,
    aec_to_parallel_wrapper,
    parallel_to_aec_wrapper,
)


class Policy(Protocol):
    """A controller of the swarm. It need not inherit from this class.

    It may set three attributes. `centralised` (True unless set) says whether it reads the view. `grounded`
    (False unless set) keeps every UAV out of the episode. `env_settings` is a dict of the `observation.*` and
    `action.*` settings that its episodes are flown with, or a method that takes the scenario and returns one.
    If it is not centralised but reads `view.of(uav)`, it also sets `reads_view`, which the benchmark reports.

    Example:
        >>> class NearestUser:
        ...     centralised = False
        ...     env_settings = {"action.kind": "target", "action.repeat": 3}
        ...     def reset(self, scenario, seed):
        ...         self.uavs = scenario.uavs.count
        ...     def act(self, observations, view):
        ...         return np.full(self.uavs, 42)
        >>> uav_env.run_episode(uav_env.parallel_env("tiny"), NearestUser()).coverage > 0
        True
    """

    def reset(self, scenario: Scenario, seed: int) -> None:
        """Get ready for an episode.

        Args:
            scenario: the episode's settings, with the policy's `env_settings` applied.
            seed: the episode's seed, for the policy's own random choices.
        """

    def act(self, observations: Any, view: View) -> Floats:
        """Decide for all UAVs. This is called once in `action.repeat` steps.

        Args:
            observations: vectors (agents, size), images (agents, channels, rows, columns), or for entities a
                dict of arrays with a first axis of agents.
            view: the present, as the swarm knows it.

        Returns:
            Velocities (agents, 2), as shares of top speed. Under discrete or target actions they become the
                nearest moves or targets; or return the numbers (agents,) of those. Under `action.altitude`, the UAVs
                then hold a good height. To choose one, add a third column with the climb, or return the actions
                (agents, 2) as an array of integers.
        """


def run_episode(env: Any, policy: Policy, seed: int = 0) -> EpisodeResult:
    """Reset `env` and `policy` with `seed`, fly the whole episode, and return its metrics.

    Args:
        env: one from `parallel_env`, `env` or `gymnasium.make`. The episode is flown on the simulator itself, so
            an env with a wrapper that could change it is refused.
        policy: one from `uav_env.policies.make`, or your own `Policy`.
        seed: it fixes the episode.

    Example:
        >>> result = uav_env.run_episode(uav_env.parallel_env("tiny"), uav_env.policies.make("idle"), seed=3)
        >>> result.distance_km
        0.0
    """
    return Episode(env, policy, seed).finish()


class Episode:
    """An episode that its caller steps through, to draw or record it on the way.

    `seen` holds the flat observations (agents, size) of the last decision, and `action` what was made of the answer.
    """

    def __init__(self, env: Any, policy: Policy, seed: int, qos: bool = True) -> None:
        self._env = _bare(env)
        if not all(callable(getattr(policy, method, None)) for method in ("reset", "act")):
            raise InputError(f"policy is {policy!r}, but needs the methods reset and act; see policies.make")
        options = {"grounded": getattr(policy, "grounded", False), "qos": qos}
        self._observations, _ = self._env._begin(seed, options, policy)
        self.policy, self.simulator = policy, self._env._simulator
        policy.reset(self.simulator.scenario, self.simulator.seeds[0])
        self.watchers: list[Callable[[], None]] = []  # called after each step

    @cached_property
    def transfers(self) -> TransferLog:
        """Those of the last step. They are logged from the time when this is first asked for."""
        log = TransferLog(self.simulator)
        self.watchers.insert(0, log.note)
        return log

    def __iter__(self) -> Iterator[World]:
        """Yield the world after each step."""
        return self._fly(every_step=True)

    def _fly(self, every_step: bool) -> Iterator[World]:
        """Yield the world after each step, or only when a decision is due."""
        env: Any = self._env
        scenario, centralised = self.simulator.scenario, getattr(self.policy, "centralised", True)
        while self.simulator.steps_left[0]:
            left = int(self.simulator.steps_left[0])
            held = (scenario.steps - left) % scenario.action.repeat
            if held == 0:
                self.seen = self._observations
                view = view_in(self.simulator, 0, None, centralised)
                actions = self.policy.act(self.simulator.form.shaped(self.seen), view)
                self.action = policy_actions(actions, self.simulator)
                self._velocities = self.simulator.commands(self.action)
            until_next = min(scenario.action.repeat - held, left)
            steps = 1 if every_step else until_next
            self._observations = env._advance(self._velocities, steps, observe=steps == until_next)[0]
            for watcher in self.watchers:
                watcher()
            yield self.simulator.world

    def finish(self, *watchers: Callable[[World], object]) -> EpisodeResult:
        """Fly to the end, show each step's world to the `watchers`, and return the metrics."""
        simulator, watched = (
            self.simulator,
            bool(watchers or self.watchers or getattr(self._env, "render_mode", None)),
        )
        if getattr(self.policy, "grounded", False) and not watched:
            simulator.idle(simulator.steps_left.copy())  # nobody decides anything, so one call runs it all
        for world in self._fly(every_step=watched):
            for watcher in watchers:
                watcher(world)
        return simulator.result(0)


def policy_actions(answer: Any, simulator: Simulator) -> Floats:
    """A policy's answer as `decode` gives actions. Under target actions, velocities become the nearest targets."""
    scenario, world, up = simulator.scenario, simulator.world, None
    if scenario.action.altitude:
        with suppress(TypeError, ValueError):  # what is no array is refused below
            answer = np.asarray(answer)
        uavs, choosing = scenario.uavs.count, scenario.action.kind != "continuous"
        if (
            choosing
            and np.size(answer) == 2 * uavs
            and getattr(answer, "dtype", np.dtype(float)).kind in "iu"
        ):
            return decode(answer, scenario)
        up = np.full(uavs, np.nan)
        if np.size(answer) == 3 * uavs:
            answer, up = np.hsplit(checked_velocities(answer, (uavs, 3)), [2])
            up = nearest_levels(up[:, 0], world.heights[world.physics.users :], scenario) if choosing else up
    actions = policy_velocities(answer, scenario)
    if simulator.has_targets and actions.ndim == 2:
        actions = nearest_targets(
            actions, simulator.targets[0], world.physics.speed_m_s * scenario.decision_s
        )
    return actions if up is None else np.column_stack([actions, up])


def _bare(env: Any) -> SingleWorld:
    """The world inside `env`, if nothing around it would be lost by stepping it directly."""
    core = getattr(env, "unwrapped", None)
    if not isinstance(core, SingleWorld):
        raise InputError(
            f"env is {env!r}, but must come from uav_env.parallel_env, uav_env.env or gymnasium.make"
        )
    while type(env) in _TRANSPARENT:
        env = env.aec_env if type(env) is aec_to_parallel_wrapper else env.env
    fix = "or call env.step in a loop of your own and then env.unwrapped.result()"
    if env is not core:
        raise InputError(
            f"run_episode would bypass the wrapper {type(env).__name__}; pass env.unwrapped, {fix}"
        )
    for method in ("reset", "step"):
        if getattr(type(core), method) not in (getattr(SwarmParallelEnv, method), getattr(SwarmEnv, method)):
            raise InputError(
                f"run_episode would bypass {type(core).__name__}.{method}; pass a plain env, {fix}"
            )
    return core
