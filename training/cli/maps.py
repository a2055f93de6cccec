"""`uav-env map`."""

from __future__ import annotations

import json
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option
from uav_env.training.cli import options as shared
from uav_env.training.evaluation.terminal import print_table, say

from uav_env.errors import InputError

if TYPE_CHECKING:
    import numpy as np

    from uav_env.formats.maps import StreetMap
    from uav_env.formats.zone_file import ZoneFile

app = typer.Typer(help="Inspect street maps and no-fly zones.", no_args_is_help=True, rich_markup_mode=None)

_ROWS = {  # the format and the meaning
    "streets_km": (",.2f", "length of all streets"),
    "foot_km": (",.2f", "of the largest connected part for people on foot"),
    "car_km": (",.2f", "the same for cars"),
    "buildings": (",", "outlines"),
    "zones": (",", "no-fly zones"),
    "zones_km2": (",.4f", "the sum of their areas"),
    "width_m": (",.0f", "from west to east"),
    "height_m": (",.0f", "from south to north"),
    "longitude": (".5f", "of the middle"),
    "latitude": (".5f", "of the middle"),
}


@app.command()
def info(
    file: Annotated[Path, Argument(metavar="FILE", help="A street map, or a file of no-fly zones.")],
    box: Annotated[str | None, Option(metavar="W,S,E,N", help="Only this part of a street map.")] = None,
    as_json: shared.AsJson = False,
) -> None:
    """Print the length of a file's streets, its buildings and zones, and its size."""
    from uav_env.config.subjects.map import Map
    from uav_env.formats.maps import NoStreetsError, loose_streets, map_format, read_map
    from uav_env.formats.zone_file import read_zone_file
    from uav_env.parts.settings import build

    bounds = build(Map, {"file": str(file), "box": box}, prefix="map.").bounds
    facts: dict[str, Any] = dict.fromkeys(_ROWS, 0)
    try:
        found = read_map(file, bounds)
    except InputError as error:
        if box or map_format(file) != "shapes":
            raise
        try:
            zones: ZoneFile | None = read_zone_file(file)
        except InputError as second:
            raise (
                InputError(f"{error}. As zones: {second}") if isinstance(error, NoStreetsError) else error
            ) from None
        if not isinstance(error, NoStreetsError):
            say(f"note: it is no street map: {error}")
        notes, warnings = [], []
    else:
        zones = _zones_beside_streets(file) if not box and map_format(file) == "shapes" else None
        facts |= _of_streets(found)
        notes, warnings = [*found.notes], [*found.warnings]
        warnings += [problem for mode in ("foot", "car") for problem in loose_streets(found.streets, mode)]
    if zones:
        of_zones = _of_zones(zones)
        facts |= {key: of_zones[key] for key in ("zones", "zones_km2")} if facts["streets_km"] else of_zones
        notes += zones.notes
        warnings += [
            *zones.warnings,
            *(
                f"a zone is left out, and would stop a run that it lies in: {why}"
                for _, why in zones.broken[:5]
            ),
        ]
    for kind, remarks in (("warning", warnings), ("note", notes)):
        for remark in dict.fromkeys(remarks):
            say(f"{kind}: {remark}")
    if as_json:
        print(json.dumps(facts, allow_nan=False))
    else:
        rows = [
            [key, format(facts[key], form), about]
            for key, (form, about) in _ROWS.items()
            if facts[key] is not None
        ]
        print_table(file.name, ["fact", "value", "meaning"], rows, right=[1])


def _zones_beside_streets(path: Path) -> ZoneFile | None:
    """Those shapes of a street map that could be zones, and are not its buildings or squares."""
    from uav_env.formats.features import read_features
    from uav_env.formats.maps.shapes import MAX_BYTES
    from uav_env.formats.maps.tags import tags_of
    from uav_env.formats.zone_file import zones_in

    file = read_features(path, MAX_BYTES)
    file.features = [
        one
        for one in file.features
        if one.geometry
        and "LineString" not in str(one.geometry.get("type"))
        and not tags_of(one.properties)[0].keys() & {"building", "highway"}
    ]
    try:
        return zones_in(file)
    except InputError:
        return None


def _of_streets(found: StreetMap) -> dict[str, Any]:
    """A map's lengths, in all and as connected for each mode, its buildings and its extent."""
    import numpy as np

    streets = found.streets
    facts = {"streets_km": streets.length_m / 1000, "buildings": streets.buildings}
    for mode in ("foot", "car"):
        with suppress(InputError):  # it has no street for that mode
            facts[f"{mode}_km"] = streets.network(mode).length_m / 1000
    return facts | _extent(np.array(streets.corners), found.centre)


def _of_zones(file: ZoneFile) -> dict[str, Any]:
    """The number, area and extent of a file's zones."""
    from uav_env.geography.projection import centre_of, project

    centre = centre_of(file.degrees)
    facts = {"zones": len(file.zones), "zones_km2": sum(file.areas_m2()) / 1e6}
    return facts | _extent(project(file.degrees, centre), centre)


def _extent(xy: np.ndarray, centre: tuple[float, float] | None) -> dict[str, Any]:
    """The width and height of the points, and where on the globe their centre is, if that is known."""
    import numpy as np

    values = [*np.ptp(xy[np.isfinite(xy).all(axis=1)], axis=0).tolist(), *(centre or (None, None))]
    return dict(zip(("width_m", "height_m", "longitude", "latitude"), values))
