"""The positions that settings give: of groups, of settlements and of depots."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uav_env.compiled.arrays import Floats
from uav_env.config.scenario import Scenario
from uav_env.config.subjects.users import PLACED_MODELS
from uav_env.errors import InputError
from uav_env.flight.batteries import Batteries, starts_at_depots
from uav_env.geography import projection
from uav_env.mobility.fixed import standing
from uav_env.mobility.trace import Frame, Trace

DEPOTS = "[depots]"  # beside the names of groups, none of which can be this


class GivenPlaces(NamedTuple):
    """One table's positions, as they were written."""

    table: str
    points: tuple[tuple[float, float], ...]
    in_degrees: bool
    radius_m: float = 0.0  # of the ground that is used around each

    @property
    def key(self) -> str:
        """The dotted name of the setting."""
        return f"{self.table}.positions_{'lon_lat' if self.in_degrees else 'm'}"

    def named(self, index: int) -> str:
        """The start of a sentence about one of them."""
        return f"{self.key} has {list(self.points[index])}"

    def as_trace(self, with_room: bool) -> Trace:
        """Those in degrees are projected around their own centre. Two more points may mark the room that they need."""
        if not self.in_degrees:
            return standing(np.array(self.points))
        centre = projection.centre_of(np.array(self.points))
        xy = projection.project(np.array(self.points), centre)
        if with_room and self.radius_m:
            xy = np.vstack([xy, xy.min(axis=0) - self.radius_m, xy.max(axis=0) + self.radius_m])
        return replace(standing(xy), frame=Frame(centre=centre))


def given_places(scenario: Scenario) -> dict[str, GivenPlaces]:
    """All positions that have an effect, by the name of their group, or `DEPOTS`."""
    tables = [
        (group.name, group.table, group.settings, group.around.radius_m if group.model == "around" else 0.0)
        for group in scenario.user_groups
        if group.model in PLACED_MODELS and not group.trace
    ]
    tables += [(DEPOTS, "depots", scenario.depots, 0.0)] * (
        Batteries.is_on(scenario) or starts_at_depots(scenario)
    )
    return {
        name: GivenPlaces(table, points, not settings.positions_m, radius_m)
        for name, table, settings, radius_m in tables
        if (points := settings.positions_m or settings.positions_lon_lat)
    }


def places_in_area(scenario: Scenario, traces: Mapping[str, Trace]) -> dict[str, Floats]:
    """(places, 2) in the frame, by table, from the `traces` of `read_users`. One outside the area is refused."""
    found = {}
    for name, given in given_places(scenario).items():
        found[given.table] = xy = traces[name].waypoints[: len(given.points), 1:].copy()
        for index in np.flatnonzero(((xy < -1e-6) | (xy > scenario.area_m + 1e-6)).any(axis=1))[:1]:
            there = " (at x = {:.0f} m, y = {:.0f} m)".format(*xy[index])
            there *= tuple(xy[index]) != given.points[index]
            fix = "move it, or set area_m"
            if not given.in_degrees and xy[index].min() < 0:
                fix = "metres count from its south-west corner, so move it, or give positions_lon_lat"
            raise InputError(
                f"{given.named(index)}{there}, outside the area, 0 to {scenario.area_m:g} m; {fix}"
            )
    return found
