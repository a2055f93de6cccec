"""The manual's tables and picture, from the reference rows."""

import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from uav_env.training.benchmark import tables
from uav_env.training.benchmark.board import Board, Contender
from uav_env.training.benchmark.references import Entry
from uav_env.training.benchmark.tasks import TASKS, Task
from uav_env.training.evaluation.summary import cell

from uav_env import InputError
from uav_env.formats.files import atomic_path, write_text

PICTURE = "docs/pictures/benchmark.png"


def rewrite(root: Path, references: Iterable[Entry]) -> None:
    """In the checkout at `root`, each table takes the place of the one with the same first two headings."""
    from PIL import Image
    from uav_env.training.benchmark.charts import intervals_and_profile
    from uav_env.training.evaluation.plots import png_bytes

    board = Board(list(TASKS.values()), (), references)
    picture = Image.open(io.BytesIO(png_bytes(intervals_and_profile(board)))).convert("RGB")
    with atomic_path(root / PICTURE, True) as draft:  # with a palette, which halves its size
        picture.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(draft, "PNG")
    for page, table in manual_tables(board).items():
        start = "|".join(table.split("|")[:3]) + "|"
        old = re.search(rf"^{re.escape(start)}.*(\n\|.*)*", text := (root / page).read_text("utf-8"), re.M)
        if not old:
            raise InputError(
                f"{page} has no table that begins with {start!r}; add that line where it belongs"
            )
        write_text(root / page, text[: old.start()] + table + text[old.end() :], overwrite=True)


def manual_tables(board: Board) -> dict[str, str]:
    """By the page that shows each."""
    headline = [
        [
            f"`{one.label}`",
            tables.sees(one),
            " ".join(cell("score", board.iqm[one])) if rank else tables.standing(rank, one, board.pooled),
            " ".join(tables.worst_task(one, board.pooled)),
            _score(board, one, TASKS["own-knowledge"]),
        ]
        for rank, one in board.overall()
    ]
    by_task = [
        [f"`{one.label}`", *(_score(board, one, task) for task in board.tasks)] for _, one in board.overall()
    ]
    taus = ["–" if tau is None else f"{tau:.2f}" for tau in map(board.agreement, board.tasks)]
    return {
        "docs/benchmark.md": _table(["policy", *TASKS], [*by_task, ["Kendall's tau", *taus]]),
        "README.md": _table(
            ["policy", "sees", "score over ten tasks", "worst of them", "under own knowledge"], headline
        ),
    }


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
