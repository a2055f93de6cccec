"""The state of an episode, as plain arrays, and the step that advances it."""

from typing import NamedTuple

import numpy as np

from uav_env.compiled import inline, routine
from uav_env.compiled.arrays import Bools, Floats, Ints, Records
from uav_env.compiled.grid import build_grid
from uav_env.config.scenario import TICKS_PER_S
from uav_env.config.seeds import Stream, derived_seed, generator
from uav_env.coverage.flow import Association, associate, capacity_units
from uav_env.coverage.graph import build_graph
from uav_env.coverage.marginal import marginal_service
from uav_env.flight.battery import Batteries, create_batteries, use_batteries
from uav_env.flight.separation import keep_apart, starts_apart
from uav_env.knowledge.sensing import Knowledge, create_knowledge, sense
from uav_env.mobility import generate_trace
from uav_env.mobility.trace import locate
from uav_env.network.contacts import FIRST, KIND, SECOND, UP, find_contacts
from uav_env.network.engine import advance_network, degree_needed
from uav_env.network.state import Network, create_network
from uav_env.traffic.messages import generate_traffic, message_table
from uav_env.world.inputs import Inputs

PROGRESS = np.dtype(
    [
        ("step", np.int64),  # steps done
        ("present", np.int64),  # users
        ("coverage", np.float64),
        ("counted", np.int64),  # steps done with somebody present
        ("coverage_sum", np.float64),  # over those
        ("distance_m", np.float64),
        ("energy_j", np.float64),
        ("strandings", np.int64),
        ("violations", np.int64),  # pairs of UAVs too close, summed over steps
    ]
)

VISIT = np.dtype(
    [
        ("step", np.int64),  # steps done when the user last had a link to a UAV
        ("waiting", np.int64),  # live messages that the user has created since
    ]
)


class Physics(NamedTuple):
    users: int
    uavs: int
    step_s: float
    ticks_per_step: int
    area_m: float
    speed_m_s: float
    cell_range_m: float
    dtn_range_m: float
    separation_m: float
    steers_apart: bool
    demand_units: int  # of one user
    capacity_units: int  # of one UAV


class Track(NamedTuple):
    """A trace that is being played. See `Trace`."""

    starts: Ints  # (nodes + 1,)
    waypoints: Floats  # (waypoints, 3)
    cursor: Ints  # (nodes,) the last waypoint passed


class World(NamedTuple):
    physics: Physics
    progress: Records  # (1,) PROGRESS
    track: Track  # of the users, and then of the UAVs if their paths are given
    xy: Floats  # (users + uavs, 2) m; NaN for an absent user
    velocity: Floats  # (uavs, 2) in the last step, as a share of top speed
    airborne: Bools  # (uavs,) a grounded UAV neither moves, covers nor relays
    radio_on: Bools  # (users + uavs,) in the last step
    visits: Records  # (users,) VISIT
    collected: Ints  # (uavs,) waiting messages of the users that each has met
    marginal: Floats  # (uavs,) users that would be unserved without each; empty unless rewards need it
    association: Association
    batteries: Batteries
    knowledge: Knowledge
    network: Network


def create_world(inputs: Inputs, seed: int, grounded: bool = False) -> World:
    """The world at time 0. `settle` completes it."""
    scenario = inputs.scenario
    users, uavs = scenario.users.count, scenario.uavs.count
    trace = inputs.users or generate_trace(scenario, seed)
    starts, waypoints = trace.starts, trace.waypoints
    if paths := inputs.uav_paths:
        starts = np.concatenate([starts, starts[-1] + paths.starts[1:]])
        waypoints = np.concatenate([waypoints, paths.waypoints])
    if given := inputs.messages:
        messages = message_table(scenario, given.times_s, given.sources, given.destinations, given.sizes)
        messages = messages[given.times_s <= scenario.duration_s]
    else:
        messages = generate_traffic(scenario, trace, generator(seed, Stream.TRAFFIC))
    xy = np.empty((users + uavs, 2))
    xy[users:] = starts_apart(
        uavs, scenario.area_m, scenario.uavs.separation_m, generator(seed, Stream.UAV_STARTS)
    )
    return World(
        Physics(
            users,
            uavs,
            scenario.step_s,
            round(scenario.step_s * TICKS_PER_S),
            scenario.area_m,
            scenario.uavs.speed_m_s,
            scenario.cell.range_m,
            scenario.dtn.range_m,
            scenario.uavs.separation_m,
            scenario.uavs.avoid_collisions and not paths,
            *capacity_units(scenario.cell.capacity_ratio, trace.most_present(scenario.duration_s), uavs),
        ),
        np.zeros(1, PROGRESS),
        Track(starts, waypoints, starts[:-1].copy()),
        xy,
        np.zeros((uavs, 2)),
        np.full(uavs, not grounded),
        np.zeros(users + uavs, bool),
        np.zeros(users, VISIT),
        np.zeros(uavs, np.int64),
        np.zeros(uavs * scenario.reward.per_agent),
        Association(np.full(users, -1), np.zeros(users), np.zeros(users), np.zeros(uavs)),
        create_batteries(scenario),
        create_knowledge(scenario),
        create_network(scenario, messages, derived_seed(seed, Stream.ROUTING)),
    )


def cells_xy(world: World) -> Floats:
    """Where the UAVs are, with NaN for those that are grounded."""
    return np.where(world.airborne[:, None], world.xy[world.physics.users :], np.nan)


@inline
def settle(world: World) -> None:
    """Put everyone who follows a trace at their place for time 0."""
    locate(world.track.starts, world.track.waypoints, 0.0, world.track.cursor, world.xy)


@routine
def move(world: World, velocities: Floats) -> tuple[int, Ints]:
    """Advance motion and the network by a step; return 0 and the contact events.

    If a node would outgrow the neighbour table, nothing changes and the width needed is returned.
    """
    physics, progress = world.physics, world.progress[0]
    users, ticks = physics.users, physics.ticks_per_step
    reach_m = physics.speed_m_s * physics.step_s
    after = np.empty((users + physics.uavs, 2))
    for uav in range(physics.uavs):
        for axis in range(2):
            target = world.xy[users + uav, axis] + velocities[uav, axis] * reach_m * world.airborne[uav]
            after[users + uav, axis] = min(max(target, 0.0), physics.area_m)
    locate(
        world.track.starts,
        world.track.waypoints,
        (progress.step + 1) * ticks / TICKS_PER_S,
        world.track.cursor,
        after,
    )
    violations = 0
    if physics.separation_m > 0:
        violations = keep_apart(
            world.xy[users:],
            after[users:],
            world.airborne,
            physics.separation_m,
            reach_m,
            physics.area_m,
            physics.steers_apart,
        )
    radio_on = np.empty(len(after), np.bool_)
    for node in range(len(after)):
        radio_on[node] = not np.isnan(world.xy[node, 0] + after[node, 0])
        if node >= users and not world.airborne[node - users]:
            radio_on[node] = False
    events = find_contacts(
        world.xy, after, world.radio_on, radio_on, physics.dtn_range_m, progress.step, ticks
    )
    width = degree_needed(world.network, events)
    if width > world.network.neighbours.shape[1]:
        return width, events

    for uav in range(physics.uavs):
        dx = dy = 0.0
        if radio_on[users + uav]:
            dx, dy = (
                after[users + uav, 0] - world.xy[users + uav, 0],
                after[users + uav, 1] - world.xy[users + uav, 1],
            )
        world.velocity[uav, 0], world.velocity[uav, 1] = dx / reach_m, dy / reach_m
        progress.distance_m += np.sqrt(dx * dx + dy * dy)
    for node in range(len(after)):
        world.xy[node, 0], world.xy[node, 1] = after[node, 0], after[node, 1]
        world.radio_on[node] = radio_on[node]
    created, expired = world.network.totals[0].created, world.network.totals[0].expired
    advance_network(
        world.network, events, progress.step * ticks + min(progress.step, 1), (progress.step + 1) * ticks
    )
    progress.step += 1
    used_j, stranded = use_batteries(
        world.batteries,
        world.xy[users:],
        world.velocity,
        velocities,
        world.airborne,
        physics.speed_m_s,
        physics.step_s,
        physics.separation_m,
    )
    progress.energy_j += used_j
    progress.strandings += stranded
    progress.violations += violations
    _note_visits(world, events, created, expired)
    return 0, events


@inline
def _note_visits(world: World, events: Ints, created_before: int, expired_before: int) -> None:
    net, users = world.network, world.physics.users
    totals = net.totals[0]
    for first, end, change in ((created_before, totals.created, 1), (expired_before, totals.expired, -1)):
        for message in range(first, end):
            source = net.messages[message].source
            if (
                source < users
                and net.messages[message].created > world.visits[source].step * world.physics.ticks_per_step
            ):
                world.visits[source].waiting += change
    for event in range(len(events)):
        if events[event, KIND] != UP and events[event, FIRST] < users <= events[event, SECOND]:
            _visit(world, events[event, FIRST], events[event, SECOND] - users)
    for node in range(users, len(net.nodes)):
        for k in range(net.nodes[node].degree):
            if net.neighbours[node, k] < users:
                _visit(world, net.neighbours[node, k], node - users)


@inline
def _visit(world: World, user: int, uav: int) -> None:
    world.collected[uav] += world.visits[user].waiting
    world.visits[user].step, world.visits[user].waiting = world.progress[0].step, 0


@routine
def cover(world: World) -> None:
    """Associate users with UAVs at the present positions. Call it once after `settle` and after each `move`."""
    physics, progress = world.physics, world.progress[0]
    users_xy, uavs_xy = world.xy[: physics.users], np.empty((physics.uavs, 2))
    for uav in range(physics.uavs):
        for axis in range(2):
            uavs_xy[uav, axis] = world.xy[physics.users + uav, axis] if world.airborne[uav] else np.nan
    grid = build_grid(users_xy, users_xy, physics.cell_range_m)
    graph = build_graph(grid, users_xy, uavs_xy, physics.cell_range_m, physics.capacity_units)
    served = associate(graph, physics.demand_units, physics.capacity_units, world.association)
    if len(world.marginal):
        marginal_service(graph, physics.demand_units, world.marginal)
    progress.present = len(grid.items)
    progress.coverage = served / progress.present if progress.present else 1.0
    if progress.step and progress.present:
        progress.counted += 1
        progress.coverage_sum += progress.coverage
    if world.knowledge.range_m > 0:
        believed_xy = world.knowledge.believed_xy
        sense(world.knowledge, users_xy, uavs_xy, progress.step)
        grid = build_grid(believed_xy, believed_xy, physics.cell_range_m)
        graph = build_graph(grid, believed_xy, uavs_xy, physics.cell_range_m, physics.capacity_units)
        associate(graph, physics.demand_units, physics.capacity_units, world.knowledge.association)
