"""Learning methods: each is several training runs, and a run may have checkpoints."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from uav_env.training.evaluation.evaluate import listed
from uav_env.training.evaluation.policy_spec import PolicySpec, split_pair
from uav_env.training.evaluation.results import MANIFEST, read_manifest

from uav_env import InputError

CHECKPOINTS = 5  # points of a learning curve, unless the user says


class _Stage(NamedTuple):
    """A run at one point of its training."""

    policy: Any
    world_steps: int | None  # None if the run does not say


def parse_methods(texts: Sequence[str]) -> dict[str, list[str]]:
    """From the texts of `--method NAME=RUN,RUN,...`. A part such as `temperature=1` is an option of the run before it."""
    methods: dict[str, list[str]] = {}
    for text in texts:
        if "=" not in text:
            raise InputError(f"{text!r} is not a method; write NAME=RUN,RUN,...")
        name, parts = split_pair(text, "a method")
        if name in methods:
            raise InputError(f"the method {name} is given twice; list all its runs in one --method")
        runs = methods[name] = []
        for part in filter(None, map(str.strip, parts.split(","))):
            if runs and re.match(r"\w+=", part) and not os.path.exists(part):
                runs[-1] += f",{part}"
            else:
                runs.append(part)
    return methods


def plan_methods(
    methods: Mapping[str, Sequence[Any]], budget: int | None, checkpoints: int | None
) -> tuple[list[Any], dict[str, list[dict[str, Any]]]]:
    """The policies to fly, and for each method the points of its curve, of which the last is its result.

    A point has each run's label in `runs`, and its training so far in `world_steps`.
    """
    for name, value in (("budget", budget), ("checkpoints", checkpoints)):
        if value is not None and not (isinstance(value, int) and value >= 1):
            raise InputError(f"{name} is {value!r}, but must be a whole number, 1 or more")
        if value is not None and not methods:
            raise InputError(f"{name} applies to training runs; give some with --method NAME=RUN,RUN,...")
    policies, described = [], {}
    for name, runs in methods.items():
        if not isinstance(name, str) or not listed(runs):
            raise InputError(f"the method {name!r} needs a name and at least one run, as in NAME=RUN,RUN,...")
        histories = [_stages(run, budget) for run in listed(runs)]
        if (checkpoints or 1) > 1 and min(map(len, histories)) == 1:
            raise InputError(
                f"a run of {name} has no earlier checkpoint for a curve; give folders of uav-env train, "
                "or leave out --checkpoints"
            )
        count = min(checkpoints or CHECKPOINTS, *map(len, histories))
        points = [
            [stages[len(stages) * number // count - 1] for stages in histories]
            for number in range(1, count + 1)
        ]
        policies += [stage.policy for point in points for stage in point]
        specs = [[PolicySpec.of(stage.policy) for stage in point] for point in points]
        models = [(spec.content, str(spec.options)) for spec in specs[-1] if spec.content]
        if len(set(models)) < len(models):
            raise InputError(f"two runs of {name} hold the same model; train each with a --seed of its own")
        described[name] = [
            {"runs": [spec.label for spec in row], "world_steps": [stage.world_steps for stage in point]}
            for row, point in zip(specs, points)
        ]
    return policies, described


def _stages(run: Any, budget: int | None) -> list[_Stage]:
    """The checkpoints of a training folder that lie within `budget`, in order. Any other run is one stage."""
    name, comma, options = str(run).partition(",") if isinstance(run, str | Path) else ("", "", "")
    saved = sorted(
        (int(match[1]), path)
        for path in (Path(name, "checkpoints").glob("step_*.npz") if name else ())
        if (match := re.fullmatch(r"step_(\d+)", path.stem))
    )
    rate = _world_steps_per_decision(Path(name)) if saved else None
    if rate is None:
        if budget:
            raise InputError(
                f"{run} does not say how long it trained, so no budget can be held; leave that out"
            )
        return [_Stage(run, None)]
    stages = [_Stage(f"{path}{comma}{options}", round(decisions * rate)) for decisions, path in saved]
    stages[-1] = stages[-1]._replace(policy=run)  # the folder's model is its last checkpoint
    within = [stage for stage in stages if (stage.world_steps or 0) <= (budget or float("inf"))]
    if not within:
        raise InputError(
            f"the first checkpoint of {name} is at {stages[0].world_steps:,} world-steps, beyond the budget of {budget:,}"
        )
    return within


def _world_steps_per_decision(folder: Path) -> float | None:
    """Unless they say otherwise, trainers count the decisions of single UAVs, and fly equally many worlds of each scenario."""
    if not (folder / MANIFEST).exists():
        return None
    try:
        manifest = read_manifest(folder / MANIFEST)
        if "world_steps_per_step" in manifest:
            return float(manifest["world_steps_per_step"])
        settings = [one["settings"] for one in manifest["scenarios"]]
        return sum(one["action.repeat"] for one in settings) / sum(one["uavs.count"] for one in settings)
    except (KeyError, TypeError, ValueError, ZeroDivisionError):
        return None
