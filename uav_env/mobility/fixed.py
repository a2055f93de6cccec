"""Users who never move, such as shelters and base stations."""

import numpy as np

from uav_env.compiled.arrays import Floats
from uav_env.config.scenario import Scenario
from uav_env.errors import InputError
from uav_env.geography.terrain import Terrain, Zones
from uav_env.geography.zones import shape_of
from uav_env.mobility.trace import Trace
from uav_env.parts.part import Part

_DRAWS = 1000


class Fixed(Part):
    """Users stand at given positions, or else at random places, which on a map are on its streets."""

    def generate(self, scenario: Scenario, rng: np.random.Generator, terrain: Terrain | None = None) -> Trace:
        """One waypoint for each user. Positions in degrees must have been projected before."""
        users = scenario.users
        if users.positions_lon_lat:
            raise InputError("users.positions_lon_lat needs a frame; use Inputs.trace_of_users")
        if users.positions_m:
            return standing(np.array(users.positions_m))
        return standing(self.random_places(users.count, scenario.area_m, terrain or Terrain(), rng))

    @staticmethod
    def random_places(count: int, area_m: float, terrain: Terrain, rng: np.random.Generator) -> Floats:
        """(count, 2) on the streets, or without a map on any dry ground."""
        if terrain.streets:
            return terrain.streets.network(terrain.streets.any_mode).random_places(count, rng).xy
        return dry_points(count, 0, area_m, terrain.flood, rng)


def dry_points(
    count: int, low_m: float, high_m: float, flood: Zones | None, rng: np.random.Generator
) -> Floats:
    """(count, 2) uniform points outside `flood`, with x and y from `low_m` to `high_m`."""
    xy = low_m + (high_m - low_m) * rng.random((count, 2))
    if not flood:
        return xy
    import shapely

    water, wet = shape_of(flood), np.arange(count)
    shapely.prepare(water)
    for _ in range(_DRAWS):
        if not len(wet := wet[shapely.intersects_xy(water, xy[wet])]):
            return xy
        xy[wet] = rng.uniform(low_m, high_m, (len(wet), 2))
    raise InputError("too little ground is dry for random places; give users.positions_m, or raise area_m")


def standing(xy: Floats) -> Trace:
    """Users who stay at `xy`, (users, 2) in metres."""
    return Trace(np.arange(len(xy) + 1), np.column_stack([np.zeros(len(xy)), xy]))
