"""Worlds with their seeds: the one simulator behind every adapter."""

import secrets
from collections.abc import Mapping
from itertools import accumulate, chain
from typing import Any

import numpy as np

from uav_env.compiled.arena import Arena
from uav_env.compiled.arrays import Floats, Ints
from uav_env.compiled.packed import Packed
from uav_env.compiled.stages import Stage
from uav_env.config.errors import InputError
from uav_env.config.seeds import Stream, checked_seed, derived_seed
from uav_env.coverage.radio import quality_curve
from uav_env.envs import stepping
from uav_env.envs.options import ResetOptions
from uav_env.envs.threads import call_on_threads
from uav_env.network.engine import advance_network
from uav_env.network.router import Router
from uav_env.network.routing import Routing, make_router
from uav_env.network.state import nodes_and_slots, with_room
from uav_env.task import rewards
from uav_env.task.autopilot import GOAL_SIZE, goals_of, pilot_stage, targets_block
from uav_env.task.observations import Observer, layout_of
from uav_env.task.observations.form import Form
from uav_env.task.quality import Gauge, add_quality, skip_quality
from uav_env.task.rewards import PARTS, Ledger, reward_weights
from uav_env.task.spreading import spreading_stages
from uav_env.world.inputs import Inputs
from uav_env.world.minds import conclude, create_minds, thinking_stages
from uav_env.world.state import World, create_world, moved_into
from uav_env.world.step import opening_stages, step_stages


class Simulator:
    """`count` worlds of one scenario, the arrays that their stages share with Python, and the stages' addresses."""

    def __init__(self, inputs: Inputs, count: int = 1, threads: int = 1) -> None:
        self.inputs, self.scenario, self.count = inputs, inputs.scenario, count
        self.form, self.has_targets = Form(layout_of(self.scenario)), self.scenario.action.kind == "target"
        # The targets are kept in entries after an observation's own.
        hidden = targets_block(self.scenario).size if self.has_targets else 0
        self.worlds: list[World] = []
        self.minds: dict[int, list[World]] = {}  # of each world's UAVs, under own knowledge
        self.seeds: list[int] = []  # of the episodes under way
        self.steps_left = np.zeros(count, np.int64)
        self._threads = threads
        shape = (count, self.scenario.uavs.count)
        # Each world's stages read and write their row of these.
        self._velocities, self._observations = (
            np.zeros((*shape, 2)),
            np.zeros((*shape, self.form.size + hidden), np.float32),
        )
        self._reward_parts, self._rewards, self._so_far = (
            np.zeros((count, len(PARTS))),
            np.zeros(shape),
            np.zeros((count, 2)),
        )
        self._goals = np.zeros((*shape, GOAL_SIZE))
        self.options, self.qos_sums = [ResetOptions()] * count, np.zeros((count, 1))
        self._control = np.zeros((count + 1, 2), np.int64)
        self._arena = Arena()
        self._observers: dict[int, Observer] = {}
        self._linked: dict[int, tuple[Routing, list[Stage]]] = {}  # keeps alive what the addresses point to
        self._addresses: Ints = np.zeros((count, 0, 2), np.int64)
        self._bounds: Ints = np.zeros(stepping.OBSERVING + 2, np.int64)

    @property
    def world(self) -> World:
        """The first world, for adapters that have only one."""
        return self.begun()[0]

    @property
    def events(self) -> Ints:
        """The contacts of the first world's last step. The next step writes over them."""
        return self.world.network.events[: self.world.network.totals[0]["events"]]

    @property
    def router(self) -> Router:
        """The first world's."""
        return self._linked[0][0].router

    @property
    def targets(self) -> Floats:
        """(worlds, uavs, actions, GOAL_SIZE) what each target action stands for. The next step writes over them."""
        return self._observations[..., self.form.size :].reshape(*self._goals.shape[:2], -1, GOAL_SIZE)

    def commands(self, decoded: Floats) -> Floats:
        """What `step` takes, for the actions that `decode` has checked: velocities, or the autopilot's goals."""
        if not self.has_targets:
            return decoded
        self.begun()
        return goals_of(decoded.reshape(self._goals.shape[:2]), self.targets).reshape(
            *decoded.shape, GOAL_SIZE
        )

    def masks(self) -> dict[str, Ints]:
        """What an info holds under target actions: (worlds, uavs, actions), 1 for each valid one."""
        return {"action_mask": (~np.isnan(self.targets[..., 0])).view(np.int8)} if self.has_targets else {}

    def begun(self) -> list[World]:
        """The worlds. Before the first reset, an error says what to do."""
        if not self.worlds:
            raise InputError("no episode has begun; call reset() first")
        return self.worlds

    def begin(self, seeds: dict[int, int | None], options: Mapping[int, ResetOptions]) -> Floats:
        """Start the worlds with these indices, each with its options. A seed of None takes the next episode after the last.

        Returns the observations of all worlds, of shape (worlds, agents, size).
        """
        orders = np.zeros(self.count, np.int64)
        for index, seed in sorted(seeds.items()):
            if seed is None:
                known = index < len(self.seeds)
                seed = derived_seed(self.seeds[index], Stream.NEXT_EPISODE) if known else secrets.randbits(63)
            world = create_world(self.inputs, checked_seed(seed), options[index].grounded)
            world = moved_into(self._arena, world) if self.count > 1 else world
            self.options[index], self.qos_sums[index] = options[index], 0
            self._observers[index], self._so_far[index] = Observer(self.scenario), 0
            self._link(index, world, make_router(self.scenario, *nodes_and_slots(world.network)))
            self.seeds[index : index + 1] = [int(seed)]
            self.steps_left[index], orders[index] = self.scenario.steps, stepping.BEGIN
        return self._run(orders, 0)[0]

    def step(self, velocities: Floats, steps: int, observe: bool = True) -> tuple[Floats, Floats, Floats]:
        """Advance the worlds that have steps left. Returns observations, `PARTS` and each agent's reward.

        Without `observe`, the observations are those of the last call that had it.
        """
        orders = np.minimum(self.steps_left, steps)
        self.steps_left -= orders
        return self._run(orders, velocities, observe)

    def idle(self, steps: Ints) -> Floats:
        """Let each world run for its number of steps with the UAVs at rest."""
        self.steps_left -= steps
        return self._run(steps, 0)[0]

    def mind(self, index: int, uav: int) -> World:
        """What one UAV of a world knows now, under own knowledge."""
        for kernel, state in self._linked[index][1]:
            if kernel is conclude and state.uav == uav:
                kernel(state)  # type: ignore[arg-type]
        return self.minds[index][uav]

    def check_running(self) -> None:
        """Refuse a step before the first reset, or after the first world's end."""
        if not self.steps_left[0] and self.begun():
            raise InputError("the episode is over; call reset() first")

    def replace_world(self, index: int, world: World) -> None:
        """Go on with `world`, which is the present one with some arrays exchanged."""
        self._link(index, world, self._linked[index][0].router)

    def make_room(self, index: int) -> None:
        """Give a world the room for contacts that its step asked for."""
        self.replace_world(index, self.worlds[index]._replace(network=with_room(self.worlds[index].network)))

    def _run(
        self, orders: Ints, velocities: Floats | float, observe: bool = True
    ) -> tuple[Floats, Floats, Floats]:
        """Carry out each world's order in compiled code, giving room to any that stalls, and copy out the results."""
        control = self._control
        control[...] = self._reward_parts[...] = self._rewards[...] = 0
        control[:-1, stepping.ORDER] = orders
        (self._goals if self.has_targets else self._velocities)[...] = velocities
        while True:
            call_on_threads(self._threads, stepping.advance, self._addresses, self._bounds, control, observe)
            if not np.count_nonzero(control[:, stepping.STATUS]):
                break
            for index in np.flatnonzero(control[:, stepping.STATUS]).tolist():
                if control[index, stepping.STATUS] == stepping.FAILED:
                    self.steps_left[...] = 0  # the step broke off halfway
                    self._linked[index][0].raise_failure()
                    raise MemoryError("a step could not get the memory that it needs")
                self.make_room(index)
            control[-1] = 0
        if observe and self._observers[0].has_plain_blocks:
            for index in np.flatnonzero(orders).tolist():
                for known, uavs in self._knowers(index):
                    self._observers[index].fill_plain_blocks(known, self._observations[index], uavs)
        return (
            self._observations[..., : self.form.size].copy(),
            self._reward_parts.copy(),
            self._rewards.copy(),
        )

    def _knowers(self, index: int) -> list[tuple[World, range]]:
        """What observations are made from, and for which UAVs: the world for all, or else each one's mind."""
        minds = [(mind, range(uav, uav + 1)) for uav, mind in enumerate(self.minds[index])]
        return minds or [(self.worlds[index], range(self.scenario.uavs.count))]

    def _link(self, index: int, world: World, router: Router) -> None:
        """Point the stages of world `index` at its arrays."""
        packed, routing = Packed(world), Routing(router, world.network)
        rows = (self._velocities, self._so_far, self._reward_parts, self._rewards)
        weights = reward_weights(self.inputs, world.network.messages)
        ledger = Packed(Ledger(packed, weights, *(row[index] for row in rows)))  # type: ignore[arg-type]
        curve = quality_curve(self.scenario.cell, world.cells.longest_m)
        gauge = Packed(Gauge(packed, curve, self.qos_sums[index]))  # type: ignore[arg-type]
        measure = add_quality if self.options[index].sums_qos else skip_quality
        self.worlds[index : index + 1], self.minds[index] = [world], create_minds(world)
        minds = [Packed(mind) for mind in self.minds[index]]
        learning, concluding = thinking_stages(packed, minds)
        more = [targets_block(self.scenario)] if self.has_targets else []
        observing = [
            self._observers[index].stages(known, handle, self._observations[index], uavs, *more)
            for (known, uavs), handle in zip(self._knowers(index), minds or [packed])
        ]
        weight = weights.delivery * self.scenario.reward.spreading
        noting, crediting = spreading_stages(world, packed, weight, self._rewards[index])
        lists = (
            [*opening_stages(world, packed), *learning],
            [Stage(rewards.open_decision, ledger)],
            [
                *(pilot_stage(world, packed, self._goals[index]) for _ in more),
                *noting,
                *step_stages(world, packed),
                *crediting,
                *learning,
                Stage(rewards.add_reward, ledger),
                Stage(measure, gauge),
            ],
            [Stage(rewards.close_decision, ledger)] * (len(world.marginal) > 0),
            [*concluding, *chain(*observing)],
        )
        stages = [stage for stages in lists for stage in stages]
        if self._addresses.shape[1] != len(stages):
            self._addresses = np.zeros((self.count, len(stages), 2), np.int64)
            self._bounds[:] = list(accumulate(map(len, lists), initial=0))
        # The network comes last, since on a first run another process is compiling it.
        for place, stage in sorted(enumerate(stages), key=lambda pair: pair[1].kernel is advance_network):
            self._addresses[index, place] = stage.addresses()
        self._linked[index] = routing, stages

    def __getstate__(self) -> dict[str, Any]:
        # A router's class may be the user's, which only the scenario knows how to bring along.
        routers = {
            index: vars(routing.router) | {"options": None} for index, (routing, _) in self._linked.items()
        }
        return {**self.__dict__, "_linked": routers, "minds": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update({name: _own_copy(value) for name, value in state.items()}, worlds=[], _linked={})
        for index, world in enumerate(state["worlds"]):
            router = make_router(self.scenario, *nodes_and_slots(world.network))
            kept = state["_linked"][index] | {"options": router.options}
            vars(router).update({name: _own_copy(value) for name, value in kept.items()})
            self._link(index, _own_copy(world), router)


def _own_copy(state: Any) -> Any:
    """Ray and joblib hand over arrays as read-only maps of shared memory."""
    if hasattr(state, "_fields"):
        return type(state)(*map(_own_copy, state))
    return np.require(state, requirements=["C", "W"]) if isinstance(state, np.ndarray) else state
