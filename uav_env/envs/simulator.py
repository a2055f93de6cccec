"""Worlds with their scenarios and seeds: the one simulator behind every adapter."""

import secrets
from collections.abc import Mapping
from itertools import accumulate, chain
from typing import Any, NoReturn

import numpy as np

from uav_env.compiled.arena import Arena
from uav_env.compiled.arrays import Floats, Ints
from uav_env.compiled.stages import Stage
from uav_env.config.seeds import Stream, checked_seed, derived_seed
from uav_env.envs import stepping
from uav_env.envs.linked import LinkedWorld, Rows, own_copy, reads_rows
from uav_env.envs.options import ResetOptions
from uav_env.envs.scenarios import Scenarios
from uav_env.envs.threads import call_on_threads
from uav_env.errors import InputError
from uav_env.network.state import with_room
from uav_env.parts.blame import name_of
from uav_env.parts.compile_errors import compile_error
from uav_env.task.actions import target_count
from uav_env.task.autopilot import GOAL_SIZE, goals_of
from uav_env.task.observations import Observer
from uav_env.task.observations.form import Form
from uav_env.task.rewards import PARTS
from uav_env.task.uav_info import TALLIES
from uav_env.world.inputs import Inputs
from uav_env.world.limits import check_size
from uav_env.world.state import World

MAX_OBSERVATION_BYTES = 4e9  # a step holds up to three copies


def episode_seed(seed: int | None, last: int | None) -> int:
    """`seed`, checked; or else the one that follows the `last` episode's."""
    if seed is not None:
        return checked_seed(seed)
    return secrets.randbits(63) if last is None else derived_seed(last, Stream.NEXT_EPISODE)


class Simulator:
    """`count` worlds, the arrays that their stages share with Python, and the stages' addresses.

    All have the same inputs, or each episode takes its own from `Scenarios`, and smaller swarms are padded.
    """

    def __init__(self, inputs: Inputs | Scenarios, count: int = 1, threads: int = 1) -> None:
        self.scenarios = inputs if isinstance(inputs, Scenarios) else None
        self.inputs = inputs.first if isinstance(inputs, Scenarios) else inputs
        self.scenario, self.count = self.inputs.scenario, count
        self.agents = self.scenarios.max_uavs if self.scenarios else self.scenario.uavs.count
        observer, self.has_targets = Observer(self.scenario), self.scenario.action.kind == "target"
        self.form, told = Form(observer.blocks), self.agents * self.scenario.observation.uav_info
        if (needed := count * (4 * self.agents * self.form.size + told**2)) > MAX_OBSERVATION_BYTES:
            raise InputError(
                f"the observations of one step need {needed / 1e9:,.1f} GB, and the limit is "
                f"{MAX_OBSERVATION_BYTES / 1e9:g} GB; use fewer worlds or UAVs, or a smaller observation"
            )
        if not self.scenarios and reads_rows(self.scenario, observer):
            check_size(self.scenario, self.inputs.messages, count, True)
        hidden = GOAL_SIZE * target_count(self.scenario) if self.has_targets else 0
        self.linked: list[LinkedWorld] = []
        self.seeds: list[int] = []  # of the episodes under way
        self.steps_left = np.zeros(count, np.int64)
        self._threads, self._arena, shape = threads, Arena() if count > 1 else None, (count, self.agents)
        self._rows = Rows(
            np.zeros((*shape, GOAL_SIZE if self.has_targets else 2)),
            np.full(shape, np.nan),
            np.zeros((*shape, self.form.size + hidden), np.float32),
            np.zeros((count, len(PARTS))),
            np.zeros(shape),
            np.zeros(shape, bool),
            np.zeros((count, len(TALLIES), told)),
            np.zeros((count, told, told), bool),
        )
        self._control = np.zeros((count + 1, 3), np.int64)
        self._addresses: Ints = np.zeros((count, 0, 2), np.int64)
        self._bounds: Ints = np.zeros((count, stepping.OBSERVING + 2), np.int64)

    @property
    def worlds(self) -> list[World]:
        """Those of the episodes under way. Before the first reset, an error says what to do."""
        return [one.world for one in self.begun()]

    @property
    def world(self) -> World:
        """The first world, for adapters that have only one."""
        return self.begun()[0].world

    @property
    def events(self) -> Ints:
        """The contacts of the first world's last step. The next step writes over them."""
        return self.world.network.events[: self.world.network.totals[0]["events"]]

    @property
    def targets(self) -> Floats:
        """(worlds, uavs, actions, GOAL_SIZE) what each target action stands for. The next step writes over them."""
        return self._rows.observations[..., self.form.size :].reshape(self.count, self.agents, -1, GOAL_SIZE)

    def commands(self, decoded: Floats) -> Floats:
        """What `step` takes, for the actions that `decode` has checked: velocities, or the autopilot's goals."""
        if not self.has_targets:
            return decoded
        self.begun()
        choices = decoded[..., 0] if self.scenario.action.altitude else decoded
        goals = goals_of(choices.reshape(self.count, self.agents).astype(np.int64), self.targets).reshape(
            *choices.shape, GOAL_SIZE
        )
        return np.concatenate([goals, decoded[..., 1:]], axis=-1) if self.scenario.action.altitude else goals

    def present(self) -> dict[str, Any]:
        """What an info tells of the UAVs as they are now, as arrays (worlds, agents, ...)."""
        info: dict[str, Any] = {"alive": self._rows.alive.copy()}
        if self.has_targets:
            info["action_mask"] = (~np.isnan(self.targets[..., 0])).view(np.int8)
        if self._rows.mesh.size:
            info["mesh"] = self._rows.mesh.copy()
        return info

    def take_tallies(self) -> dict[str, Floats]:
        """What an info tells of each UAV's steps since the last call, as arrays (worlds, agents)."""
        if not self._rows.tallies.size:
            return {}
        sums = self._rows.tallies.swapaxes(0, 1).copy()
        self._rows.tallies[...] = 0
        return dict(zip(TALLIES, sums))

    def begun(self) -> list[LinkedWorld]:
        """The episodes under way. Before the first reset, an error says what to do."""
        if not self.linked:
            raise InputError("no episode has begun; call reset() first")
        return self.linked

    def begin(self, seeds: dict[int, int | None], options: Mapping[int, ResetOptions]) -> Floats:
        """Start the worlds with these indices, each with its options. A seed of None takes the next episode after the last.

        Returns the observations of all worlds, of shape (worlds, agents, size).
        """
        orders, episodes = np.zeros(self.count, np.int64), []
        for index, given in sorted(seeds.items()):  # a scenario that is refused leaves every world as it was
            seed = episode_seed(given, self.seeds[index] if index < len(self.seeds) else None)
            episodes.append((index, seed, self._inputs_of(index, seed, options[index])))
        for index, seed, inputs in episodes:
            self._link(index, LinkedWorld(inputs, seed, options[index], self._arena))
            self.seeds[index : index + 1] = [seed]
            self.steps_left[index], orders[index] = inputs.scenario.steps, stepping.BEGIN
            for array in (self._rows.observations, self._rows.alive, self._rows.tallies, self._rows.mesh):
                array[index] = 0  # the last swarm may have been larger
        observations = self._run(orders, 0)[0]
        for index in seeds:
            lost = self.linked[index].world.lost
            self._rows.alive[index, : len(lost)] = ~lost
        return observations

    def _inputs_of(self, index: int, seed: int, options: ResetOptions) -> Inputs:
        if not self.scenarios:
            return self.inputs.at(seed)
        inputs = self.scenarios.inputs(seed, options.scenario, index)
        self.scenarios.check_room(inputs)
        self.scenarios.state.check(inputs.scenario)
        return inputs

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

    def check_running(self) -> None:
        """Refuse a step before the first reset, or after the first world's end."""
        if not self.steps_left[0] and self.begun():
            raise InputError("the episode is over; call reset() first")

    def replace_world(self, index: int, world: World) -> None:
        """Go on with `world`, which is the present one with some arrays exchanged."""
        self.linked[index].world = world
        self._link(index, self.linked[index])

    def make_room(self, index: int) -> None:
        """Give a world the room for contacts that its step asked for."""
        world = self.linked[index].world
        self.replace_world(index, world._replace(network=with_room(world.network)))

    def _run(
        self, orders: Ints, commands: Floats | float, observe: bool = True
    ) -> tuple[Floats, Floats, Floats]:
        """Carry out each world's order in compiled code, giving room to any that stalls, and copy out the results."""
        control, rows = self._control, self._rows
        control[...] = rows.reward_parts[...] = rows.rewards[...] = 0
        if self.scenario.action.altitude:
            given = np.asarray(commands)
            commands, rows.up[...] = (given[..., :-1], given[..., -1]) if given.ndim else (given, np.nan)
        control[:-1, stepping.ORDER], rows.commands[...] = orders, commands
        while True:
            call_on_threads(self._threads, stepping.advance, self._addresses, self._bounds, control, observe)
            if not np.count_nonzero(control[:, stepping.STATUS]):
                break
            for index in np.flatnonzero(control[:, stepping.STATUS]).tolist():
                if control[index, stepping.STATUS] == stepping.FAILED:
                    self._raise_failure(index)
                self.make_room(index)
            control[-1] = 0
        if observe and self.linked[0].observer.has_plain_blocks:
            for index in np.flatnonzero(orders).tolist():
                one = self.linked[index]
                for knower in one.knowers:
                    one.observer.fill_plain_blocks(
                        knower.world, self._rows_of(index, one).observations, knower.uavs
                    )
        return rows.observations[..., : self.form.size].copy(), rows.reward_parts.copy(), rows.rewards.copy()

    def _raise_failure(self, index: int) -> NoReturn:
        """Say why a step broke off halfway."""
        self.steps_left[...], one = 0, self.linked[index]
        one.networking.routing.raise_failure()
        stage: Stage = list(chain(*one.stages))[self._control[index, stepping.PLACE]]
        if stage.part is None or type(stage.part).__module__.startswith("uav_env."):
            raise MemoryError("a step could not get the memory that it needs")
        raise InputError(
            f"a hook of {name_of(stage.part)} failed in the stage {stage.kernel.__name__.strip('_')}; "
            "look for an index past the end of an array, and for a value that is NaN or out of range"
        )

    def _rows_of(self, index: int, linked: LinkedWorld) -> Rows:
        """A world's part of the shared arrays, without the padding."""
        rows, uavs = self._rows, slice(linked.world.physics.uavs)
        return Rows(
            rows.commands[index, uavs],
            rows.up[index, uavs],
            rows.observations[index, uavs],
            rows.reward_parts[index],
            rows.rewards[index, uavs],
            rows.alive[index, uavs],
            rows.tallies[index],
            rows.mesh[index],
        )

    def _link(self, index: int, linked: LinkedWorld) -> None:
        """Make `linked` the world `index`, and point its stages at its arrays."""
        linked.link(self._rows_of(index, linked))
        stages = list(chain(*linked.stages))
        addresses = np.zeros((len(stages), 2), np.int64)
        # The network comes last, since on a first run another process is compiling it.
        for place, stage in sorted(enumerate(stages), key=lambda pair: pair[1] is linked.networking.stage):
            try:
                addresses[place] = stage.addresses()
            except Exception as error:  # numba raises Python's own kinds too
                if stage.part is None or type(stage.part).__module__.startswith("uav_env."):
                    raise
                raise InputError(compile_error(name_of(stage.part), error)) from None
        if (missing := len(stages) - self._addresses.shape[1]) > 0:
            self._addresses = np.pad(self._addresses, ((0, 0), (0, missing), (0, 0)))
        self._addresses[index, : len(stages)] = addresses
        self._bounds[index] = list(accumulate(map(len, linked.stages), initial=0))
        self.linked[index : index + 1] = [linked]

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: own_copy(value) for name, value in state.items()})
        for index, linked in enumerate(self.linked):
            self._link(index, linked)
