"""The state of an episode, as plain arrays. `step.py` advances it."""

from typing import Any, NamedTuple

import numpy as np

from uav_env.compiled.arena import Arena
from uav_env.compiled.arrays import Bools, Floats, Ints, Records
from uav_env.config.nodes import node_table
from uav_env.config.seeds import Stream, derived_seed
from uav_env.coverage.cell_model import CellTable
from uav_env.coverage.flow import Association, no_association
from uav_env.flight.component import Component, Outset, Swarm, facts_of
from uav_env.flight.starts import starts_xy
from uav_env.mobility.trace import Trace, unread_legs
from uav_env.network.contacts import Motion
from uav_env.network.state import Network, create_network
from uav_env.parts.blame import blamed_on
from uav_env.traffic.generation import generate_traffic
from uav_env.traffic.messages import message_table, traffic_of
from uav_env.world.components import physics_of
from uav_env.world.inputs import Inputs

PROGRESS = np.dtype(
    [
        ("step", np.int64),  # steps done
        ("present", np.float64),  # demand
        ("coverage", np.float64),
        ("counted", np.int64),  # steps done with somebody present
        ("coverage_sum", np.float64),  # over those
        ("distance_m", np.float64),
        ("created_before", np.int64),  # messages, when the last step began
        ("expired_before", np.int64),
    ]
)

VISIT = np.dtype(
    [
        ("step", np.int64),  # steps done when the user last had a link to a UAV
        ("waiting", np.int64),  # live messages that the user has created since
    ]
)


class Physics(NamedTuple):
    """What stays the same throughout an episode."""

    users: int
    uavs: int
    step_s: float
    ticks_per_step: int
    area_m: float
    speed_m_s: Floats  # (uavs,)
    steered: Bools  # (uavs,)
    dtn_range_m: Floats  # (users + uavs,) for a meeting with a UAV; see `NodeTable.meeting_m`
    demand: Floats  # (users,)
    radio_range_m: Floats  # (users + uavs,)
    air_range_m: float  # see `Motion`


class Track(NamedTuple):
    """The users' trace, as it is being played. See `Trace`."""

    starts: Ints  # (users + 1,)
    waypoints: Floats  # (waypoints, 3)
    cursor: Ints  # (users,) the last waypoint passed
    legs: Floats  # (users, 6) that one and the next


class World(NamedTuple):
    """Everything about one episode at one time. The arrays change in place. `Swarm` explains those of the UAVs."""

    physics: Physics
    cells: CellTable
    progress: Records  # (1,) PROGRESS
    track: Track
    xy: Floats  # (users + uavs, 2) m; NaN for an absent user
    next_xy: Floats  # the same, at the end of the step under way
    heights: Floats  # (users + uavs,) m
    next_heights: Floats
    asked: Floats
    velocity: Floats
    air_velocity: Floats
    asked_up: Floats
    climb_m_s: Floats
    airborne: Bools
    lost: Bools
    users_silenced: Bools
    radio_on: Bools  # (users + uavs,) in the last step
    next_radio_on: Bools  # in the step under way
    cells_xyz: Floats  # (cells, 3) m; NaN for one that is off
    shares: Floats  # (users,) the fair share of its demand that each is served
    coverages: Floats  # (steps,) of those so far with somebody present
    service: Floats  # (users, 2) sums over the steps at which a user was present: its fair share, and 1
    visits: Records  # (users,) VISIT
    collected: Ints  # (uavs,) waiting messages of the users that each has met
    marginal: Floats  # (uavs,) demand that would be unserved without each; empty unless rewards need it
    association: Association
    network: Network
    components: dict[
        str, Any
    ]  # by name, with the model of cells as "cell"; a kernel that takes a world lacks them


def create_world(inputs: Inputs, seed: int, grounded: bool = False, reads_rows: bool = False) -> World:
    """The world at time 0, which its opening stages complete. `reads_rows` is for the network; see its paging.py."""
    scenario, inputs = inputs.scenario, inputs.at(seed)
    users, uavs = scenario.users.count, scenario.uavs.count
    trace, nodes = inputs.trace_of_users(seed), node_table(scenario)
    if given := inputs.messages:
        messages = message_table(given.times_s, given.sources, given.destinations, given.sizes)
        messages = messages[given.times_s <= scenario.duration_s]
    else:
        messages = generate_traffic(scenario, trace, seed)
    components: dict[str, Component] = physics_of(scenario)
    reads_rows |= any(one.reads_rows for one in components.values())
    network = create_network(
        scenario, traffic_of(scenario, messages), derived_seed(seed, Stream.ROUTING), reads_rows
    )
    most_demand = _most_demand(trace, nodes.demand, scenario.duration_s)
    outset = Outset(
        scenario, seed, inputs.terrain, nodes, inputs.uav_paths, grounded, most_demand, network.hops.shape[1]
    )
    for component in components.values():
        with blamed_on(component, "setup"):
            component.setup(outset)
    xy, cell = np.empty((users + uavs, 2)), components["cell"]
    xy[users:] = starts_xy(scenario, inputs.terrain, facts_of(components), seed)
    return World(
        Physics(
            users,
            uavs,
            scenario.step_s,
            scenario.ticks_per_step,
            scenario.area_m,
            nodes.speed_m_s,
            ~nodes.on_paths,
            nodes.meeting_m,
            nodes.demand,
            nodes.range_m,
            scenario.dtn.air_range_m or 0.0,
        ),
        CellTable(
            nodes.cell_nodes,
            nodes.cell_range_m,
            vars(cell)["capacity"],
            float(nodes.cell_range_m[:uavs].max()),
        ),
        np.zeros(1, PROGRESS),
        Track(trace.starts, trace.waypoints, trace.starts[:-1].copy(), unread_legs(users)),
        xy=xy,
        next_xy=np.empty_like(xy),
        heights=np.zeros(users + uavs),
        next_heights=np.zeros(users + uavs),
        asked=np.zeros((uavs, 2)),
        velocity=np.zeros((uavs, 2)),
        air_velocity=np.zeros((uavs, 2)),
        asked_up=np.full(uavs, np.nan),
        climb_m_s=np.zeros(uavs),
        airborne=np.full(uavs, not grounded),
        lost=np.zeros(uavs, bool),
        users_silenced=np.zeros(users, bool),
        radio_on=np.zeros(users + uavs, bool),
        next_radio_on=np.zeros(users + uavs, bool),
        cells_xyz=np.column_stack([np.zeros((len(nodes.cell_nodes), 2)), nodes.cell_heights_m]),
        shares=np.zeros(users),
        coverages=np.zeros(scenario.steps),
        service=np.zeros((users, 2)),
        visits=np.zeros(users, VISIT),
        collected=np.zeros(uavs, np.int64),
        marginal=np.zeros(uavs * (scenario.reward.per_agent or scenario.observation.uav_info)),
        association=no_association(users, len(nodes.cell_nodes)),
        network=network,
        components=components,
    )


def motion_of(world: World) -> Motion:
    """The moves of the step under way, sharing the world's arrays."""
    physics = world.physics
    return Motion(
        world.xy,
        world.next_xy,
        world.radio_on,
        world.next_radio_on,
        physics.radio_range_m,
        physics.area_m,
        world.heights,
        world.next_heights,
        physics.users,
        physics.air_range_m,
    )


def swarm_of(world: World) -> Swarm:
    """The UAVs' part of `world`, sharing its arrays."""
    physics, users = world.physics, world.physics.users
    return Swarm(
        physics.step_s,
        physics.area_m,
        world.progress["step"],
        physics.speed_m_s,
        world.cells.range_m[: physics.uavs],
        physics.steered,
        world.xy[users:],
        world.next_xy[users:],
        world.asked,
        world.velocity,
        world.air_velocity,
        world.heights[users:],
        world.next_heights[users:],
        world.asked_up,
        world.climb_m_s,
        world.airborne,
        world.lost,
        world.users_silenced,
    )


def moved_into(arena: Arena, state: Any) -> Any:
    """The same world, or part of one, with its own arrays side by side in `arena`."""
    if isinstance(state, np.ndarray):
        return arena.copy(state)
    if hasattr(state, "_fields"):
        return type(state)(*(moved_into(arena, member) for member in state))
    return state


def _most_demand(trace: Trace, demand: Floats, duration_s: float) -> float:
    """The most demand that is present at once between time 0 and `duration_s`."""
    if not np.isnan(trace.waypoints[:, 1]).any():
        return float(demand.sum())
    user, arrivals, departures = trace.presence()
    instants, present = np.clip(arrivals, 0, duration_s), np.zeros(len(user))
    for times_s, sign in ((arrivals, 1), (departures, -1)):
        order = np.argsort(times_s)
        passed = np.searchsorted(times_s[order], instants, "right" if sign > 0 else "left")
        present += sign * np.r_[0, np.cumsum(demand[user[order]])][passed]
    return float(present.max(initial=0))
