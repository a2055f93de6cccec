"""`uav-env export`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

from typer import Option
from uav_env.training.cli import options as shared
from uav_env.training.cli.run import print_result
from uav_env.training.evaluation.terminal import progress_bar, say
from uav_env.training.export.one import export_to_one

from uav_env.config.errors import unknown
from uav_env.config.scenario import DEFAULT_SCENARIO
from uav_env.formats.one_settings import SETTINGS


def export(
    to: Annotated[str, Option(metavar="one", help="The simulator to write for.")],
    out: Annotated[Path, Option(metavar="DIR", help="A new or empty folder.")],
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
) -> None:
    """Write an episode for the ONE simulator, and print our metrics for it."""
    if to != "one":
        raise unknown("simulator", to, ["one"])
    sets = shared.with_ground(sets, street_map, zones)
    inputs, spec, label = shared.episode_setup(scenario, policy, sets, users, uav_paths, messages)
    with redirect_stdout(sys.stderr), progress_bar("exporting", inputs.scenario.steps + 1) as advance:
        result = export_to_one(inputs, spec.make(), seed, out, advance)
    say(f"wrote {out}; in the ONE's folder, run: ./one.sh -b 1 {out.resolve() / SETTINGS}")
    print_result(result, inputs, label, seed, as_json)
