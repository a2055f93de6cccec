"""Keeping UAVs out of the no-fly zones, whatever the policy asks for."""

import json
from datetime import date as Date
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from uav_env.compiled.arrays import Floats
from uav_env.config.scenario import Scenario
from uav_env.flight.airspace import airspace_of
from uav_env.flight.compass import DIRECTIONS
from uav_env.flight.component import Component, Outset, Swarm, set_bearing
from uav_env.flight.edges import first_hit, nearest_point
from uav_env.flight.sliding import slide
from uav_env.parts.settings import Settings, setting


def _listed(value: Any) -> Any:
    """Nested lists, also from a command line's text or an array. None stands for an empty list."""
    if isinstance(value, str):
        try:
            value = json.loads(value)
        except (ValueError, RecursionError):
            raise ValueError("should be a list in square brackets") from None
    value = value.tolist() if hasattr(value, "tolist") else value
    return None if isinstance(value, list | tuple) and not value else value


def _day(value: Any) -> str | None:
    """A day as text, which is how the setting is stored. TOML gives a date."""
    try:
        return None if value is None else Date.fromisoformat(str(value)[:10]).isoformat()
    except ValueError:
        raise ValueError("should be a day, as in 2025-06-30") from None


Day = Annotated[str | None, BeforeValidator(_day)]
Polygons = Annotated[tuple[tuple[tuple[float, float], ...], ...] | None, BeforeValidator(_listed)]
Circles = Annotated[tuple[tuple[float, float, float], ...] | None, BeforeValidator(_listed)]


class FloodSettings(Settings):
    """Ground that is closed to people and open to UAVs, from a file, polygons and circles."""

    file: str | None = setting(None, "flooded ground: GeoJSON, KML, shapefile or GeoPackage")
    polygons_m: Polygons = setting(None, "flooded polygons, as [[[x, y], [x, y], [x, y], ...], ...]")
    circles_m: Circles = setting(None, "flooded circles, as [[x, y, radius], ...]")


class ZoneSettings(Settings):
    """No-fly zones from a file, polygons and circles, which all count together."""

    file: str | None = setting(None, "no-fly zones: GeoJSON, ED-269, ED-318, KML, shapefile or GeoPackage")
    date: Day = setting(None, "keep only the file's zones that are in force on this day, as in 2025-06-30")
    polygons_m: Polygons = setting(None, "no-fly polygons, as [[[x, y], [x, y], [x, y], ...], ...]")
    circles_m: Circles = setting(None, "no-fly circles, as [[x, y, radius], ...]")
    close_streets: bool = setting(False, "the no-fly zones are closed to people too, as a flood is")
    flood: FloodSettings = FloodSettings()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.date and not self.file:
            raise ValueError("zones.date picks among the zones of a file; set zones.file, or leave it out")
        if self.close_streets and not self.given:
            raise ValueError(
                "zones.close_streets is set, but there is no no-fly zone; give a flood in zones.flood"
            )
        return self

    @property
    def day(self) -> Date | None:
        """That of `date`."""
        return Date.fromisoformat(self.date) if self.date else None

    @property
    def given(self) -> bool:
        """Whether the scenario has any no-fly zones."""
        return bool(self.file or self.polygons_m or self.circles_m)


class NoFlyZones(Component):
    """A move that would enter a zone slides along its edge. Given paths were checked when they were read."""

    Options = ZoneSettings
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
