"""The manual's tables and picture, from the reference rows."""

import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from uav_env.training.benchmark import tables
from uav_env.training.benchmark.board import Board, Contender
from uav_env.training.benchmark.references import Entry
from uav_env.training.benchmark.suites import V1, V2, Suite
from uav_env.training.benchmark.tasks import Task
from uav_env.training.evaluation.summary import cell

from uav_env import InputError
from uav_env.formats.files import atomic_path, write_text

PAGE = "docs/benchmark.md"
_PICTURES = {V1: "docs/pictures/benchmark.png", V2: "docs/pictures/benchmark-v2.png"}
_BLIND = ("rwp", "circular", "idle", "none")


def rewrite(root: Path, references: Iterable[Entry], suite: Suite) -> None:
    """In the checkout at `root`, each table takes the place of the one with the same first two headings."""
    from PIL import Image
    from uav_env.training.benchmark.charts import intervals_and_profile
    from uav_env.training.evaluation.plots import png_bytes

    board = Board(list(suite.tasks.values()), (), references)
    picture = Image.open(io.BytesIO(png_bytes(intervals_and_profile(board)))).convert("RGB")
    with atomic_path(root / _PICTURES[suite], True) as draft:  # with a palette, which halves its size
        picture.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(draft, "PNG")
    for page, table in manual_tables(board):
        start = "|".join(table.split("|")[:3]) + "|"
        old = re.search(rf"^{re.escape(start)}.*(\n\|.*)*", text := (root / page).read_text("utf-8"), re.M)
        if not old:
            raise InputError(
                f"{page} has no table that begins with {start!r}; add that line where it belongs"
            )
        write_text(root / page, text[: old.start()] + table + text[old.end() :], overwrite=True)


def manual_tables(board: Board) -> list[tuple[str, str]]:
    """Each with the page that shows it."""
    by_task = [
        [f"`{one.label}`", *(_score(board, one, task) for task in board.tasks)] for _, one in board.overall()
    ]
    taus = ["–" if tau is None else f"{tau:.2f}" for tau in map(board.agreement, board.tasks)]
    found = [(PAGE, _table(["policy", *board.suite.tasks], [*by_task, ["Kendall's tau", *taus]]))]
    if board.suite is V1:
        return found
    headline = [
        [
            f"`{one.label}`",
            tables.sees(one),
            " ".join(cell("score", board.iqm[one])) if rank else tables.standing(rank, one, board.pooled),
            " ".join(tables.worst_task(one, board.pooled)),
            _score(board, one, board.suite.tasks["own-knowledge"]),
        ]
        for rank, one in board.overall()
    ]
    places = [
        [f"`{task.name}`", f"`{best.label}`", f"{score:.3f}", *(f"{lead:.3f}" for lead in leads)]
        for task in board.tasks
        for best, score, *leads in [room_on(board, task)]
    ]
    runs = [
        [f"`{run.label}`", *(f"{score:.3f}" for score in run.scores(board.tasks).mean(axis=1))]
        for method in board.shipped
        for run in method.runs
    ]
    return [
        *found,
        *([(PAGE, _table(["training run", *board.suite.tasks], runs))] if runs else []),
        (
            PAGE,
            _table(
                ["task", "best policy", "its score", "lead over `hover`", "lead over the best blind flight"],
                places,
            ),
        ),
        (
            "README.md",
            _table(["policy", "sees", "overall score", "worst task", "under own knowledge"], headline),
        ),
    ]


def room_on(board: Board, task: Task) -> tuple[Contender, float, float, float]:
    """The best ranked policy, its score, and its leads over `hover` and over all that ignore what they observe."""
    best = board.on(task)[0][1]
    means = {one.label: float(one.scores([task]).mean()) for one in board.contenders}
    score = means[best.label]
    return best, score, score - means.get("hover", 0), score - max(means.get(name, 0) for name in _BLIND)


def _score(board: Board, one: Contender, task: Task) -> str:
    """The mean, in bold if it is the best, and in brackets if the policy sees what the task hides."""
    if one.lacks([task]) or one.cannot_fly([task]):
        return tables.standing(None, one, [task])
    mean = f"{one.scores([task]).mean():.3f}"
    if one.sees_hidden([task]):
        return f"({mean})"
    return f"**{mean}**" if (1, one) in board.on(task) else mean


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """As Markdown."""
    lines = [f"| {' | '.join(row)} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|" + "---|" * len(header), *lines[1:]])
