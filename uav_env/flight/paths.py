"""UAVs that fly given paths in place of their actions."""

import numpy as np

from uav_env.compiled.arrays import Floats
from uav_env.config.scenario import TICKS_PER_S, Scenario
from uav_env.flight.component import Component, Outset, Swarm
from uav_env.mobility.trace import locate, unread_legs
from uav_env.parts.settings import Settings, setting


class Paths(Component):
    """One that is absent from its path is off the air, and waits where it was last or will first be."""

    class FleetOptions(Settings):
        paths: str | None = setting(None, "file of paths to fly in place of the actions")

    @classmethod
    def is_on(cls, scenario: Scenario) -> bool:
        return any(fleet.paths for fleet in scenario.uav_fleets)

    def setup(self, outset: Outset) -> None:
        assert outset.paths
        self.starts, self.waypoints = outset.paths.starts, outset.paths.waypoints
        self.uavs, self.grounded = np.flatnonzero(outset.nodes.on_paths), outset.grounded
        self.cursor, self.legs = self.starts[:-1].copy(), unread_legs(len(self.uavs))
        self.places, self.ticks = np.empty((len(self.uavs), 2)), outset.scenario.ticks_per_step

    def begin(self, swarm: Swarm) -> None:
        for k in range(len(self.uavs)):
            for row in range(self.starts[k + 1] - 1, self.starts[k] - 1, -1):
                if not np.isnan(self.waypoints[row, 1]):
                    swarm.xy[self.uavs[k], 0], swarm.xy[self.uavs[k], 1] = (
                        self.waypoints[row, 1],
                        self.waypoints[row, 2],
                    )
        self._follow(swarm, 0, swarm.xy)

    def steer(self, swarm: Swarm) -> None:
        self._follow(swarm, swarm.steps_done[0] + 1, swarm.next_xy)

    def arrive(self, swarm: Swarm) -> None:
        for k in range(len(self.uavs)):
            uav = self.uavs[k]
            swarm.airborne[uav] = not (np.isnan(self.places[k, 0]) or self.grounded or swarm.lost[uav])

    def _follow(self, swarm: Swarm, step: int, xy: Floats) -> None:
        """Put into `xy` where the paths are after `step`."""
        locate(
            self.starts, self.waypoints, step * self.ticks / TICKS_PER_S, self.cursor, self.legs, self.places
        )
        for k in range(len(self.uavs)):
            uav = self.uavs[k]
            swarm.airborne[uav] &= not np.isnan(self.places[k, 0])
            stays = np.isnan(self.places[k, 0]) or swarm.lost[uav]
            for axis in range(2):
                xy[uav, axis] = swarm.xy[uav, axis] if stays else self.places[k, axis]
