"""What each UAV observes: a fixed-size, egocentric vector in [-1, 1]. `LAYOUT` names its entries."""

from typing import NamedTuple

import numpy as np

from uav_env.compiled import inline, routine
from uav_env.compiled.arrays import Floats, Ints
from uav_env.compiled.bits import count_common, popcount
from uav_env.compiled.grid import build_grid, points_within
from uav_env.config.scenario import Scenario
from uav_env.coverage.flow import Association
from uav_env.flight.battery import nearest_depot
from uav_env.task.actions import DIRECTIONS
from uav_env.task.heatmap import CHANNELS, corner_sums, square_sum, summed_area
from uav_env.world.state import World

OBSERVATION_VERSION = 1


class Block(NamedTuple):
    name: str
    size: int
    # How it changes when the map is turned or mirrored: not at all ("s"), as a vector ("v", two
    # entries) or as the eight directions ("d"). The pattern repeats to fill the block.
    pattern: str


LAYOUT = (
    Block("position", 2, "v"),
    Block("velocity", 2, "v"),
    Block("load", 2, "s"),
    Block("cargo", 2, "s"),
    Block("gain", 24, "d"),
    Block("unserved", 16, "d"),
    Block("waiting", 16, "d"),
    Block("neglect", 16, "d"),
    Block("uavs", 18, "vssss"),
    Block("users", 21, "vsssss"),
)
_STARTS = np.cumsum([0, *(block.size for block in LAYOUT)]).tolist()
_GAIN, _HEAT, _UAVS, _USERS, SIZE = _STARTS[4], _STARTS[5], _STARTS[8], _STARTS[9], _STARTS[10]


def layout_of(scenario: Scenario) -> tuple[Block, ...]:
    """A setting that is on appends its block."""
    uavs = scenario.uavs
    extras = {
        Block("battery", 5, "ssvs"): uavs.battery_s,
        Block("sensing", 5, "s"): uavs.sensing_range_m,
        Block("separation", 3, "vs"): uavs.separation_m,
    }
    return (*LAYOUT, *(block for block, on in extras.items() if on))


NEAREST = 3
# Lengths, in cell ranges.
PROBE_STEPS = (0.25, 0.75, 1.5)
SQUARE_SIDES = (2.0, 6.0)
USER_SIGHT, UAV_SIGHT = 2.6, 4.0
PROBE_EDGE = 0.4  # a probe's rim fades over this share of the squared range, which gives a learner a slope

_PROBES = (
    np.concatenate([step * DIRECTIONS for step in PROBE_STEPS] + [np.zeros((8, 2))])
    .T.astype(np.float32)
    .copy()
)
_SQUARES = np.rint(DIRECTIONS).astype(np.int64) + 1
_STALE_S = 600.0  # the age of a sighting that reads as a half
_HERE = 8 * len(PROBE_STEPS)


@routine
def observe(world: World, out: Floats) -> None:
    """Fill `out` (uavs, size)."""
    physics, net, known, blind = world.physics, world.network, world.knowledge, world.knowledge.range_m > 0
    association = known.association if blind else world.association
    users, range_m = physics.users, physics.cell_range_m
    users_xy, uavs_xy = known.believed_xy if blind else world.xy[:users], world.xy[users:]
    capacity = max(physics.capacity_units / physics.demand_units, 1e-9)
    live = max(_messages_in_sight(world) if blind else net.totals[0].created - net.totals[0].expired, 1)
    step, steps_per_ttl = world.progress[0].step, net.rules.ttl_ticks / physics.ticks_per_step

    weights, sensed, believed = np.empty((users, CHANNELS)), 0, 0
    for user in range(users):
        in_sight = not blind or known.last_step[user] == step
        sensed, believed = sensed + in_sight, believed + (not np.isnan(users_xy[user, 0]))
        weights[user, 0] = (1 - association.served[user]) / capacity
        weights[user, 1] = in_sight * world.visits[user].waiting * physics.uavs / live
        weights[user, 2] = min((step - world.visits[user].step) / steps_per_ttl, 1.0) / capacity
    table = summed_area(users_xy, weights, physics.area_m, range_m / 2)
    user_grid, uav_grid = (
        build_grid(users_xy, users_xy, range_m),
        build_grid(uavs_xy, uavs_xy, UAV_SIGHT * range_m),
    )
    near, nearest = np.empty(max(users, physics.uavs) + 1, np.int64), np.empty(NEAREST, np.int64)
    distances, corners, demand = (
        np.empty(NEAREST),
        np.empty((4, 4, CHANNELS)),
        np.empty(_PROBES.shape[1], np.float32),
    )
    at_sensing = SIZE + 5 * (world.batteries.full_j > 0)
    at_separation = at_sensing + 5 * blind

    for uav in range(physics.uavs):
        node, x, y = users + uav, uavs_xy[uav, 0], uavs_xy[uav, 1]
        for entry in range(_UAVS, out.shape[1]):
            out[uav, entry] = 0
        carried = count_common(net.holds, node, net.holds, node, 0)
        for axis in range(2):
            out[uav, axis] = min(max(2 * uavs_xy[uav, axis] / physics.area_m - 1, -1.0), 1.0)
            out[uav, 2 + axis] = min(max(world.velocity[uav, axis], -1.0), 1.0)
        out[uav, 4] = association.load[uav] / capacity
        out[uav, 6] = net.nodes[node].used_bytes / net.nodes[node].buffer_bytes
        out[uav, 7] = carried / live

        found = points_within(user_grid, users_xy, x, y, USER_SIGHT * range_m, near)
        sole = _probe(association, users_xy, uav, x, y, range_m, near, found, demand)
        out[uav, 5] = min(sole / capacity, 1.0)
        for probe in range(_HERE):
            out[uav, _GAIN + probe] = (min(demand[probe], capacity) - min(demand[_HERE], capacity)) / capacity

        for scale in range(len(SQUARE_SIDES)):
            corner_sums(table, physics.area_m, x, y, SQUARE_SIDES[scale] * range_m, corners)
            for channel in range(CHANNELS):
                for way in range(8):
                    total = square_sum(corners, _SQUARES[way, 0], _SQUARES[way, 1], channel)
                    out[uav, _HEAT + 16 * channel + 8 * scale + way] = total / (1 + total)

        for rank in range(_nearest(users_xy, x, y, -1, near, found, nearest, distances)):
            user, at = nearest[rank], _USERS + 7 * rank
            _bearing(users_xy[user, 0] - x, users_xy[user, 1] - y, 2 * physics.dtn_range_m, out, uav, at)
            out[uav, at + 6] = weights[user, 2] * capacity
            if blind and known.last_step[user] < step:
                age = (step - known.last_step[user]) * physics.step_s
                out[uav, at_sensing + 2 + rank] = age / (age + _STALE_S)
                continue
            out[uav, at + 3] = count_common(net.holds, node, net.closed, user, -1) / live
            out[uav, at + 4] = count_common(net.holds, user, net.closed, node, -1) / live
            due = count_common(net.holds, node, net.awaited, user, 0) * users / live
            out[uav, at + 5] = due / (0.1 + due)

        found = points_within(uav_grid, uavs_xy, x, y, UAV_SIGHT * range_m, near)
        for k in range(found):  # the grounded are passed over, like the UAV itself
            near[k] = near[k] if world.airborne[near[k]] else uav
        for rank in range(_nearest(uavs_xy, x, y, uav, near, found, nearest, distances)):
            other, at = nearest[rank], _UAVS + 6 * rank
            _bearing(uavs_xy[other, 0] - x, uavs_xy[other, 1] - y, range_m, out, uav, at)
            out[uav, at + 3] = association.load[other] / capacity
            out[uav, at + 4] = count_common(net.holds, node, net.closed, users + other, -1) / live
            out[uav, at + 5] = count_common(net.holds, users + other, net.closed, node, -1) / live
            if rank == 0 and physics.separation_m > 0:
                _bearing(
                    uavs_xy[other, 0] - x,
                    uavs_xy[other, 1] - y,
                    physics.separation_m,
                    out,
                    uav,
                    at_separation,
                )

        if world.batteries.full_j > 0:
            out[uav, SIZE], out[uav, SIZE + 1] = world.batteries.charge[uav], world.airborne[uav]
            dx, dy = nearest_depot(world.batteries, x, y)
            _bearing(dx, dy, range_m, out, uav, SIZE + 2)
        if blind:
            out[uav, at_sensing], out[uav, at_sensing + 1] = sensed / users, believed / users


@inline
def _messages_in_sight(world: World) -> int:
    """The live messages that UAVs and sensed users hold. The swarm cannot know of the others."""
    holds, users, step, count = world.network.holds, world.physics.users, world.progress[0].step, 0
    for word in range(holds.shape[1]):
        held = 0
        for node in range(len(holds)):
            if node >= users or world.knowledge.last_step[node] == step:
                held |= holds[node, word]
        count += popcount(held)
    return count


@inline
def _probe(
    association: Association,
    users_xy: Floats,
    uav: int,
    here_x: float,
    here_y: float,
    range_m: float,
    near: Ints,
    found: int,
    demand: Floats,
) -> float:
    """Sum, at each probe, the demand that would depend on this UAV. Returns the part that already does."""
    per_m, sole = 1 / range_m, 0.0
    for probe in range(_PROBES.shape[1]):
        demand[probe] = 0
    for k in range(found):
        user = near[k]
        mine = association.sole[user] * (association.server[user] == uav)
        weight = np.float32(1 - association.served[user] + mine)
        sole += mine
        if weight > 0:
            x = np.float32((users_xy[user, 0] - here_x) * per_m)
            y = np.float32((users_xy[user, 1] - here_y) * per_m)
            for probe in range(_PROBES.shape[1]):
                dx, dy = x - _PROBES[0, probe], y - _PROBES[1, probe]
                inside = np.float32(0.5) + (np.float32(1) - dx * dx - dy * dy) * np.float32(1 / PROBE_EDGE)
                inside = inside if inside > 0 else np.float32(0)
                demand[probe] += weight * (inside if inside < 1 else np.float32(1))
    return sole


@inline
def _nearest(
    xy: Floats, x: float, y: float, skip: int, near: Ints, found: int, best: Ints, squares: Floats
) -> int:
    """Put the nearest of `near[:found]` in `best`, in order; return their number."""
    count = 0
    for k in range(found):
        point = near[k]
        square = (xy[point, 0] - x) ** 2 + (xy[point, 1] - y) ** 2
        if point == skip or (count == NEAREST and square >= squares[NEAREST - 1]):
            continue
        count = min(count + 1, NEAREST)
        place = count - 1
        while place > 0 and squares[place - 1] > square:
            best[place], squares[place] = best[place - 1], squares[place - 1]
            place -= 1
        best[place], squares[place] = point, square
    return count


@inline
def _bearing(dx: float, dy: float, scale_m: float, out: Floats, uav: int, at: int) -> None:
    """An offset squeezed into the unit disc, and a closeness that is 1 on the spot and never 0."""
    shrink = 1 / (scale_m + np.sqrt(dx * dx + dy * dy))
    out[uav, at], out[uav, at + 1], out[uav, at + 2] = dx * shrink, dy * shrink, scale_m * shrink
