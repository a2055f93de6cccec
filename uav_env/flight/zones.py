"""Keeping UAVs out of the no-fly zones, whatever the policy asks for."""

import numpy as np

from uav_env.compiled.arrays import Floats
from uav_env.config.scenario import Scenario
from uav_env.flight.airspace import airspace_of
from uav_env.flight.compass import DIRECTIONS
from uav_env.flight.component import Component, Outset, Swarm, set_bearing
from uav_env.flight.edges import first_hit, nearest_point
from uav_env.flight.sliding import slide


class NoFlyZones(Component):
    """A move that would enter a zone slides along its edge. Given paths were checked when they were read."""

    public, observed = ("_airspace",), "vsd"

    @classmethod
    def is_on(cls, scenario: Scenario) -> bool:
        return scenario.zones.given

    def setup(self, outset: Outset) -> None:
        self._airspace = airspace_of(outset.terrain.zones, outset.scenario.area_m)

    def steer(self, swarm: Swarm) -> None:
        xy, to_xy = swarm.xy, swarm.next_xy
        for uav in range(len(xy) if self._airspace.zone_count else 0):
            if swarm.steered[uav]:
                to_xy[uav, 0], to_xy[uav, 1] = slide(
                    self._airspace, xy[uav, 0], xy[uav, 1], to_xy[uav, 0], to_xy[uav, 1]
                )

    def recheck(self, swarm: Swarm) -> None:
        self.steer(swarm)

    def observe(self, swarm: Swarm, first: int, out: Floats) -> None:
        """The bearing of the nearest no-fly zone, and the closeness of the first zone in each of eight directions."""
        walls, side_m = self._airspace.walls, swarm.area_m
        for uav in range(first, first + len(out)):
            row, x, y, scale_m = out[uav - first], swarm.xy[uav, 0], swarm.xy[uav, 1], swarm.cell_range_m[uav]
            wall, at_x, at_y = nearest_point(walls, x, y, 0, 1)
            if wall >= 0:
                set_bearing(row, 0, at_x - x, at_y - y, scale_m)
            for k in range(len(DIRECTIONS)):
                dx, dy = DIRECTIONS[k, 0], DIRECTIONS[k, 1]
                to_border_m = min(
                    (side_m * (dx > 0) - x) / dx if dx else np.inf,
                    (side_m * (dy > 0) - y) / dy if dy else np.inf,
                )
                wall, share = first_hit(walls, x, y, x + to_border_m * dx, y + to_border_m * dy)
                if wall >= 0:
                    row[3 + k] = scale_m / (scale_m + share * abs(to_border_m))
