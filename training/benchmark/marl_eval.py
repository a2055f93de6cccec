"""The JSON that marl-eval reads: environment, task, algorithm, run, step, metric.

It wants every algorithm on every task of an environment, so own knowledge is an environment of its own.
"""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from uav_env.training.benchmark.board import Board, Contender
from uav_env.training.benchmark.tasks import EPISODES, SUITE, Task

from uav_env.formats.files import write_text

MARL_EVAL_FILE = "marl_eval.json"
_SHARES = ("score", "coverage", "timeliness", "p_deliver")


def write_marl_eval(folder: Path, board: Board) -> None:
    """Tasks under own knowledge are an environment apart. Each has only the policies that flew all its tasks."""
    own = [task for task in board.tasks if task.own_knowledge]
    names, content = _names(board.contenders), {}
    for environment, tasks in ((SUITE, board.pooled), (f"{SUITE}-own-knowledge", own)):
        entered = [one for one in board.contenders if not (one.lacks(tasks) or one.is_bound(tasks))]
        if tasks and entered:
            content[environment] = {
                task.name: {names[one]: _runs(one, task) for one in entered} for task in tasks
            }
    write_text(folder / MARL_EVAL_FILE, json.dumps(content) + "\n", overwrite=True)


def _names(contenders: Sequence[Contender]) -> dict[Contender, str]:
    """marl-eval forbids commas, and ignores case."""
    names: dict[Contender, str] = {}
    for one in contenders:
        name = one.label.replace(",", ";")
        while name.lower() in map(str.lower, names.values()):
            name += "'"
        names[one] = name
    return names


def _runs(one: Contender, task: Task) -> dict[str, Any]:
    """A run for each seed. There is no training to show, so its one step repeats the final values."""
    values = {metric: np.nan_to_num(one.values(metric, [task])[0]) for metric in _SHARES}
    values["failed"] = np.isnan(one.values("score", [task])[0])
    episodes = [{metric: [float(row[seed])] for metric, row in values.items()} for seed in range(EPISODES)]
    return {
        f"run_{number}": {"step_1": {"step_count": 0, **metrics}, "absolute_metrics": metrics}
        for number, metrics in enumerate(episodes, 1)
    }
