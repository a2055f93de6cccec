"""Keeping UAVs apart by an artificial potential field, whatever the policy asks for.

A UAV flies further in a step than the separation, so the potential is of each pair's closest
approach within the step, and not of its present distance.
"""

import numpy as np

from uav_env.compiled import inline, routine
from uav_env.compiled.arrays import Bools, Floats, Ints
from uav_env.compiled.grid import enlarged
from uav_env.compiled.points import points_within, sort_points
from uav_env.config.bounds import MAX_AREA_M
from uav_env.config.scenario import Scenario
from uav_env.flight.component import Component, Outset, Sign, Swarm, set_bearing
from uav_env.parts.settings import Settings, setting

_FIELD = 1.25  # repulsion begins at this many separations
_SWIRL = 0.5  # a push to the right, without which two UAVs that meet head-on would both just stop
_ROUNDS = 12
_SIGHT = 4.0  # cell ranges


class Separation(Component):
    """Moves are bent away from other UAVs, and called off if that is not enough."""

    public, observed = ("separation_m",), "vs"

    class FleetOptions(Settings):
        separation_m: float = setting(
            0.0, "distance that UAVs keep from each other", ge=0, le=MAX_AREA_M, swarm_wide=True
        )
        avoid_collisions: bool = setting(
            True, "steer to keep it; if false, violations are only counted", swarm_wide=True
        )

    @classmethod
    def is_on(cls, scenario: Scenario) -> bool:
        return scenario.uavs.separation_m > 0

    @classmethod
    def unread_settings(cls, scenario: Scenario) -> dict[str, str]:
        return (
            {}
            if cls.is_on(scenario)
            else {"uavs.avoid_collisions": "UAVs keep no distance; set uavs.separation_m"}
        )

    def setup(self, outset: Outset) -> None:
        self.separation_m = outset.scenario.uavs.separation_m
        self.steers = outset.scenario.uavs.avoid_collisions & ~outset.nodes.on_paths
        self.too_close, self.violations = (
            np.zeros(1, np.int64),
            np.zeros(1, np.int64),
        )  # pairs: in this step, and in all

    def steer(self, swarm: Swarm) -> None:
        self.too_close[0] = keep_apart(swarm, self.separation_m, self.steers, True)

    def recheck(self, swarm: Swarm) -> None:
        self.too_close[0] = keep_apart(swarm, self.separation_m, self.steers, False)

    def arrive(self, swarm: Swarm) -> None:
        self.violations[0] += self.too_close[0]

    def observe(self, swarm: Swarm, first: int, out: Floats) -> None:
        """The bearing of the nearest UAV, at the scale of the distance to keep."""
        xy, near = swarm.xy, np.empty(len(swarm.xy) + 1, np.int64)
        grid = sort_points(xy, _SIGHT * swarm.cell_range_m.max())
        for uav in range(first, first + len(out)):
            least = np.inf
            for other in near[
                : points_within(grid, xy[uav, 0], xy[uav, 1], _SIGHT * swarm.cell_range_m[uav], near)
            ]:
                dx, dy = xy[other, 0] - xy[uav, 0], xy[other, 1] - xy[uav, 1]
                if other != uav and swarm.airborne[other] and dx * dx + dy * dy < least:
                    least = dx * dx + dy * dy
                    set_bearing(out[uav - first], 0, dx, dy, self.separation_m)

    def signs(self) -> list[Sign]:
        return [Sign("ring", "separation", [self.separation_m])]

    def metrics(self) -> dict[str, float | None]:
        return {"violations": int(self.violations[0])}


@inline
def _closest(swarm: Swarm, a: int, b: int) -> tuple[float, float, float, float]:
    """The share of the step at which a pair is closest, a's offset from b along the ground then, and their distance."""
    before, after = swarm.xy, swarm.next_xy
    x, y, z = before[a, 0] - before[b, 0], before[a, 1] - before[b, 1], swarm.height_m[a] - swarm.height_m[b]
    vx, vy = after[a, 0] - after[b, 0] - x, after[a, 1] - after[b, 1] - y
    vz = swarm.next_height_m[a] - swarm.next_height_m[b] - z
    share = min(max(-(x * vx + y * vy + z * vz) / max(vx * vx + vy * vy + vz * vz, 1e-18), 0.0), 1.0)
    x, y = x + share * vx, y + share * vy
    return share, x, y, np.hypot(np.hypot(x, y), z + share * vz)


@routine
def _near_pairs(xy: Floats, airborne: Bools, within_m: float) -> Ints:
    """(pairs, 2) the flying UAVs within `within_m` of each other, each pair once."""
    grid, near = sort_points(xy, within_m), np.empty(len(xy) + 1, np.int64)
    pairs, count = np.empty((16, 2), np.int64), 0
    for a in range(len(xy)):
        for k in range(points_within(grid, xy[a, 0], xy[a, 1], within_m, near)):
            if a < near[k] and airborne[a] and airborne[near[k]]:
                if count == len(pairs):
                    pairs = enlarged(pairs)
                pairs[count, 0], pairs[count, 1] = a, near[k]
                count += 1
    return pairs[:count]


@routine
def keep_apart(swarm: Swarm, separation_m: float, steers: Bools, bend: bool) -> int:
    """Change the moves of those that `steers` marks: `bend` them, or only call them off.

    Returns the number of pairs that still come too close.
    """
    before, after, speed_m_s, step_s, area_m = (
        swarm.xy,
        swarm.next_xy,
        swarm.speed_m_s,
        swarm.step_s,
        swarm.area_m,
    )
    field_m = _FIELD * separation_m
    fastest_m_s, steer = 0.0, False
    for uav in range(len(speed_m_s)):
        fastest_m_s, steer = max(fastest_m_s, speed_m_s[uav]), steer or steers[uav]
    pairs = _near_pairs(before, swarm.airborne, 2.02 * (fastest_m_s * step_s) + field_m)
    for _ in range(_ROUNDS if steer and bend else 0):
        for pair in range(len(pairs)):
            share, x, y, miss_m = _closest(swarm, pairs[pair, 0], pairs[pair, 1])
            if share == 0 or miss_m >= field_m:
                continue
            if np.hypot(x, y) < 1e-6:  # dead centre: any side will do
                x, y = (
                    before[pairs[pair, 1], 1] - before[pairs[pair, 0], 1],
                    before[pairs[pair, 0], 0] - before[pairs[pair, 1], 0],
                )
            push = (field_m - miss_m) / (2 * max(share, 0.2) * max(np.hypot(x, y), 1e-9))
            for side in range(2):
                uav, sign = pairs[pair, side], push * (1 - 2 * side)
                if not steers[uav]:
                    continue
                dx = after[uav, 0] - before[uav, 0] + sign * (x - _SWIRL * share * y)
                dy = after[uav, 1] - before[uav, 1] + sign * (y + _SWIRL * share * x)
                reach_m = speed_m_s[uav] * step_s
                scale = reach_m / max(np.hypot(dx, dy), reach_m)
                after[uav, 0] = min(max(before[uav, 0] + scale * dx, 0.0), area_m)
                after[uav, 1] = min(max(before[uav, 1] + scale * dy, 0.0), area_m)
    while True:  # a field gives no guarantee: pairs that it has not parted stand still, which is safe unless one is on a path
        violations, stopped = 0, False
        for pair in range(len(pairs)):
            share, x, y, miss_m = _closest(swarm, pairs[pair, 0], pairs[pair, 1])
            if miss_m < separation_m:
                violations += 1
                for side in range(2 if steer and share > 0 else 0):
                    uav = pairs[pair, side]
                    moves = after[uav, 0] != before[uav, 0] or after[uav, 1] != before[uav, 1]
                    if steers[uav] and (moves or swarm.next_height_m[uav] != swarm.height_m[uav]):
                        swarm.next_height_m[uav] = swarm.height_m[uav]
                        after[uav, 0], after[uav, 1], stopped = before[uav, 0], before[uav, 1], True
        if not stopped:
            return violations
