"""`uav-env trace`."""

import json
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option
from uav_env.training.cli import options as shared
from uav_env.training.cli.trace_info import describe, plot_trace
from uav_env.training.evaluation.terminal import print_table, say

from uav_env import InputError, Trace, load_trace
from uav_env.config.scenario import DEFAULT_SCENARIO
from uav_env.formats.traces import output_format, save_trace
from uav_env.world.inputs import load_inputs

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


def _load(file: Path, name: str | None, sets: list[str] | None) -> Trace:
    options = {key.removeprefix("trace."): value for key, value in shared.overrides(sets).items()}
    return load_trace(file, **options | ({"format": name} if name else {}))


@app.command()
def info(
    file: Source,
    as_json: shared.AsJson = False,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the tracks to a .png, .pdf or .svg.")
    ] = None,
    name: Format = None,
    sets: TraceSets = None,
    overwrite: shared.Overwrite = False,
) -> None:
    """Print a file's format, users, times, extent, speeds and warnings."""
    trace = _load(file, name, sets)
    facts = describe(trace)
    if plot:
        plot_trace(trace, file.name, plot, overwrite)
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
    to = output_format(out, to)
    _save(_load(file, name, sets), out, to, overwrite)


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
    inputs = load_inputs(scenario, shared.overrides(shared.with_ground(sets, street_map, zones)))
    if inputs.users:
        raise InputError("this scenario's users come from a file; use `uav-env trace convert`")
    _save(inputs.trace_of_users(seed), out, output_format(out, to), overwrite)


def _save(trace: Trace, out: Path, to: str, overwrite: bool) -> None:
    for warning in [*trace.notes(), *save_trace(trace, out, to, overwrite)]:
        say(f"note: {warning}")
    say(f"wrote {out}")
