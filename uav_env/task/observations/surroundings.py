"""Who is near each UAV, and the demand that would depend on it a little way off."""

from typing import NamedTuple

import numpy as np

from uav_env.compiled import inline, kernel
from uav_env.compiled.arrays import Bools, Floats, Ints, unsigned
from uav_env.compiled.packed import Packed
from uav_env.compiled.points import points_within, sort_points
from uav_env.compiled.simd import choose
from uav_env.coverage.cell_model import CellModel
from uav_env.flight.compass import DIRECTIONS
from uav_env.network.prefetch import fetch_rows
from uav_env.task.observations.block import Strip, Survey
from uav_env.world.state import World

NEAREST = 3
_FEW_UAVS = 16
# Lengths, in cell ranges.
PROBE_STEPS = (0.25, 0.75, 1.5)
USER_SIGHT, UAV_SIGHT = 2.6, 4.0

HERE = len(DIRECTIONS) * len(PROBE_STEPS)  # the probe at the UAV itself; it is repeated to fill a vector
_PROBES = (
    np.concatenate([step * DIRECTIONS for step in PROBE_STEPS] + [0 * DIRECTIONS]).T.astype(np.float32).copy()
)


class Surroundings(NamedTuple):
    """A survey that several blocks share."""

    users: Ints  # (uavs, NEAREST) the nearest first, and then -1
    uavs: Ints  # likewise
    probes: (
        Floats  # (uavs, 2, probes) the demand that would depend on the UAV there; see `CellModel._serve_from`
    )
    sole: Floats  # (cells + 1,) the demand that does so now
    near: Ints  # scratch
    model: CellModel
    offsets: Floats  # (2, probes)


def _create(world: World) -> Surroundings:
    """Unfilled arrays of the world's size."""
    users, uavs = world.physics.users, world.physics.uavs
    return Surroundings(
        np.full((uavs, NEAREST), -1),
        np.empty((uavs, NEAREST), np.int64),
        np.empty((uavs, *_PROBES.shape), np.float32),
        np.empty(len(world.cells_xyz) + 1),
        np.empty(max(users, uavs) + 1, np.int64),
        Packed(world.components["cell"], methods=True),  # type: ignore[arg-type]
        _PROBES,
    )


@kernel
def _fill(strip: Strip) -> int:
    """For each UAV, probe the demand, and find the nearest users and flying UAVs."""
    world, around, users_xy, uavs_xy = strip.world, strip.survey, strip.sight.users_xy, strip.sight.uavs_xy
    user_grid = sort_points(users_xy, world.cells.longest_m)
    uav_grid = sort_points(uavs_xy, UAV_SIGHT * world.cells.longest_m)
    around.model._prepare(strip.sight, user_grid)
    _sum_sole(strip, user_grid.items)
    placed = uav_grid.start[uav_grid.side**2]
    for uav in range(strip.first_uav, strip.end_uav):
        x, y, range_m = uavs_xy[uav, 0], uavs_xy[uav, 1], world.cells.range_m[uav]
        around.model._serve_from(
            strip.sight, user_grid, uav, x, y, USER_SIGHT, around.offsets, around.probes[uav]
        )
        # The nearest are no farther than those that were so last time.
        reach_m = min(USER_SIGHT * range_m, _farthest_m(users_xy, x, y, around.users[uav]))
        found = points_within(user_grid, x, y, reach_m, around.near)
        _nearest(around.near, found, users_xy, x, y, np.inf, -1, None, around.users[uav])
        for user in around.users[uav]:  # a later block compares their buffers with the UAV's
            fetch_rows(world.network, max(user, 0))
        reach_m = UAV_SIGHT * range_m
        found, near = placed, uav_grid.items  # among so few, a search costs more than it saves
        if placed > _FEW_UAVS:
            found, near = points_within(uav_grid, x, y, reach_m, around.near), around.near
        _nearest(near, found, uavs_xy, x, y, reach_m, uav, world.airborne, around.uavs[uav])
    return 0


@inline
def _sum_sole(strip: Strip, users: Ints) -> None:
    """For each UAV, the demand of `users` that it serves and no other could."""
    association, sole = strip.sight.association, strip.survey.sole
    for uav in range(len(sole)):
        sole[uav] = 0.0
    for user in users:
        server = association.server[unsigned(user)]
        sole[unsigned(choose(server < 0, len(sole) - 1, server))] += association.sole[unsigned(user)]


@inline
def _farthest_m(xy: Floats, x: float, y: float, points: Ints) -> float:
    """A little more than the distance to the farthest of `points`, or infinity if one is missing or absent."""
    most = 0.0
    for rank in range(NEAREST):
        point = max(points[rank], 0)
        square = (xy[point, 0] - x) ** 2 + (xy[point, 1] - y) ** 2
        most = max(most, choose((points[rank] < 0) | np.isnan(square), np.inf, square))
    return np.sqrt(most) + 1e-3


@inline
def _nearest(
    near: Ints,
    found: int,
    xy: Floats,
    x: float,
    y: float,
    reach_m: float,
    skip: int,
    usable: Bools | None,
    best: Ints,
) -> None:
    """Put the nearest three of `near[:found]` in `best`, in order: those within reach, `usable` and not `skip`."""
    first = second = third = -1
    # Squares are not negative, so their bits sort as they do.
    least = middle = most = np.float64(reach_m * reach_m).view(np.int64) + 1
    for k in range(found):
        point = near[k]
        dx, dy = xy[unsigned(point), 0] - x, xy[unsigned(point), 1] - y
        square = np.float64(dx * dx + dy * dy).view(np.int64)
        if usable is not None:
            square = choose((point != skip) & usable[point], square, most)
        third = choose(square < middle, second, choose(square < most, point, third))
        second = choose(square < least, first, choose(square < middle, point, second))
        first = choose(square < least, point, first)
        most, middle, least = (
            min(most, max(square, middle)),
            min(middle, max(square, least)),
            min(least, square),
        )
    best[0], best[1], best[2] = first, second, third


SURROUNDINGS = Survey(_create, _fill)
