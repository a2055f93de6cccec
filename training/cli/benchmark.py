"""`uav-env benchmark`."""

from typing import Annotated

from typer import Exit, Option
from uav_env.training.cli import options as shared
from uav_env.training.cli.evaluating import Jobs, Out, Ray, Replays
from uav_env.training.evaluation.terminal import print_table, say

_MOST_TASK_TABLES = 3


def benchmark(
    out: Out,
    policy: Annotated[list[str] | None, Option(metavar="P...", help=shared.POLICY_HELP)] = None,
    suite: Annotated[str, Option(metavar="NAME", help="v1, or v2, which has more kinds of crisis.")] = "v1",
    method: Annotated[
        list[str] | None,
        Option(metavar="NAME=RUN,...", help="A learning method and its training runs, which are pooled."),
    ] = None,
    budget: Annotated[
        int | None, Option(metavar="N", help="Judge each run by its last checkpoint within N world-steps.")
    ] = None,
    checkpoints: Annotated[
        int | None, Option(metavar="N", help="Points of each learning curve. [default: up to 5]")
    ] = None,
    task: Annotated[
        list[str] | None, Option(metavar="T...", help="Only these; `uav-env list` names them. [default: all]")
    ] = None,
    jobs: Jobs = None,
    ray: Ray = None,
    replays: Replays = False,
) -> None:
    """Fly the frozen tasks, and compare with the built-in policies."""
    from uav_env.training.benchmark import method_tables, tables
    from uav_env.training.benchmark.board import REFUSAL, Board
    from uav_env.training.benchmark.marl_eval import MARL_EVAL_FILE
    from uav_env.training.benchmark.methods import parse_methods
    from uav_env.training.benchmark.run_benchmark import run_benchmark
    from uav_env.training.benchmark.suites import V1
    from uav_env.training.evaluation.results import REPORT

    results = run_benchmark(
        policy or (),
        out=out,
        tasks=task or (),
        jobs=jobs,
        ray=ray,
        replays=replays,
        suite=suite,
        methods=parse_methods(method or ()),
        budget=budget,
        checkpoints=checkpoints,
    )
    board = Board.of(results)
    few = len(board.tasks) <= _MOST_TASK_TABLES
    parts = [tables.task_table(board, one, ()) for one in board.tasks if few or one.own_knowledge]
    parts += [] if few else [tables.policy_table(board, yours) for yours in board.yours]
    parts += [tables.overall_table(board)] if len(board.pooled) > 1 else []
    if board.methods:
        parts = parts if board.yours else []
        parts += (
            [method_tables.curves_table(board)] if any(len(one.points) > 1 for one in board.methods) else []
        )
        parts += [method_tables.tasks_table(board), method_tables.methods_table(board)]
    for part in parts:
        print_table(part.heading, part.header, part.rows)
    if board.yours:
        print("A lead is the difference in score, paired by seed. Brackets are 95% intervals.")
    if board.methods:
        print("A method's brackets are 95% intervals over its training runs.")
    for line in (*tables.gaps(board), *method_tables.cautions(board)):
        print(f"note: {line}")
    if board.suite is V1:
        say(
            "note: this suite has only scattered people; --suite v2 also has villages, a flood and radio cells"
        )
    say(f"wrote {out / REPORT} and {out / MARL_EVAL_FILE}, with LaTeX tables and PDF figures beside them")
    errors = [outcome.get("error") for outcome in results.outcomes()]
    if all(errors) or any(error and not error.startswith(REFUSAL) for error in errors):
        say(f"error: {results.failures} episodes failed (the report has the traceback)")
        raise Exit(1)
