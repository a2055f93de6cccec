"""The manual's tables, from the reference rows."""

from collections.abc import Iterable, Sequence

from uav_env.training.benchmark import tables
from uav_env.training.benchmark.board import Board, Contender
from uav_env.training.benchmark.references import Entry
from uav_env.training.benchmark.tasks import TASKS, Task
from uav_env.training.evaluation.summary import cell


def manual_tables(references: Iterable[Entry]) -> dict[str, str]:
    """By the page that shows each."""
    board = Board(list(TASKS.values()), (), references)
    headline = [
        [
            f"`{one.label}`",
            tables.sees(one),
            " ".join(cell("score", board.iqm[one])) if rank else tables.standing(rank, one, board.pooled),
            _score(one, TASKS["own-knowledge"]),
        ]
        for rank, one in board.overall()
    ]
    by_task = [[f"`{one.label}`", *(_score(one, task) for task in board.tasks)] for _, one in board.overall()]
    by_task.append(
        [
            "Kendall's tau",
            *("–" if tau is None else f"{tau:.2f}" for tau in map(board.agreement, board.tasks)),
        ]
    )
    return {
        "README.md": _table(["policy", "sees", "score on ten tasks", "under own knowledge"], headline),
        "docs/benchmark.md": _table(["policy", *TASKS], by_task),
    }


def _score(one: Contender, task: Task) -> str:
    if one.lacks([task]) or one.cannot_fly([task]):
        return tables.standing(None, one, [task])
    return f"{one.scores([task]).mean():.3f}" + " (bound)" * one.is_bound([task])


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|" + "---|" * len(header), *lines[1:]])
