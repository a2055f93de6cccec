"""`uav-env benchmark`."""

from typing import Annotated

from typer import Exit, Option
from uav_env.training.cli import options as shared
from uav_env.training.cli.evaluating import Jobs, Out, Ray
from uav_env.training.evaluation.terminal import print_table, say

_MOST_TASK_TABLES = 3


def benchmark(
    policy: Annotated[list[str], Option(metavar="P...", help=shared.POLICY_HELP)],
    out: Out,
    task: Annotated[
        list[str] | None, Option(metavar="T...", help="Only these; `uav-env list` names them. [default: all]")
    ] = None,
    jobs: Jobs = None,
    ray: Ray = None,
) -> None:
    """Fly the frozen tasks, and compare with the built-in policies."""
    from uav_env.training.benchmark import tables
    from uav_env.training.benchmark.board import REFUSAL, Board
    from uav_env.training.benchmark.marl_eval import MARL_EVAL_FILE
    from uav_env.training.benchmark.run_benchmark import run_benchmark
    from uav_env.training.evaluation.results import REPORT

    results = run_benchmark(policy, out=out, tasks=task or (), jobs=jobs, ray=ray)
    board = Board.of(results)
    few = len(board.tasks) <= _MOST_TASK_TABLES
    parts = [tables.task_table(board, one, ()) for one in board.tasks if few or one.own_knowledge]
    parts += [] if few else [tables.policy_table(board, yours) for yours in board.yours]
    parts += [tables.overall_table(board)] if len(board.pooled) > 1 else []
    for part in parts:
        print_table(part.heading, part.header, part.rows)
    print("A lead is the difference in score, paired by seed. Brackets are 95% intervals.")
    for line in tables.gaps(board):
        print(f"note: {line}")
    say(f"wrote {out / REPORT} and {out / MARL_EVAL_FILE}")
    errors = [outcome.get("error") for outcome in results.outcomes()]
    if all(errors) or any(error and not error.startswith(REFUSAL) for error in errors):
        say(f"error: {results.failures} episodes failed (the report has the traceback)")
        raise Exit(1)
