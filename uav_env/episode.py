"""The interface of a policy, and an episode flown by one."""

from collections.abc import Callable, Iterator
from typing import Any, Protocol

from uav_env.arrays import Floats
from uav_env.envs.single import SingleWorld
from uav_env.errors import InputError
from uav_env.scenario import Scenario
from uav_env.task.actions import MOVES, checked_velocities, nearest_moves
from uav_env.task.metrics import EpisodeResult, episode_result, present_qos
from uav_env.task.view import View
from uav_env.world import World


class Policy(Protocol):
    """A controller of the swarm. It need not inherit from this class.

    It may set two attributes: `centralised` (True unless set) says whether it reads the view, and
    `grounded` (False unless set) keeps every UAV out of the episode.
    """

    def reset(self, scenario: Scenario, seed: int) -> None: ...

    def act(self, observations: Floats, view: View) -> Floats:
        """From observations (agents, size) to velocities (agents, 2), as shares of top speed."""


def run_episode(env: Any, policy: Policy, seed: int = 0) -> EpisodeResult:
    """Reset `env` and `policy` with `seed`, fly the whole episode, and return its metrics.

    `env` comes from `parallel_env`, `env` or `gymnasium.make`. Wrappers around it are bypassed.
    """
    return Episode(env, policy, seed).finish()


class Episode:
    """An episode that its caller steps through, to draw or record it on the way."""

    def __init__(self, env: Any, policy: Policy, seed: int) -> None:
        self._env = getattr(env, "unwrapped", None)
        if not isinstance(self._env, SingleWorld):
            raise InputError(
                f"env is {env!r}, but must come from uav_env.parallel_env, uav_env.env or gymnasium.make"
            )
        if not all(callable(getattr(policy, method, None)) for method in ("reset", "act")):
            raise InputError(f"policy is {policy!r}, but needs the methods reset and act; see policies.make")
        self.policy, self.simulator = policy, self._env._simulator
        self._observations, _ = self._env._begin(seed, {"grounded": getattr(policy, "grounded", False)})
        self._qos_sum = 0.0
        policy.reset(self.simulator.scenario, self.simulator.seeds[0])

    def __iter__(self) -> Iterator[World]:
        """Yield the world after each step."""
        env: Any = self._env
        scenario = self.simulator.scenario
        while self.simulator.steps_left[0]:
            if (scenario.steps - self.simulator.steps_left[0]) % scenario.action.repeat == 0:
                self._velocities = checked_velocities(
                    self.policy.act(self._observations, env.view()), (scenario.uavs.count, 2)
                )
                if scenario.action.kind == "discrete":
                    self._velocities = MOVES[nearest_moves(self._velocities)]
            self._observations = env._advance(self._velocities.copy(), steps=1)[0]
            self._qos_sum += present_qos(self.simulator.world, scenario.cell)
            yield self.simulator.world

    def finish(self, *watchers: Callable[[World], object]) -> EpisodeResult:
        simulator = self.simulator
        if (
            getattr(self.policy, "grounded", False)
            and not watchers
            and not getattr(self._env, "render_mode", None)
        ):
            # Nobody decides anything, so one call runs it all. Like coverage, QoS is then 1 only with nobody present.
            simulator.idle(simulator.steps_left.copy())
            self._qos_sum = float(simulator.world.progress[0]["coverage_sum"])
        for world in self:
            for watcher in watchers:
                watcher(world)
        return episode_result(self.simulator.world, self._qos_sum / self.simulator.scenario.steps)
