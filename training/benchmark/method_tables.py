"""Tables that compare learning methods. The unit is the training run, whose score on a task is its mean."""

import numpy as np
from uav_env.training.benchmark.board import Board, Entrant, Method
from uav_env.training.benchmark.tables import name, sees, standing, worst_task
from uav_env.training.evaluation.page import Cell, Part
from uav_env.training.evaluation.statistics import (
    estimate,
    improvement_over_runs,
    interquartile_mean,
    over_runs,
)
from uav_env.training.evaluation.summary import cell

_UNEQUAL = 1.05  # budgets that differ by more than this factor are pointed out


def methods_table(board: Board) -> Part:
    """The user's methods among the built-in ones and the single policies, each of which counts as one run."""
    tasks = board.judged
    scores: dict[Entrant, np.ndarray] = {one: one.scores(tasks) for one in board.methods}
    shipped = {one: one.scores(tasks) for one in board.shipped if not one.lacks(tasks)}
    singles = {
        one: one.scores(tasks).mean(axis=1)[:, None]
        for one in board.contenders
        if not one.lacks(tasks) and not any(one in method.runs for method in shipped)
    }
    everyone = sorted((scores | shipped | singles).items(), key=lambda pair: -interquartile_mean(pair[1]))
    ranked = [interquartile_mean(found) for one, found in everyone if one.is_ranked(tasks)]
    rows: list[list[Cell]] = []
    for one, found in everyone:
        rank = (
            1 + sum(bool(other > interquartile_mean(found)) for other in ranked)
            if one.is_ranked(tasks)
            else None
        )
        each = interquartile_mean(found.T[..., None])
        rows.append(
            [
                name(one),
                standing(rank, one, tasks),
                sees(one, not board.pooled),
                str(len(each)),
                _budget(one, -1) if isinstance(one, Method) else "",
                cell("score", over_runs(interquartile_mean, found)),
                f"{each.min():.3f} to {each.max():.3f}" if len(each) > 1 else "",
                worst_task(one, tasks),
                *("" if method is one else _lead(scores[method], found) for method in scores),
            ]
        )
    header = ["method", "rank", "sees", "runs", "world-steps", "score, IQM", "single runs", "worst task"]
    return Part("Methods", "", header + [f"lead of {one.label}" for one in board.methods], rows)


def improvement_table(board: Board) -> Part:
    """The chance that a run of each method beats a run of each other method."""
    tasks = board.judged
    rows: list[list[Cell]] = [
        [
            other.label,
            *(
                ""
                if one is other
                else cell("score", improvement_over_runs(one.scores(tasks), other.scores(tasks)))
                for one in board.methods
            ),
        ]
        for other in board.methods
    ]
    header = ["over", *(one.label for one in board.methods)]
    return Part("Probability of improvement between methods", "", header, rows, level=3)


def tasks_table(board: Board) -> Part:
    """Each method's mean on each task, with a Student's t interval over its runs."""
    rows: list[list[Cell]] = []
    for task in board.tasks:
        found = [(one, estimate(one.scores([task]))) for one in board.methods]
        notes = ["" if one.is_ranked([task]) else standing(None, one, [task]) for one in board.methods]
        cells = [
            cell("score", mean and mean.within(0, 1), note=note) for (_, mean), note in zip(found, notes)
        ]
        rows.append([task.name, *cells])
    return Part("Methods on each task", "", ["task", *(one.label for one in board.methods)], rows, level=3)


def curves_table(board: Board) -> Part:
    """The points of the learning curves."""
    tasks = board.judged
    rows: list[list[Cell]] = [
        [
            one.label,
            _budget(one, point),
            cell("score", over_runs(interquartile_mean, one.scores(tasks, point))),
        ]
        for one in board.methods
        for point in range(len(one.points))
    ]
    return Part("Learning curves", "", ["method", "world-steps", "score, IQM"], rows, level=3)


def cautions(board: Board) -> list[str]:
    """A sentence for each reason to doubt the comparison of the methods."""
    lines = [
        f"{one.label} has {len(one.runs)} of the 5 or more runs that an interval needs to be trusted"
        for one in board.methods
        if len(one.runs) < 5
    ]
    budgets = np.array([steps for one in board.methods for steps in one.world_steps[-1] if steps])
    if len(budgets) and budgets.max() > _UNEQUAL * budgets.min():
        lines.append(
            f"the runs trained for {budgets.min():,} to {budgets.max():,} world-steps; "
            "--budget holds them all to one limit"
        )
    for one in board.methods:
        errors = [entry.error for point in one.points for run in point for entry in run.entries.values()]
        if error := next(filter(None, errors), None):
            lines.append(f"episodes of {one.label} failed, and count as 0: {error}")
    return lines


def _budget(one: Method, point: int) -> str:
    steps = one.budget(point)
    return "not stated" if steps is None else f"{steps:,}"


def _lead(ours: np.ndarray, theirs: np.ndarray) -> Cell:
    found = over_runs(lambda one, two: interquartile_mean(one) - interquartile_mean(two), ours, theirs)
    return cell("score", found, signed=True)
