"""Options that several commands share."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option
from uav_env.training.defaults import DEFAULT_POLICY
from uav_env.training.evaluation.terminal import say

from uav_env.errors import InputError

if TYPE_CHECKING:
    from uav_env.training.evaluation.policy_spec import PolicySpec

    from uav_env.world.inputs import Inputs

VIDEO_FRAMES = 360
POLICY_HELP = "NAME[,option=value...], file.py:Class, or a trained model."

ScenarioName = Annotated[
    str, Option("--scenario", metavar="S", help="A name from `uav-env list`, or a TOML file.")
]
PolicyName = Annotated[
    str | None, Option("--policy", metavar="P", help=f"{POLICY_HELP} [default: {DEFAULT_POLICY}]")
]
Seed = Annotated[int, Option("--seed", metavar="N", min=0, help="Fixes users, messages, starts and routing.")]
Sets = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a setting; may be repeated.")
]
UsersFile = Annotated[
    Path | None, Option("--users", metavar="FILE", help="Take the users from a mobility file.")
]
PathsFile = Annotated[
    Path | None, Option("--uav-paths", metavar="FILE", help="Fly these paths in place of a policy.")
]
MessagesFile = Annotated[
    Path | None, Option("--messages", metavar="FILE", help="Take the traffic from a ONE event file.")
]
MapFile = Annotated[
    Path | None, Option("--map", metavar="FILE", help="A street map: OpenStreetMap, GeoJSON or WKT.")
]
ZonesFile = Annotated[Path | None, Option("--zones", metavar="FILE", help="No-fly zones: GeoJSON or ED-318.")]
Html = Annotated[
    Path | None, Option("--html", metavar="FILE", help="Write a web page that replays the episode, offline.")
]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object in place of the table.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace output files that exist.")]


def overrides(sets: list[str] | None) -> dict[str, Any]:
    """The KEY=VALUE pairs of `--set` as a dict. The values stay text."""
    from uav_env.training.evaluation.policy_spec import split_pair

    return dict(split_pair(pair, "a setting") for pair in sets or [])


def with_ground(sets: list[str] | None, street_map: Path | None, zones: Path | None) -> list[str]:
    """`sets`, with the settings that --map and --zones stand for."""
    files = {"map.file": street_map, "zones.file": zones}
    return [*(sets or []), *(f"{key}={path}" for key, path in files.items() if path)]


def episode_setup(
    scenario: str,
    policy: str | None,
    sets: list[str] | None,
    users: Path | None,
    paths: Path | None,
    messages: Path | None,
) -> tuple[Inputs, PolicySpec, str]:
    """The inputs, the policy and its label, from the options of `run`."""
    from uav_env.training.evaluation.policy_spec import PolicySpec

    from uav_env.world.inputs import load_inputs

    spec = PolicySpec.parse(policy or DEFAULT_POLICY)
    files = {"users.trace": users, "uavs.paths": paths, "dtn.messages": messages}
    inputs = load_inputs(scenario, overrides(sets) | {key: path for key, path in files.items() if path})
    for note in inputs.notes():
        say(f"note: {inputs.label}: {note}")
    if not inputs.all_on_paths:
        return inputs, spec, spec.label
    if spec.name not in ("idle", "none") and policy:
        raise InputError("the UAVs fly the given paths, so a policy has nothing to steer; leave out --policy")
    return (inputs, spec, "none") if spec.name == "none" else (inputs, PolicySpec("idle"), "given paths")
