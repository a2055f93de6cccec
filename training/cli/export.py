"""`uav-env export`."""

import sys
from contextlib import redirect_stdout, suppress
from pathlib import Path
from typing import Annotated

from typer import Option
from uav_env.training.cli import options as shared
from uav_env.training.evaluation.terminal import progress_bar, say

from uav_env.config.named_scenarios import DEFAULT_SCENARIO
from uav_env.errors import InputError, unknown


def export(
    to: Annotated[str, Option(metavar="one|geojson", help="For the ONE simulator, or for a GIS.")],
    out: Annotated[
        Path, Option(metavar="PATH", help="A new or empty folder for the ONE, or a file for GeoJSON.")
    ],
    scenario: shared.ScenarioName = DEFAULT_SCENARIO,
    policy: shared.PolicyName = None,
    seed: shared.Seed = 0,
    sets: shared.Sets = None,
    users: shared.UsersFile = None,
    uav_paths: shared.PathsFile = None,
    messages: shared.MessagesFile = None,
    street_map: shared.MapFile = None,
    zones: shared.ZonesFile = None,
    as_json: shared.AsJson = False,
    origin: Annotated[
        str | None,
        Option(
            metavar="LON,LAT", help="For GeoJSON: the south-west corner of a scenario that is only in metres."
        ),
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace a GeoJSON file that exists.")] = False,
) -> None:
    """Write an episode for the ONE simulator or as GeoJSON, and print our metrics for it."""
    from uav_env.training.cli.run import print_result
    from uav_env.training.export.geojson import export_to_geojson
    from uav_env.training.export.one import export_to_one

    from uav_env.formats.one_settings import SETTINGS

    if to not in ("one", "geojson"):
        raise unknown("format", to, ["one", "geojson"])
    if to == "one" and (origin or overwrite):
        raise InputError("--origin and --overwrite are for --to geojson; leave them out")
    corner = _lon_lat(origin) if origin else None
    sets = shared.with_ground(sets, street_map, zones)
    inputs, spec, label = shared.episode_setup(scenario, policy, sets, users, uav_paths, messages)
    with redirect_stdout(sys.stderr), progress_bar("exporting", inputs.scenario.steps + 1) as advance:
        if to == "one":
            result = export_to_one(inputs, spec.make(), seed, out, advance)
        else:
            result = export_to_geojson(inputs, spec.make(), seed, out, advance, corner, overwrite)
    advice = f"; in the ONE's folder, run: ./one.sh -b 1 {out.resolve() / SETTINGS}"
    say(f"wrote {out}{advice if to == 'one' else ''}")
    print_result(result, inputs, label, seed, as_json)


def _lon_lat(text: str) -> tuple[float, float]:
    """The checked degrees of `--origin`."""
    with suppress(ValueError):
        longitude, latitude = map(float, text.split(","))
        if abs(longitude) <= 180 and abs(latitude) <= 90:
            return longitude, latitude
    raise InputError(f"--origin is {text!r}, but must be longitude,latitude in degrees, as in 26.95,60.53")
