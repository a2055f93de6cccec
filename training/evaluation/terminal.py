"""Tables on standard output and progress on standard error. Libraries are imported late, so that `--help` is quick."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

Cell = str | tuple[str, str]  # text, or a value with a note

_LOG_EVERY_S = 10
SHARES = ("score", "coverage", "coverage_p05", "qos", "p_deliver", "timeliness", "fairness")
BREAKDOWNS = {"by_group": "group", "by_traffic": "traffic"}  # with what their names stand for


@contextmanager
def progress_bar(label: str, total: int, done: int = 0) -> Iterator[Callable[..., None]]:
    """Yield a function that counts work done. In a log, where no bar can be drawn, it prints a line now and then."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

    console, last_line = Console(stderr=True), time.monotonic()
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(),
    )
    bar = Progress(
        *columns, console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal
    )
    task = bar.add_task(label, total=total, completed=done)

    def advance(count: int = 1) -> None:
        """Where there is no terminal for a bar, print a line now and then."""
        nonlocal done, last_line
        done += count
        bar.advance(task, count)
        if bar.disable and time.monotonic() > last_line + _LOG_EVERY_S:
            say(f"{label}: {done:,} of {total:,}")
            last_line = time.monotonic()

    with bar:
        yield advance


def say(message: str) -> None:
    """Print to standard error. The text is never read as markup."""
    from rich.console import Console

    Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True).print(message)


def print_table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[Cell]], right: Iterable[int] = ()
) -> None:
    """Print cells as plain text; `right` lists the columns of numbers."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for column, name in enumerate(header):
        table.add_column(Text(name), justify="right" if column in right else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(cell if isinstance(cell, str) else " ".join(cell).strip()) for cell in row))
    console = Console()
    if not console.is_terminal:
        console.width = 200
    console.print(Text(title, style="bold"), soft_wrap=True)
    console.print(table)
    console.print()


def plain_metric(column: str) -> str:
    """Such as `coverage` for `by_group.crews.coverage`. Other columns keep their names."""
    return column.rpartition(".")[2] if column.partition(".")[0] in BREAKDOWNS else column


def number(metric: str, value: float | None) -> str:
    """A metric at the precision that it deserves."""
    from uav_env.task.metrics import METRICS

    if value is None:
        return "–"
    metric = plain_metric(metric)
    if metric in SHARES:
        return f"{value:.3f}"
    if metric not in METRICS and 0 < abs(value) < 1:  # a user's metric may be of any size
        return f"{value:.3g}"
    return f"{value:.2f}" if isinstance(value, float) and 0 < abs(value) < 100 else f"{value:,.0f}"


def show_warning(message: Warning | str, *_: object, **__: object) -> None:
    """In place of `warnings.showwarning`: one plain line, without the place in the source."""
    say(f"warning: {' '.join(str(message).split())}")
