"""The street map of a scenario, and the frame that it sets for everything else."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from uav_env.compiled.arrays import Floats
from uav_env.config.scenario import Scenario
from uav_env.config.seeds import Stream, generator
from uav_env.errors import InputError, TraceWarning, unknown, warn_once
from uav_env.formats.assembly import FAR_FROM_ORIGIN_M
from uav_env.formats.frames import MapFrame, corners
from uav_env.formats.maps import MAX_SIDE_M, loose_streets, read_map
from uav_env.formats.zones import load_flood, load_zones, zone_files, zones_degrees
from uav_env.geography import projection, valley
from uav_env.geography.cutting import cut, moved
from uav_env.geography.flooding import flooded
from uav_env.geography.terrain import Streets, Terrain, Zones
from uav_env.geography.town import NOMINAL_CENTRE, generate_town, random_town
from uav_env.mobility.trace import Frame, Trace
from uav_env.parts.kinds import MOBILITY_MODEL
from uav_env.world.given_places import given_places
from uav_env.world.given_users import NEAR_MAP_M

_SOURCES = ("map.file", "map.generate")
_ROAMING = MOBILITY_MODEL.built_in.keys() - {"fixed", "around"}
_SHAPES = ("zones.circles_m", "zones.polygons_m", "zones.flood.circles_m", "zones.flood.polygons_m")
_TWINS = {"positions_m": "positions_lon_lat", "positions_lon_lat": "positions_m"}


class GivenMap(NamedTuple):
    """A map that has been read or generated, and placed in metres."""

    streets: Streets  # in the frame
    frame: Frame
    side_m: float  # of the square that holds it
    notes: tuple[str, ...] = ()


def with_map(below: Mapping[str, Any], above: Mapping[str, Any]) -> dict[str, Any]:
    """The settings `below`, as they hold under a layer `above` that may name a map of its own, or positions in the other unit."""
    values = dict(below)
    for key, value in above.items():
        table, _, name = key.rpartition(".")
        if name in _TWINS and value is not None and str(value).lower() not in ("none", "null"):
            values.pop(f"{table}.{_TWINS[name]}", None)
    if any(_is_set(above.get(key)) for key in _SOURCES):
        values = {key: value for key, value in values.items() if key not in _SOURCES}
        if not _is_set(above.get("map.file")):
            values.pop("map.box", None)
        else:
            values.pop("map.anew", None)
    return values


def named_with_map(named: Mapping[str, Any], chosen: Mapping[str, Any]) -> dict[str, Any]:
    """A named scenario under a map that the user chose: its users take to the streets."""
    if not any(_is_set(chosen.get(key)) for key in _SOURCES):
        return with_map(named, chosen)
    values, model = with_map(named, chosen), named.get("users.model", "slaw")
    if model in _ROAMING and not any(named.get(key) for key in _SOURCES):
        values["users.model"] = "streets"
    own = named.get("map.generate")
    if own and chosen.get("map.generate") != own:  # its shapes were drawn for that map
        drawn = _SHAPES if values.get("zones.file") else (*_SHAPES, "zones.close_streets")
        values = {key: value for key, value in values.items() if key not in drawn}
        if stale := [
            key for key in values if key.endswith(".positions_m") and values[key] and key not in chosen
        ]:
            warn_once(
                f"{' and '.join(stale)}: chosen for the generated {own}, and not for this map; set your own"
            )
    return values


def _is_set(value: Any) -> bool:
    """Whether an unchecked value is there. A command line unsets one with "none"."""
    return bool(value) and str(value).lower() not in ("none", "null")


def load_map(scenario: Scenario, rng: np.random.Generator | None = None) -> GivenMap | None:
    """The scenario's map, with its south-west corner at the origin. With `rng`, a generated one is drawn anew."""
    settings, side_m = scenario.map, scenario.area_m
    placed = (settings.lon_lat[0], settings.lon_lat[1]) if settings.centre else None
    if settings.generate:
        is_town = settings.generate == "town"
        side_m = side_m if is_town else valley.SIDE_M
        frame = Frame(centre=placed or NOMINAL_CENTRE, shift_m=(side_m / 2, side_m / 2))
        if rng:
            return GivenMap(random_town(side_m, rng) if is_town else valley.random_valley(rng), frame, side_m)
        return GivenMap(generate_town(side_m) if is_town else valley.generate_valley(), frame, side_m)
    if not settings.file:
        return None
    streets, centre, notes, missing, grid = read_map(Path(settings.file), settings.bounds)
    notes = _warned(settings.file, missing) + notes
    if centre and placed:
        raise InputError(f"{settings.file} has its own place on the globe; leave out map.centre")
    low, high = streets.corners
    shift_m = np.where((low < 0) | (low > FAR_FROM_ORIGIN_M) | bool(centre), 0 - low, 0.0)
    if shift_m.any() and not centre:
        notes += (
            "the map is shifted by {:+.10g} m in x and {:+.10g} m in y, to lie in the area".format(*shift_m),
        )
    x, y = (shift_m + ((low + high) / 2 if placed else 0)).tolist()
    side_m = max(100, 100 * math.ceil((high + shift_m).max() / 100))
    frame = MapFrame(centre=centre or placed, shift_m=(x, y))
    frame.grid = grid
    return GivenMap(moved(streets, lambda xy: xy + shift_m), frame, side_m, notes)


def _warned(file: str, problems: Sequence[str]) -> tuple[str, ...]:
    """Give each of `problems` as a warning, and return them as notes."""
    for problem in problems:
        warnings.warn(f"{file}: {problem}", TraceWarning, stacklevel=2)
    return tuple(problems)


def side_for(given: GivenMap, scenario: Scenario) -> float:
    """The side of the area: that of trace.area, or else the map's, grown to hold fixed positions."""
    groups = scenario.user_groups
    for group in groups:
        if group.trace and group.trace_options.square:
            return group.trace_options.square[2]
    places = given_places(scenario).values()
    reach_m = max((np.max(one.points) for one in places if not one.in_degrees), default=0)
    degrees = [point for one in places if one.in_degrees for point in one.points]
    if degrees and given.frame.centre:
        xy = projection.project(np.array(degrees), given.frame.centre) + given.frame.shift_m
        by_m = 100 * np.ceil((-xy.min(axis=0) - 1e-6) / 100).clip(
            0
        )  # the map makes room in the west and south
        if max(by_m.max(), xy.max() - given.side_m) < NEAR_MAP_M:
            reach_m = max(reach_m, (np.maximum(xy.max(axis=0) - 1e-6, given.streets.corners[1]) + by_m).max())
    grows = scenario.map.generate != "town" and given.side_m < reach_m <= MAX_SIDE_M
    return 100 * math.ceil(reach_m / 100) if grows else given.side_m


def within_area(given: GivenMap, frame: Frame, area_m: float) -> GivenMap:
    """The map in the final `frame`, which trace.area or places beside the map may have shifted, and cut to the area."""
    by_m = np.subtract(frame.shift_m, given.frame.shift_m)
    streets = moved(given.streets, lambda xy: xy + by_m) if by_m.any() else given.streets
    if by_m.max() > 0:
        note = "the map is moved {:.0f} m east and {:.0f} m north; positions in metres count from the area's corner"
        given = given._replace(notes=(*given.notes, note.format(*by_m)))
    low, high = streets.corners
    if low.min() >= 0 and high.max() <= area_m:
        note = f"the map fills only {given.side_m:g} m of the area's {area_m:g} m"
        return GivenMap(streets, frame, area_m, (note,) * (area_m > given.side_m) + given.notes)
    streets = cut(streets, (0, 0, area_m, area_m))
    if not len(streets.segments):
        raise InputError(f"the map has no streets within the area, 0 to {area_m:g} m; leave area_m unset")
    note = f"the map is {given.side_m:g} m across, and is cut to the area, 0 to {area_m:g} m"
    return GivenMap(streets, frame, area_m, (note, *given.notes))


def check_street_users(scenario: Scenario) -> None:
    """Refuse, before any episode, a group on the streets that lacks a map or its goal."""
    names = [group.name for group in scenario.user_groups]
    for group in (group for group in scenario.user_groups if group.model == "streets" and not group.trace):
        if not scenario.map.given:
            raise InputError(
                f"{group.table}.model is streets, which needs a map; set map.file, or map.generate to town"
            )
        if (goal := group.settings.streets.to) and (goal not in names or goal == group.name):
            problem = (
                unknown("group", goal, names)
                if goal not in names
                else "a group cannot head for itself; name another"
            )
            raise InputError(f"{group.table}.streets.to: {problem}")


def check_on_map(scenario: Scenario, users: Mapping[str, Trace], paths: Mapping[str, Trace]) -> None:
    """Refuse files and positions in degrees that lie wholly beside the map."""
    named = [(group.trace, users[group.name]) for group in scenario.user_groups if group.trace]
    named += [(one.key, users[name]) for name, one in given_places(scenario).items() if one.in_degrees]
    for name, trace in named + [
        (fleet.paths, paths[fleet.name]) for fleet in scenario.uav_fleets if fleet.paths
    ]:
        low, high = corners([trace])
        if (away_m := np.hypot(*np.maximum(0, np.maximum(low - scenario.area_m, -high)))) > 1:
            raise InputError(
                f"{name} lies {away_m / 1000:,.{3 if away_m < 1000 else 1}f} km outside the area of the map; "
                "check that they are of one place, and the order of the coordinates, or set an area_m that holds both"
            )


def frame_of_zones(scenario: Scenario, area_is_set: bool) -> tuple[Frame, float]:
    """The frame with the zones and floods of files in the middle of the area, and a side that holds them."""
    degrees, side_m = zones_degrees(scenario), scenario.area_m
    assert degrees is not None
    centre = projection.centre_of(degrees)
    span_m = 2 * np.abs(projection.project(degrees, centre)).max()
    if not area_is_set and side_m < span_m <= MAX_SIDE_M:
        side_m = 100 * math.ceil(1.1 * span_m / 100)  # with room to fly around them
    return Frame(centre=centre, shift_m=(side_m / 2, side_m / 2)), side_m


def terrain_of(
    scenario: Scenario, given: GivenMap | None, frame: Frame, places: dict[str, Floats]
) -> tuple[Terrain, tuple[str, ...]]:
    """The map, the zones and the flood in `frame`, with the `places`, and what a user should know of them."""
    notes = given.notes if given else ()
    if (tables := zone_files(scenario)) and not frame.centre:
        if given:
            raise InputError(
                f"{tables[0]}.file is in degrees, and the map in metres; place the map on the globe with map.centre"
            )
        frame = frame_of_zones(scenario, True)[0]
        notes += (
            f"{tables[0]}.file is in degrees beside users in metres, so its zones go in the area's middle",
        )
    zones = load_zones(scenario, frame.centre, frame.shift_m)
    flood = load_flood(scenario, frame.centre, frame.shift_m, zones)
    streets = given.streets if given else None
    if streets:
        streets = _as_used(scenario, streets, flood)
        notes += _unused(scenario, streets)
    notes += (zones.notes if zones else ()) + (flood.notes if flood else ())
    return Terrain(streets, zones, frame.centre, frame.shift_m, flood, places), notes


def redrawn(scenario: Scenario, terrain: Terrain, seed: int) -> Terrain:
    """`terrain` with the generated map of `seed`. Zones, floods and given places stay where they are."""
    given = load_map(scenario, generator(seed, Stream.MAP))
    assert given
    given = within_area(given, Frame(centre=terrain.centre, shift_m=terrain.shift_m), scenario.area_m)
    return replace(terrain, streets=_as_used(scenario, given.streets, terrain.flood))


def _as_used(scenario: Scenario, streets: Streets, flood: Zones | None) -> Streets:
    """Closed where they are flooded, and with the parts that have people."""
    streets = flooded(streets, flood) if flood else streets
    return replace(streets, min_part_m=scenario.map.min_part_m) if scenario.map.parts == "all" else streets


def _unused(scenario: Scenario, streets: Streets) -> tuple[str, ...]:
    """Notes on the streets and buildings that are left without people."""
    notes: list[str] = []
    groups = [group for group in scenario.user_groups if not group.trace]
    modes = {group.streets.mode for group in groups if group.model == "streets"}
    drawn = {group.model for group in groups if not (group.positions_m or group.positions_lon_lat)}
    if "around" in drawn or ("fixed" in drawn and streets.water_wkb):
        modes.add(streets.any_mode)
    for mode in sorted(modes):
        people = "people on foot" if mode == "foot" else "people in cars"
        if scenario.map.parts == "all":
            network = streets.network(mode)
            notes.append(f"connected parts of the streets for {people}: {network.parts:,}")
            if len(network.unused_m):
                notes[-1] += (
                    f"; fragments left out, as they are shorter than map.min_part_m: {len(network.unused_m):,} "
                    f"({network.unused_m.sum():,.0f} m in all)"
                )
        elif scenario.map.file or streets.water_wkb:
            loose = [
                f"{problem}; to have people on each part, set map.parts to all"
                for problem in loose_streets(streets, mode)
            ]
            notes += _warned(scenario.map.file or f"the {scenario.map.generate}", loose)
        if streets.water_wkb and (lost := streets.buildings - streets.network(mode).buildings):
            notes.append(
                f"buildings left out for {people}, as water lies on them or before their street: "
                f"{lost:,} of {streets.buildings:,}"
            )
    return tuple(notes)
