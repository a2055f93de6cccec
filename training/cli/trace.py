"""`uav-env trace`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option
from uav_env.training.cli import options as shared
from uav_env.training.evaluation.terminal import print_table, say

import uav_env
from uav_env.config.named_scenarios import DEFAULT_SCENARIO
from uav_env.errors import InputError

if TYPE_CHECKING:
    from uav_env import Trace
    from uav_env.geography.terrain import Terrain

app = typer.Typer(
    help="Inspect, convert and generate mobility files.", no_args_is_help=True, rich_markup_mode=None
)

Source = Annotated[
    Path, Argument(metavar="FILE", help="A mobility file, or a folder of GPX or GeoLife files.")
]
Target = Annotated[
    Path,
    Argument(
        metavar="OUT", help="Ends in .movements, .ns_movements, .one or .csv, and then .gz if you like."
    ),
]
Format = Annotated[
    str | None,
    Option(
        "--format",
        metavar="F",
        help="bonnmotion, ns2, one, sumo, gpx, geolife or table. [default: by content]",
    ),
]
To = Annotated[
    str | None, Option("--to", metavar="F", help="bonnmotion, ns2, one or csv. [default: by the name]")
]
TraceSets = Annotated[
    list[str] | None,
    Option("--set", metavar="trace.KEY=VALUE", help="How to read it; see `list --settings`."),
]


def _options(name: str | None, sets: list[str] | None) -> dict[str, Any]:
    """The trace options that `--set` and `--format` give, without their prefix."""
    options = {key.removeprefix("trace."): value for key, value in shared.overrides(sets).items()}
    return options | ({"format": name} if name else {})


def _on_ground(file: Path, options: dict[str, Any], ground: dict[str, Any]) -> tuple[Trace, Terrain]:
    """The trace with the map and the zones, as `run` lines them up."""
    from uav_env.world.inputs import load_inputs

    settings = ground | {f"trace.{key}": value for key, value in options.items()}
    inputs = load_inputs(DEFAULT_SCENARIO, settings | {"users.trace": file, "duration_s": 10})
    for note in inputs.notes():
        say(f"note: {note}")
    return inputs.trace_of_users(0), inputs.at(0).terrain


@app.command()
def info(
    file: Source,
    as_json: shared.AsJson = False,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the tracks to a .png, .pdf or .svg.")
    ] = None,
    street_map: shared.MapFile = None,
    zones: shared.ZonesFile = None,
    name: Format = None,
    sets: TraceSets = None,
    overwrite: shared.Overwrite = False,
) -> None:
    """Print a file's format, users, times, extent, speeds and warnings."""
    from uav_env.training.cli.trace_info import describe, plot_trace

    ground = [
        pair for pair in shared.with_ground(sets, street_map, zones) if pair.startswith(("map.", "zones."))
    ]
    if ground and not plot:
        raise InputError("a map and zones are only drawn here; add --plot FILE")
    sets = [pair for pair in sets or [] if pair not in ground]
    trace, terrain = uav_env.load_trace(file, **_options(name, sets)), None
    facts = describe(trace)
    if plot:
        if ground:
            trace, terrain = _on_ground(file, _options(name, sets), shared.overrides(ground))
        plot_trace(trace, file.name, plot, overwrite, terrain)
        say(f"wrote {plot}")
    if as_json:
        print(json.dumps(facts, allow_nan=False))
        return
    warnings = facts.pop("warnings")
    rows = [[key, "–" if value is None else str(value).strip("[]")] for key, value in facts.items()]
    print_table(str(file), ["fact", "value"], rows + [["warning", warning] for warning in warnings])


@app.command()
def convert(
    file: Source,
    out: Target,
    to: To = None,
    name: Format = None,
    sets: TraceSets = None,
    overwrite: shared.Overwrite = False,
) -> None:
    """Write a mobility file in another format."""
    from uav_env.formats.traces import output_format

    to = output_format(out, to)
    _save(uav_env.load_trace(file, **_options(name, sets)), out, to, overwrite)


@app.command()
def generate(
    out: Target,
    scenario: shared.ScenarioName = DEFAULT_SCENARIO,
    seed: shared.Seed = 0,
    sets: shared.Sets = None,
    street_map: shared.MapFile = None,
    zones: shared.ZonesFile = None,
    to: To = None,
    overwrite: shared.Overwrite = False,
) -> None:
    """Write the users that a scenario has under a seed."""
    from uav_env.formats.traces import output_format
    from uav_env.world.inputs import load_inputs

    inputs = load_inputs(scenario, shared.overrides(shared.with_ground(sets, street_map, zones)))
    if inputs.users:
        raise InputError("this scenario's users come from a file; use `uav-env trace convert`")
    _save(inputs.trace_of_users(seed), out, output_format(out, to), overwrite)


def _save(trace: Trace, out: Path, to: str, overwrite: bool) -> None:
    """Write the trace, and say how it was changed and what the format cannot hold."""
    from uav_env.formats.traces import save_trace

    for warning in [*trace.notes(), *save_trace(trace, out, to, overwrite)]:
        say(f"note: {warning}")
    say(f"wrote {out}")
