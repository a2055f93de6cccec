"""The JSON that marl-eval reads: environment, task, algorithm, run, step, metric.

It wants every algorithm on every task of an environment, so own knowledge is an environment of its own.
It also wants equally many runs of each, so methods and single policies do not share one.
"""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from uav_env.training.benchmark.board import Board, Contender, Entrant, Method
from uav_env.training.benchmark.suites import V1
from uav_env.training.benchmark.tasks import EPISODES, Task

from uav_env.formats.files import write_text

MARL_EVAL_FILE = "marl_eval.json"
_SHARES = ("score", "coverage", "timeliness", "p_deliver")


def write_marl_eval(folder: Path, board: Board) -> None:
    """Each environment has only those that flew all its tasks. Beside methods, single policies have their own."""
    own = [task for task in board.tasks if task.own_knowledge]
    groups: dict[str, Sequence[Entrant]] = {
        "": board.methods,
        "-policies" * bool(board.methods): board.contenders,
    }
    runs_of = _seeds_as_runs if board.suite is V1 and not board.methods else _runs
    content = {}
    for ending, everyone in groups.items():
        names = _names(everyone)
        for kind, tasks in (("", board.pooled), ("-own-knowledge", own)):
            entered = [one for one in everyone if not (one.lacks(tasks) or one.sees_hidden(tasks))]
            if tasks and entered:
                content[board.suite.name + kind + ending] = {
                    task.name: {names[one]: runs_of(one, task) for one in entered} for task in tasks
                }
    write_text(folder / MARL_EVAL_FILE, json.dumps(content) + "\n", overwrite=True)


def _names(contenders: Sequence[Entrant]) -> dict[Entrant, str]:
    """marl-eval forbids commas, and ignores case."""
    names: dict[Entrant, str] = {}
    for one in contenders:
        name = one.label.replace(",", ";")
        while name.lower() in map(str.lower, names.values()):
            name += "'"
        names[one] = name
    return names


def _episodes(one: Contender, task: Task) -> dict[str, list[float]]:
    """Each metric under each seed."""
    values = {metric: np.nan_to_num(one.values(metric, [task])[0]) for metric in _SHARES}
    values["failed"] = np.isnan(one.values("score", [task])[0])
    return {metric: row.astype(float).tolist() for metric, row in values.items()}


def _runs(one: Any, task: Task) -> dict[str, Any]:
    """A run for each training run, with a step for each checkpoint. A single policy is one run of one step."""
    method = one if isinstance(one, Method) else Method.of(one.label, [[one]], [[None]])
    runs = {}
    for number, stages in enumerate(zip(*method.points), 1):
        steps = {
            f"step_{point + 1}": {"step_count": method.budget(point) or 0, **_episodes(stage, task)}
            for point, stage in enumerate(stages)
        }
        means = {metric: [float(np.mean(row))] for metric, row in _episodes(stages[-1], task).items()}
        runs[f"run_{number}"] = steps | {"absolute_metrics": means}
    return runs


def _seeds_as_runs(one: Any, task: Task) -> dict[str, Any]:
    """The first suite's layout without methods: a run for each seed, whose one step repeats the final values."""
    values = _episodes(one, task)
    episodes = [{metric: [row[seed]] for metric, row in values.items()} for seed in range(EPISODES)]
    return {
        f"run_{number}": {"step_1": {"step_count": 0, **metrics}, "absolute_metrics": metrics}
        for number, metrics in enumerate(episodes, 1)
    }
