"""A scenario's no-fly zones and floods, from its file and its settings, in its own metres."""

import warnings
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from uav_env.compiled.arrays import Floats
from uav_env.config.nodes import node_table
from uav_env.config.scenario import Scenario
from uav_env.errors import InputError, TraceWarning
from uav_env.formats.zone_file import MAX_RADIUS_M, ZoneFile, read_zone_file
from uav_env.formats.zone_rules import CEILING_M
from uav_env.geography.projection import centre_of, distance_m, project, unproject
from uav_env.geography.terrain import Zones
from uav_env.geography.zones import around_circle, polygon_of, polygons_in, shape_of, zones_of

MAX_CORNERS = 20_000  # within the area
MAX_FLOOD_CORNERS = 500_000
NO_FLY, FLOOD = "zones", "zones.flood"  # the tables of their settings
_RIM = 0.05  # of the area's side: zones are kept this far beyond its border
_STRAIGHT_DEGREES = 0.01  # an edge this long bends by a few centimetres when it is projected
_LEAST_ROOM_M = 1.0


def zone_files(scenario: Scenario) -> list[str]:
    """Those of the two tables that name a file."""
    return [table for table in (NO_FLY, FLOOD) if attrgetter(table)(scenario).file]


def zones_degrees(scenario: Scenario) -> Floats | None:
    """(corners, 2) longitudes and latitudes of the zones and floods in files, or None without any."""
    found = [_file(scenario, table).degrees for table in zone_files(scenario)]
    return np.concatenate(found) if found else None


def _file(scenario: Scenario, table: str) -> ZoneFile:
    """The zones in the file of `table`. No-fly zones are those that hold for the scenario's UAVs."""
    if table == FLOOD:
        return read_zone_file(Path(scenario.zones.flood.file))
    highest_m = node_table(scenario).heights.highest_m
    ceiling_m = float(np.where(highest_m > 0, highest_m, CEILING_M).max())
    return read_zone_file(Path(str(scenario.zones.file)), ceiling_m, scenario.zones.day)


def load_flood(
    scenario: Scenario, centre: tuple[float, float] | None, shift_m: tuple[float, float], no_fly: Zones | None
) -> Zones | None:
    """All ground that is closed to people, or None: the flood, and under `zones.close_streets` the `no_fly` zones."""
    flood = load_zones(scenario, centre, shift_m, FLOOD)
    if no_fly and scenario.zones.close_streets:
        both = [no_fly, flood] if flood else [no_fly]
        joined = shape_of(no_fly).union(shape_of(both[-1]))
        flood = zones_of(joined, sum(one.count for one in both), flood.notes if flood else ())
    return flood if flood and len(flood.xy) else None


def load_zones(
    scenario: Scenario, centre: tuple[float, float] | None, shift_m: tuple[float, float], table: str = NO_FLY
) -> Zones | None:
    """The zones of `table`, joined and cut to the area, or None if there are none.

    A file is projected about `centre` and moved by `shift_m`. Without a `centre` it lies in the middle of the area.
    """
    settings, most = attrgetter(table)(scenario), MAX_CORNERS if table == NO_FLY else MAX_FLOOD_CORNERS
    if not (settings.file or settings.polygons_m or settings.circles_m):
        return None
    import shapely

    side_m, notes = scenario.area_m, list[str]()
    area = shapely.box(0, 0, side_m, side_m)
    surroundings = area.buffer(max(_RIM * side_m, 10.0), join_style="mitre")
    shapes, zones = _of_settings(settings, table), "zones" if table == NO_FLY else f"zones of {table}"
    near = [shape for shape in shapes if shape.intersects(area)]
    if shapes and not near and not settings.file:
        raise InputError(
            f"all {zones} lie outside the area, 0 to {side_m:g} m; the nearest is "
            f"{shapely.distance(shapes, area).min():,.0f} m from it. Move them, or raise area_m"
        )
    if len(near) < len(shapes):
        notes.append(f"{zones} left out, as they lie outside the area: {len(shapes) - len(near)}")
    if settings.file:
        near += _of_file(scenario, table, centre, np.array(shift_m), area, surroundings, notes)
    parts = [part for shape in shapely.intersection(near, surroundings) for part in polygons_in(shape)]
    if (corners := int(shapely.get_num_coordinates(parts).sum())) <= most:
        joined = shapely.union_all(parts)
        corners = int(shapely.get_num_coordinates(joined))
    if corners > most:
        raise InputError(
            f"the {zones} have {corners:,} corners in the area, past the limit of {most:,}; simplify them"
        )
    if table == NO_FLY and area.difference(joined).buffer(-min(_LEAST_ROOM_M, side_m / 10)).is_empty:
        problem = "the no-fly zones cover the whole area, so no UAV can fly; leave some out, or raise area_m"
        raise InputError("; ".join([problem, *(note for note in notes if "are kept" in note)]))
    return zones_of(joined, len(near), notes)


def _of_settings(settings: Any, table: str) -> list[Any]:
    """The polygons of a table's `polygons_m` and `circles_m`, checked."""
    shapes = []
    for number, corners in enumerate(settings.polygons_m or (), 1):
        shapes.append(polygon_of([np.array(corners).reshape(-1, 2)], f"zone {number} of {table}.polygons_m"))
        if np.abs(corners).max() > 1e9:
            raise InputError(f"zone {number} of {table}.polygons_m has a corner beyond the limit of 1e9 m")
    for number, (x, y, radius_m) in enumerate(settings.circles_m or (), 1):
        about = f"zone {number} of {table}.circles_m"
        if not 0.001 <= radius_m <= MAX_RADIUS_M:
            raise InputError(f"{about} has the radius {radius_m:g}, but needs 0.001 to {MAX_RADIUS_M:,.0f} m")
        angles, reach_m = around_circle(radius_m)
        shapes.append(
            polygon_of([(x, y) + reach_m * np.column_stack([np.cos(angles), np.sin(angles)])], about)
        )
    return shapes


def _of_file(
    scenario: Scenario,
    table: str,
    centre: tuple[float, float] | None,
    shift_m: Floats,
    area: Any,
    surroundings: Any,
    notes: list[str],
) -> list[Any]:
    """Those of the file's zones that reach into the area. It adds to `notes`."""
    import shapely
    from shapely.affinity import translate

    path, file = attrgetter(table)(scenario).file, _file(scenario, table)
    if centre is None:
        centre, shift_m = centre_of(file.degrees), np.array(area.centroid.coords[0])
    rim = unproject(shapely.get_coordinates(surroundings.segmentize(area.length / 64)) - shift_m, centre)
    rim[:, 0] = centre[0] + (rim[:, 0] - centre[0] + 180) % 360 - 180
    window, near = shapely.box(*rim.min(axis=0), *rim.max(axis=0)), []
    windows = shapely.union_all([translate(window, turn) for turn in (-360, 0, 360)])
    for box, problem in file.broken:
        if box.intersects(windows):
            raise InputError(problem)
    for index in np.flatnonzero(shapely.intersects(file.zones, windows)):
        # Only what is near is projected, as the projection fails on the far side of the globe.
        cut = shapely.segmentize(polygons_in(file.zones[index].intersection(windows)), _STRAIGHT_DEGREES)
        flat = shapely.transform(cut, lambda degrees: project(degrees, centre) + shift_m)
        if (shape := shapely.union_all(shapely.make_valid(flat))).intersects(area):
            near.append(shape)
    if not near and not shapely.intersects(file.lifted, windows).any():
        middle = unproject(np.array(area.centroid.coords) - shift_m, centre)[0]
        corner = min(file.degrees[:: 1 + len(file.degrees) // 2000], key=lambda at: distance_m(middle, at))
        raise InputError(
            f"all zones of {path} lie outside the area: the nearest is {distance_m(middle, corner) / 1000:,.1f} km "
            f"from its middle, at longitude {middle[0]:.4f} and latitude {middle[1]:.4f}; check that the files "
            "are of one place, with longitude first"
        )
    for warning in file.warnings:
        warnings.warn(f"{path}: {warning}", TraceWarning, stacklevel=2)
    notes += [f"{table}.file: {note}" for note in (*file.warnings, *file.notes)]
    if file.broken:
        notes.append(
            f"{table}.file: broken zones left out, as they lie outside the area: {len(file.broken)} ({file.broken[0][1]})"
        )
    if len(near) < len(file.zones):
        notes.append(
            f"{table}.file: zones left out, as they lie outside the area: {len(file.zones) - len(near)}"
        )
    return near
