"""The state of an episode, as plain arrays. `step.py` advances it."""

from typing import Any, NamedTuple

import numpy as np

from uav_env.compiled.arena import Arena
from uav_env.compiled.arrays import Bools, Floats, Ints, Records
from uav_env.config.nodes import node_table
from uav_env.config.seeds import Stream, derived_seed, generator
from uav_env.coverage.flow import Association, Cells, create_cells
from uav_env.flight.airspace import Airspace, airspace_of
from uav_env.flight.battery import Batteries, create_batteries
from uav_env.flight.failures import failure_times_s
from uav_env.flight.navigator import navigator_of
from uav_env.flight.starts import starts_xy
from uav_env.knowledge.memory import Memory, create_memory
from uav_env.knowledge.sensing import Knowledge, create_knowledge
from uav_env.mobility.trace import Trace, unread_legs
from uav_env.network.state import Network, create_network
from uav_env.traffic.generation import generate_traffic
from uav_env.traffic.messages import message_table, traffic_of
from uav_env.world.inputs import Inputs

PROGRESS = np.dtype(
    [
        ("step", np.int64),  # steps done
        ("present", np.float64),  # demand
        ("coverage", np.float64),
        ("counted", np.int64),  # steps done with somebody present
        ("coverage_sum", np.float64),  # over those
        ("distance_m", np.float64),
        ("energy_j", np.float64),
        ("strandings", np.int64),
        ("violations", np.int64),  # pairs of UAVs too close, summed over steps
        ("too_close", np.int64),  # those of the step under way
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
    dtn_range_m: Floats  # (users + uavs,)
    demand: Floats  # (users,)
    separation_m: float
    steers_apart: Bools  # (uavs,)
    failure_s: Floats  # (uavs,) when each fails, or infinity


class Track(NamedTuple):
    """A trace that is being played. See `Trace`."""

    starts: Ints  # (nodes + 1,)
    waypoints: Floats  # (waypoints, 3)
    cursor: Ints  # (nodes,) the last waypoint passed
    legs: Floats  # (nodes, 6) that one and the next
    uavs: Ints  # those whose paths follow the users'
    present: Bools  # which of those are on their paths at the end of the step under way
    grounded: bool


class World(NamedTuple):
    """Everything about one episode at one time. The arrays change in place."""

    physics: Physics
    cells: Cells
    progress: Records  # (1,) PROGRESS
    track: Track  # of the users, and then of the UAVs whose paths are given
    xy: Floats  # (users + uavs, 2) m; NaN for an absent user
    next_xy: Floats  # the same, at the end of the step under way
    asked: Floats  # (uavs, 2) the velocity to fly at, as a share of top speed
    velocity: Floats  # (uavs, 2) in the last step, as a share of top speed
    airborne: Bools  # (uavs,) a grounded UAV neither moves, covers nor relays
    failed: Bools  # (uavs,)
    radio_on: Bools  # (users + uavs,) in the last step
    next_radio_on: Bools  # in the step under way
    service: Floats  # (users, 2) sums over the steps at which a user was present: the share served, and 1
    visits: Records  # (users,) VISIT
    collected: Ints  # (uavs,) waiting messages of the users that each has met
    marginal: Floats  # (uavs,) demand that would be unserved without each; empty unless rewards need it
    association: Association
    batteries: Batteries
    knowledge: Knowledge
    memory: Memory
    network: Network
    airspace: Airspace  # shared with other worlds, and never written


def create_world(inputs: Inputs, seed: int, grounded: bool = False) -> World:
    """The world at time 0. `opening_stages` complete it."""
    scenario = inputs.scenario
    users, uavs = scenario.users.count, scenario.uavs.count
    trace = inputs.trace_of_users(seed)
    starts, waypoints = trace.starts, trace.waypoints
    if paths := inputs.uav_paths:
        starts = np.concatenate([starts, starts[-1] + paths.starts[1:]])
        waypoints = np.concatenate([waypoints, paths.waypoints])
    if given := inputs.messages:
        messages = message_table(given.times_s, given.sources, given.destinations, given.sizes)
        messages = messages[given.times_s <= scenario.duration_s]
    else:
        messages = generate_traffic(scenario, trace, seed)
    table = node_table(scenario)
    most_demand = _most_demand(trace, table.demand, scenario.duration_s)
    on_paths = table.on_paths if table.on_paths.any() else np.full(uavs, bool(paths))
    fleets = scenario.uav_fleets
    steers = np.repeat([fleet.avoid_collisions for fleet in fleets], [fleet.count for fleet in fleets])
    xy = np.empty((users + uavs, 2))
    airspace = airspace_of(inputs.terrain.zones, scenario.area_m)
    batteries = create_batteries(scenario, inputs.terrain.zones)
    xy[users:] = starts_xy(
        uavs,
        scenario.area_m,
        scenario.uavs.separation_m,
        navigator_of(airspace),
        batteries.depots_xy,
        generator(seed, Stream.UAV_STARTS),
    )
    for uav, first, end in zip(np.flatnonzero(on_paths), starts[users:], starts[users + 1 :]):
        known = waypoints[first:end][~np.isnan(waypoints[first:end, 1])]
        if len(known):  # one that is absent at first waits where it will appear
            xy[users + uav] = known[0, 1:]
    network = create_network(scenario, traffic_of(scenario, messages), derived_seed(seed, Stream.ROUTING))
    return World(
        Physics(
            users,
            uavs,
            scenario.step_s,
            scenario.ticks_per_step,
            scenario.area_m,
            table.speed_m_s,
            table.range_m,
            table.demand,
            scenario.uavs.separation_m,
            steers & ~on_paths,
            failure_times_s(table.mean_failure_s, seed),
        ),
        create_cells(
            table.demand, most_demand, scenario.cell.capacity_ratio, table.cell_share, table.cell_range_m
        ),
        np.zeros(1, PROGRESS),
        Track(
            starts,
            waypoints,
            starts[:-1].copy(),
            unread_legs(len(starts) - 1),
            np.flatnonzero(on_paths),
            np.ones(on_paths.sum(), bool),
            grounded,
        ),
        xy,
        np.empty_like(xy),
        np.zeros((uavs, 2)),
        np.zeros((uavs, 2)),
        np.full(uavs, not grounded),
        np.zeros(uavs, bool),
        np.zeros(users + uavs, bool),
        np.zeros(users + uavs, bool),
        np.zeros((users, 2)),
        np.zeros(users, VISIT),
        np.zeros(uavs, np.int64),
        np.zeros(uavs * scenario.reward.per_agent),
        Association(np.full(users, -1), np.zeros(users), np.zeros(users), np.zeros(uavs)),
        batteries,
        create_knowledge(scenario),
        create_memory(scenario, network.holds.shape[1]),
        network,
        airspace,
    )


def moved_into(arena: Arena, state: Any) -> Any:
    """The same world, or part of one, with its own arrays side by side in `arena`."""
    if isinstance(state, np.ndarray):
        return arena.copy(state)
    if hasattr(state, "_fields") and not isinstance(state, Airspace):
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


def cells_xy(world: World) -> Floats:
    """Where the UAVs are, with NaN for those that are grounded."""
    return np.where(world.airborne[:, None], world.xy[world.physics.users :], np.nan)
