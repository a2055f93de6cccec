"""Worlds with their seeds: the one simulator behind every adapter."""

import secrets
from typing import Any

import numpy as np

from uav_env.compiled.arrays import Floats, Ints
from uav_env.config.errors import InputError
from uav_env.config.seeds import Stream, checked_seed, derived_seed
from uav_env.envs import stepping
from uav_env.envs.threads import call_on_threads
from uav_env.network.state import widened
from uav_env.task import observations
from uav_env.task.rewards import PARTS, reward_weights
from uav_env.world.inputs import Inputs
from uav_env.world.state import World, create_world


class Simulator:
    def __init__(self, inputs: Inputs, count: int = 1, threads: int = 1) -> None:
        self.inputs, self.scenario, self.count = inputs, inputs.scenario, count
        self.observation_size = sum(block.size for block in observations.layout_of(self.scenario))
        self.worlds: list[World] = []
        self.seeds: list[int] = []  # of the episodes under way
        self.steps_left = np.zeros(count, np.int64)
        self.events: Ints = np.empty((0, 5), np.int64)  # the last step's contacts, if there is one world
        self._threads = threads
        self._weights = reward_weights(inputs)
        self._compiled: stepping.WorldList = None

    @property
    def world(self) -> World:
        """The first world, for adapters that have only one."""
        return self.begun()[0]

    def begun(self) -> list[World]:
        if not self.worlds:
            raise InputError("no episode has begun; call reset() first")
        return self.worlds

    def reset(self, seeds: dict[int, int | None], grounded: bool = False) -> Floats:
        """Start the worlds with these indices. A seed of None takes the next episode after the last.

        Returns the observations of all worlds, of shape (worlds, agents, size).
        """
        orders = np.zeros(self.count, np.int64)
        for index, seed in sorted(seeds.items()):
            if seed is None:
                known = index < len(self.seeds)
                seed = derived_seed(self.seeds[index], Stream.NEXT_EPISODE) if known else secrets.randbits(63)
            self._put(index, create_world(self.inputs, checked_seed(seed), grounded))
            self.seeds[index : index + 1] = [int(seed)]
            self.steps_left[index], orders[index] = self.scenario.steps, stepping.BEGIN
        return self._run(orders, np.zeros((self.count, self.scenario.uavs.count, 2)))[0]

    def step(self, velocities: Floats, steps: int) -> tuple[Floats, Floats, Floats]:
        """Advance the worlds that have steps left. Returns observations, `PARTS` and each agent's reward."""
        orders = np.minimum(self.steps_left, steps)
        self.steps_left -= orders
        return self._run(orders, velocities)

    def idle(self, steps: Ints) -> Floats:
        """Let each world run for its number of steps with the UAVs at rest."""
        self.steps_left -= steps
        return self._run(steps, np.zeros((self.count, self.scenario.uavs.count, 2)))[0]

    def check_running(self) -> None:
        if not self.steps_left[0] and self.begun():
            raise InputError("the episode is over; call reset() first")

    def _run(self, orders: Ints, velocities: Floats) -> tuple[Floats, Floats, Floats]:
        shape = velocities.shape[:2]
        out = (
            np.empty((*shape, self.observation_size), np.float32),
            np.zeros((self.count, len(PARTS))),
            np.zeros(shape),
        )
        control = np.zeros((self.count + 1, 2), np.int64)
        control[:-1, stepping.ORDER] = orders
        while True:
            self.events = call_on_threads(
                self._threads, stepping.advance, self._compiled, self._weights, control, velocities, *out
            )
            if not np.count_nonzero(control[:, stepping.WIDTH]):
                return out
            for index in np.flatnonzero(control[:, stepping.WIDTH]).tolist():
                world, width = self.worlds[index], int(control[index, stepping.WIDTH])
                self._put(index, world._replace(network=widened(world.network, width)))
            control[-1] = 0

    def _put(self, index: int, world: World) -> None:
        self.worlds[index : index + 1] = [world]
        if self._compiled is None:
            self._compiled = stepping.list_of(world)
        else:
            stepping.put(self._compiled, index, world)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_compiled": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, worlds=[], steps_left=state["steps_left"].copy())
        for index, world in enumerate(state["worlds"]):
            self._put(index, _writable(world))


def _writable(state: Any) -> Any:
    """Ray and joblib hand over arrays as read-only maps of shared memory."""
    if isinstance(state, tuple):
        return type(state)(*map(_writable, state))
    return np.require(state, requirements=["C", "W"]) if isinstance(state, np.ndarray) else state
