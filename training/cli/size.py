"""`uav-env size`."""

import json
from typing import Annotated

from typer import Exit, Option
from uav_env.training.cli import options as shared
from uav_env.training.cli.evaluating import Jobs, Out, Ray, Replays
from uav_env.training.defaults import DEFAULT_POLICY
from uav_env.training.evaluation.terminal import print_table, say

from uav_env.errors import InputError


def size(
    vary: Annotated[
        list[str], Option(metavar="KEY=LOW..HIGH", help="A numeric setting or policy option, and its range.")
    ],
    need: Annotated[
        list[str],
        Option(metavar='"METRIC>=VALUE"...', help="A bound on a column of the results, with >= or <=."),
    ],
    out: Out,
    scenario: shared.ScenarioName = "paper-slaw",
    policy: shared.PolicyName = None,
    users: shared.UsersFile = None,
    street_map: shared.MapFile = None,
    zones: shared.ZonesFile = None,
    sets: shared.Sets = None,
    step: Annotated[
        float | None,
        Option(metavar="X", help="The resolution. [default: 1 for a count, or 1 to 2% of the range]"),
    ] = None,
    episodes: Annotated[int, Option(metavar="N", help="Seeds for each value, at least 2.")] = 10,
    seed: Annotated[int, Option(metavar="N", min=0, help="The first seed.")] = 0,
    jobs: Jobs = None,
    ray: Ray = None,
    replays: Replays = False,
    as_json: shared.AsJson = False,
) -> None:
    """Find the smallest value of a setting that meets every need."""
    from uav_env.training.evaluation.results import REPORT
    from uav_env.training.sizing.size import find_answer

    if len(vary) > 1:
        raise InputError("size varies one setting; give --vary once, and fix the others with --set")
    setting, between = _range(vary[0])
    overrides = shared.overrides(shared.with_ground(sets, street_map, zones))
    overrides |= {"users.trace": users} if users else {}
    answer = find_answer(
        policy or DEFAULT_POLICY,
        setting,
        between,
        need,
        out,
        scenario,
        overrides,
        step,
        episodes,
        seed,
        jobs,
        ray,
        replays,
    )
    if as_json:
        print(json.dumps(answer.as_dict()))
    else:
        header, rows = answer.table()
        print_table(f"means of {episodes} episodes, with 95% intervals", header, rows, range(len(header)))
        print(answer.sentence())
    say(f"wrote {out / REPORT}")
    if answer.errors:
        raise Exit(1)


def _range(text: str) -> tuple[str, tuple[float, float]]:
    """The key and the two ends of KEY=LOW..HIGH. An end that is written as a whole number stays one."""
    key, _, span = text.partition("=")
    try:
        low, high = (
            int(end) if end.strip().lstrip("+-").isdigit() else float(end) for end in span.split("..")
        )
        if "..." not in span:  # 1...5 would be read as 1 and .5
            return key.strip(), (low, high)
    except ValueError:
        pass
    raise InputError(f"{text!r} is not a range; write KEY=LOW..HIGH, as in uavs.count=1..20")
