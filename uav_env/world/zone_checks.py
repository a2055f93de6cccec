"""What must hold between a scenario's no-fly zones and its UAVs."""

from collections.abc import Mapping

import numpy as np

from uav_env.config.resolved import UavFleet
from uav_env.config.scenario import Scenario
from uav_env.errors import InputError
from uav_env.flight.airspace import airspace_of
from uav_env.geography.terrain import Zones
from uav_env.geography.zones import shape_of
from uav_env.mobility.trace import Trace


def check_zones(scenario: Scenario, zones: Zones | None, paths: Mapping[str, Trace]) -> None:
    """Refuse `zones` that are too intricate to fly around, and `paths`, by fleet, that enter one."""
    if zones is None:
        return
    airspace_of(zones, scenario.area_m)
    for fleet in (fleet for fleet in scenario.uav_fleets if fleet.paths):
        _check_paths_avoid(zones, paths[fleet.name], fleet, scenario.step_s)


def _check_paths_avoid(zones: Zones, paths: Trace, fleet: UavFleet, step_s: float) -> None:
    """Refuse paths that enter a zone, as they are given or as they are flown: in one straight line a step."""
    import shapely

    inside = shape_of(zones).buffer(-1e-6)  # a path may follow an edge
    shapely.prepare(inside)
    for given in np.split(paths.waypoints, paths.starts[1:-1]):
        steps = np.floor(given[:, 0] / step_s)
        times_s = step_s * np.unique(np.r_[steps, steps + 1].clip(0))
        flown = np.column_stack([times_s, *(np.interp(times_s, given[:, 0], given[:, k]) for k in (1, 2))])
        for points, problem in (
            (given, "enters a no-fly zone; move the path or the zone"),
            (
                flown,
                "cuts into a no-fly zone, as a step is flown in one straight line; keep further off, or lower step_s",
            ),
        ):
            legs = np.stack([points[:, 1:], np.vstack([points[1:, 1:], points[-1:, 1:]])], axis=1)
            enters = shapely.intersects(inside, shapely.linestrings(legs))
            for leg in np.flatnonzero(enters | shapely.intersects_xy(inside, points[:, 1:]))[:1]:
                raise InputError(f"{fleet.paths}: after {points[leg, 0]:g} s the path {problem}")
