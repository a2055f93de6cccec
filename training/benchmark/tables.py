"""The benchmark's tables, for the terminal and the report."""

from collections.abc import Callable, Sequence

import numpy as np
from uav_env.training.benchmark.board import Board, Contender, Entrant
from uav_env.training.benchmark.references import KEPT
from uav_env.training.benchmark.tasks import Task
from uav_env.training.evaluation.page import Cell, Part
from uav_env.training.evaluation.statistics import (
    Estimate,
    bootstrap,
    estimate,
    improvement_over_tasks,
    interquartile_mean,
    share_won,
    wins,
)
from uav_env.training.evaluation.summary import cell
from uav_env.training.evaluation.terminal import number

from uav_env.compiled.arrays import Floats


def name(one: Entrant) -> str:
    """The label, marked if the policy is the user's."""
    return f"{one.label} (yours)" if one.yours else one.label


def sees(one: Entrant, own_knowledge: bool = False) -> str:
    """In words, what the policy is told."""
    if one.centralised:
        return "whole world"
    if one.reads_view:
        return "own knowledge" if own_knowledge else "all that is shared"
    return "own observation"


def standing(rank: int | None, one: Entrant, tasks: Sequence[Task]) -> str:
    """The rank, or why there is none."""
    if one.cannot_fly(tasks):
        return "cannot fly"
    return "no rows" if one.lacks(tasks) else "not ranked" if rank is None else str(rank)


def mean_score(one: Contender, task: Task) -> Cell:
    """With its interval, and a count if some episodes have no score."""
    found = estimate(one.values("score", [task]))
    return cell("score", found and found.within(0, 1), note=_count_note(one.values("score", [task])))


def worst_task(one: Entrant, tasks: Sequence[Task]) -> tuple[str, str]:
    """Its lowest mean on any of `tasks`, with that task's name. The interquartile mean would hide a collapse."""
    if one.lacks(tasks):
        return "–", ""
    means = one.scores(tasks).mean(axis=1)
    return f"{means.min():.3f}", f"({tasks[means.argmin()].name})"


def overall_table(board: Board) -> Part:
    """Ranks and interquartile means over the pooled tasks, with the lead of each of the user's policies."""
    tasks, rows = board.pooled, []
    for rank, one in board.overall():
        row: list[Cell] = [
            name(one),
            standing(rank, one, tasks),
            sees(one),
            cell("score", board.iqm.get(one)),
            worst_task(one, tasks),
        ]
        rows.append(row + [_iqm_lead(board, yours, one) for yours in board.yours])
    header = [
        "policy",
        "rank",
        "sees",
        "score, IQM",
        "worst task",
        *(f"lead of {one.label}" for one in board.yours),
    ]
    heading = f"Over {len(tasks)} tasks" if len(tasks) > 1 else f"Over the episodes of {tasks[0].name}"
    return Part(heading + ", without own-knowledge" * (len(tasks) < len(board.tasks)), "", header, rows)


def improvement_table(board: Board) -> Part:
    """The chance that an episode of each of the user's policies beats one of each other policy, on any seeds."""
    return _against_each(board, "Probability of improvement", improvement_over_tasks)


def wins_table(board: Board) -> Part:
    """The share of paired episodes in which each of the user's policies scores higher than each other policy."""
    return _against_each(board, "Share of wins", lambda ours, theirs: share_won(wins(ours - theirs)))


def _against_each(board: Board, heading: str, compare: Callable[[Floats, Floats], Estimate]) -> Part:
    """A column for each of the user's policies, whose scores on the pooled tasks are compared with each row's."""

    def against(yours: Contender, other: Contender) -> Cell:
        if yours is other:
            return ""
        return cell("score", compare(yours.scores(board.pooled), other.scores(board.pooled)))

    rows: list[list[Cell]] = [
        [name(one), *(against(yours, one) for yours in board.yours)] for one in board.iqm
    ]
    return Part(heading, "", ["over", *(one.label for one in board.yours)], rows, level=3)


def task_table(board: Board, task: Task, metrics: Sequence[str] = KEPT[1:]) -> Part:
    """Ranks, scores, leads and the means of `metrics` on one task."""
    rows: list[list[Cell]] = [
        [
            name(one),
            standing(rank, one, [task]),
            sees(one, task.own_knowledge),
            mean_score(one, task),
            *(_lead(yours, one, task) for yours in board.yours),
            *(_mean(one, metric, task) for metric in metrics),
        ]
        for rank, one in board.on(task)
    ]
    header = ["policy", "rank", "sees", "score", *(f"lead of {one.label}" for one in board.yours), *metrics]
    return Part(task.name, "", header, rows)


def policy_table(board: Board, yours: Contender) -> Part:
    """A line for each task, against the best reference that is ranked on it."""
    rows: list[list[Cell]] = []
    for task in board.tasks:
        order = board.on(task)
        rank = next(rank for rank, one in order if one is yours)
        best = next((one for rank, one in order if rank and not one.yours), None)
        place = f"{rank} of {sum(bool(rank) for rank, _ in order)}" if rank else standing(rank, yours, [task])
        against: list[Cell] = [best.label, _lead(yours, best, task)] if best else ["–", "–"]
        rows.append([task.name, place, mean_score(yours, task), *against])
    return Part(
        f"{yours.label} on each task", "", ["task", "rank", "score", "best reference", "lead over it"], rows
    )


def gaps(board: Board) -> list[str]:
    """A sentence for each reason why a policy has no rank somewhere, but for seeing what a task hides."""
    lines = []
    for one in board.contenders:
        by_error: dict[str | None, list[str]] = {}
        for task in one.cannot_fly(board.tasks):
            by_error.setdefault(one.entries[task].error, []).append(task)
        lines += [f"{one.label} cannot fly {', '.join(tasks)}: {error}" for error, tasks in by_error.items()]
        if failed := one.cannot_fly(board.pooled):
            count = sum(score is None for task in failed for score in one.entries[task].metrics["score"])
            lines.append(
                f"{one.label} has no overall rank, and the {count} episodes that failed count as 0 in its IQM"
            )
        if lacking := one.lacks(board.tasks):
            lines.append(f"the package has no rows of {one.label} on {', '.join(lacking)}")
    return lines


def _iqm_lead(board: Board, yours: Contender, other: Contender) -> Cell:
    """The difference of two interquartile means, with a bootstrap interval."""
    if yours is other or other not in board.iqm:
        return ""
    found = bootstrap(
        lambda one, two: interquartile_mean(one) - interquartile_mean(two),
        yours.scores(board.pooled),
        other.scores(board.pooled),
    )
    return cell("score", found, signed=True)


def _lead(yours: Contender, other: Contender, task: Task) -> Cell:
    """The mean difference in score on one task, paired by seed."""
    differences = yours.values("score", [task]) - other.values("score", [task])
    return "" if yours is other else cell("score", estimate(differences), True, _count_note(differences))


def _mean(one: Contender, metric: str, task: Task) -> Cell:
    """Over the episodes that have a value, with no interval."""
    values = one.values(metric, [task])
    return number(metric, None if np.isnan(values).all() else float(np.nanmean(values))), _count_note(values)


def _count_note(values: np.ndarray) -> str:
    """Says how many values there are, if some are missing."""
    count = int((~np.isnan(values)).sum())
    return f"n={count}" if 0 < count < values.size else ""
