"""Users who never move, such as shelters and base stations."""

import numpy as np

from uav_env.compiled.arrays import Floats
from uav_env.config.scenario import Scenario
from uav_env.errors import InputError
from uav_env.geography.terrain import Terrain
from uav_env.mobility.trace import Trace
from uav_env.parts.part import Part


class Fixed(Part):
    """Users stand at given positions, or else at random places, which on a map are on its streets."""

    def generate(self, scenario: Scenario, rng: np.random.Generator, terrain: Terrain | None = None) -> Trace:
        """One waypoint for each user. Positions in degrees must have been projected before."""
        users = scenario.users
        if users.positions_lon_lat:
            raise InputError("users.positions_lon_lat needs a frame; use Inputs.trace_of_users")
        if users.positions_m:
            return standing(np.array(users.positions_m))
        if terrain and terrain.streets:
            network = terrain.streets.network("foot" if terrain.streets.by_foot.any() else "car")
            return standing(network.random_places(users.count, rng).xy)
        return standing(scenario.area_m * rng.random((users.count, 2)))


def standing(xy: Floats) -> Trace:
    """Users who stay at `xy`, (users, 2) in metres."""
    return Trace(np.arange(len(xy) + 1), np.column_stack([np.zeros(len(xy)), xy]))
