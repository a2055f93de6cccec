"""One world with all its parts, and the stages that are pointed at its arrays."""

from collections.abc import Callable
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from uav_env.compiled.arena import Arena
from uav_env.compiled.arrays import Bools, Floats
from uav_env.compiled.packed import Packed
from uav_env.compiled.stages import Stage
from uav_env.config.nodes import NodeTable, node_table
from uav_env.config.scenario import Scenario
from uav_env.envs.options import ResetOptions
from uav_env.network.networking import Networking
from uav_env.task import rewards, uav_info
from uav_env.task.autopilot import pilot_stage, targets_blocks
from uav_env.task.ferrying import ferrying_stages
from uav_env.task.observations import Observer
from uav_env.task.quality import Gauge, add_quality
from uav_env.task.rewards import Ledger, reward_weights
from uav_env.task.sight import Knower
from uav_env.task.spreading import spreading_stages
from uav_env.world.components import physics_of
from uav_env.world.inputs import Inputs
from uav_env.world.service import serving
from uav_env.world.state import World, create_world, motion_of, moved_into
from uav_env.world.step import world_stages


class Rows(NamedTuple):
    """The arrays through which Python talks to the stages. A simulator has them with a first axis of worlds."""

    commands: Floats  # (uavs, size) velocities, or the autopilot's goals
    up: Floats  # (uavs,) see `Swarm.asked_up`
    observations: Floats  # (uavs, size) and after them the targets
    reward_parts: Floats  # (len(PARTS),)
    rewards: Floats  # (uavs,)
    alive: Bools  # (uavs,)
    tallies: (
        Floats  # (len(TALLIES), agents) since they were last taken; for no agents unless they are asked for
    )
    mesh: Bools  # (agents, agents) likewise


def reads_rows(scenario: Scenario, observer: Observer) -> bool:
    """Whether the task reads every node's bit sets, so that the network cannot be paged."""
    reward = scenario.reward
    return observer.reads_rows or bool(reward.per_agent and (reward.spreading or reward.ferrying))


class LinkedWorld:
    """An episode under way. `link` must be called before it runs, and again if its arrays are exchanged."""

    watching: tuple[
        Callable[[Packed], Stage], ...
    ] = ()  # each makes a stage that reads the world after a step

    def __init__(self, inputs: Inputs, seed: int, options: ResetOptions, arena: Arena | None) -> None:
        self.inputs, self.scenario, self.options = inputs, inputs.scenario, options
        self.observer = Observer(self.scenario)
        world = create_world(inputs, seed, options.grounded, reads_rows(self.scenario, self.observer))
        self.world: World = moved_into(arena, world) if arena else world
        self.networking = Networking(self.scenario, self.world.network)
        self.so_far, self.qos_sum = np.zeros(2), np.zeros(1)

    def link(self, rows: Rows) -> None:
        """Make `stages`: the five lists that envs/stepping.py runs."""
        world, scenario, packed = self.world, self.scenario, Packed(self.world)
        self.beliefs = [knower for one in world.components.values() for knower in one._beliefs(world, packed)]
        self.knowers: list[Knower] = self.beliefs or [Knower(world, packed, range(world.physics.uavs))]
        self.networking.attach(world.network, packed.part("network"), motion_of(world))
        opening, stepping = world_stages(world, packed, self.networking)
        learning = [stage for knower in self.knowers for stage in knower.learning]
        weights, targets = (
            reward_weights(self.inputs, world.network.messages),
            scenario.action.kind == "target",
        )
        asked = world.asked if targets else rows.commands
        per_agent = scenario.reward.per_agent
        books = Ledger(
            packed,  # type: ignore[arg-type]
            weights,
            asked,
            rows.up,
            self.so_far,
            rows.reward_parts,
            rows.rewards,
            per_agent,
            rows.alive,
        )
        ledger, spreading = Packed(books), weights.delivery * scenario.reward.spreading * per_agent
        noting, crediting = spreading_stages(world, packed, spreading, rows.rewards)
        ferrying = weights.delivery * scenario.reward.ferrying * per_agent
        crediting += ferrying_stages(world, packed, ferrying, rows.rewards)
        deciding, closing = (
            [Stage(rewards.open_decision, ledger)],
            [Stage(rewards.close_decision, ledger)] * per_agent,
        )
        meshing = []
        if scenario.observation.uav_info:
            tally, delivery = self._tally(books, rows), rows.tallies[uav_info.DELIVERY]
            carried = Packed(books._replace(rewards=delivery, per_agent=True))
            before, after = spreading_stages(world, packed, spreading, delivery)
            deciding.append(Stage(rewards.open_carrying, carried))
            noting += [*before, Stage(uav_info.note_energy, tally)]
            crediting += [
                *after,
                *ferrying_stages(world, packed, ferrying, delivery),
                Stage(uav_info.add_step, tally),
            ]
            closing.append(Stage(rewards.close_decision, carried))
            meshing.append(Stage(uav_info.find_mesh, tally))
        stepping = [
            *(pilot_stage(packed, knower, rows.commands) for knower in self.knowers if targets),
            *noting,
            *stepping,
            *crediting,
            *learning,
            Stage(rewards.add_reward, ledger),
            *(stage_for(packed) for stage_for in self.watching),
        ]
        if self.options.sums_qos:
            stepping.append(Stage(add_quality, Packed(Gauge(serving(world, packed), self.qos_sum))))  # type: ignore[arg-type]
        more = targets_blocks(scenario) if targets else []
        observing = (
            [*one.recalling, *self.observer.stages(one, rows.observations, *more)] for one in self.knowers
        )
        self.stages = ([*opening, *learning], deciding, stepping, closing, list(chain(*observing, meshing)))

    def _tally(self, books: Ledger, rows: Rows) -> Packed:
        none, batteries = np.zeros(self.world.physics.uavs), self.world.components.get("depots")
        full_j, charge = (batteries.full_j, batteries.charge) if batteries else (none, none)
        mesh_m = float(self.scenario.uavs.mesh_range_m)
        return Packed(
            uav_info.Tally(
                books.world, books.weights, full_j, charge, none.copy(), mesh_m, rows.tallies, rows.mesh
            )
        )

    def belief(self, uav: int) -> World:
        """What one UAV knows now, under own knowledge."""
        for stage in self.beliefs[uav].recalling:
            stage.kernel(stage.state)
        return self.beliefs[uav].world

    def _parts(self) -> list[Any]:
        return [self.networking.router, self.networking.link, *self.world.components.values()]

    @cached_property
    def table(self) -> NodeTable:
        """For the views."""
        return node_table(self.scenario)

    def __getstate__(self) -> dict[str, Any]:
        # A part's class may be the user's, which only the scenario knows how to bring along.
        kept = {
            name: getattr(self, name)
            for name in ("inputs", "scenario", "options", "observer", "so_far", "qos_sum")
        }
        parts = [
            {name: value for name, value in vars(part).items() if name != "options"} for part in self._parts()
        ]
        return kept | {"world": self.world._replace(components={}), "parts": parts}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: own_copy(value) for name, value in state.items() if name != "parts"})
        self.world.components.update(physics_of(self.scenario))
        self.networking = Networking(self.scenario, self.world.network)
        for part, kept in zip(self._parts(), state["parts"]):
            vars(part).update({name: own_copy(value) for name, value in kept.items()})


def own_copy(state: Any) -> Any:
    """Ray and joblib hand over arrays as read-only maps of shared memory."""
    if hasattr(state, "_fields"):
        return type(state)(*map(own_copy, state))
    return np.require(state, requirements=["C", "W"]) if isinstance(state, np.ndarray) else state
