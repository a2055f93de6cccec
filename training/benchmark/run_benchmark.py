"""Fly policies on the suite, into a result folder with the comparison beside it."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from uav_env.training.benchmark.board import Board
from uav_env.training.benchmark.digest import episodes_digest
from uav_env.training.benchmark.marl_eval import write_marl_eval
from uav_env.training.benchmark.methods import plan_methods
from uav_env.training.benchmark.suites import suite_named
from uav_env.training.benchmark.tasks import EPISODES
from uav_env.training.evaluation.evaluate import check_workers, listed, run_missing
from uav_env.training.evaluation.experiment import Experiment
from uav_env.training.evaluation.results import WITH_SEED_OFFSETS, Results, claimed
from uav_env.training.evaluation.terminal import say


def run_benchmark(
    policies: Sequence[Any] = (),
    *,
    out: str | PathLike[str],
    tasks: Sequence[str] = (),
    jobs: int | None = None,
    ray: str | None = None,
    suite: str = "v1",
    methods: Mapping[str, Sequence[Any]] | None = None,
    budget: int | None = None,
    checkpoints: int | None = None,
    replays: bool = False,
) -> Results:
    """Fly `policies` on the benchmark's tasks, and compare them with the built-in policies in the folder `out`.

    Args:
        policies: Each is named as on the command line, or is a class or an object of your own.
        out: The result folder. The same call finishes an interrupted run.
        tasks: The names of some of the tasks. Without it, all are flown.
        jobs: The number of processes. The default is one for each core.
        ray: The address of a Ray cluster, in place of `jobs`.
        suite: `v1` or `v2`.
        methods: For each learning method's name, its training runs. A run is a training's folder, or any policy.
        budget: The most world-steps of training. A run counts with its last checkpoint within them.
        checkpoints: How many of each run are flown for the learning curve; up to 5 unless given.
        replays: Whether to fly each policy's worst episode again, as a web page that the report links.

    Returns:
        The folder's results. In their rows, `scenario` holds the task, and `error` says why a policy could not fly.

    Example:
        >>> results = uav_env.training.run_benchmark(["none"], tasks=["half-swarm"], jobs=1, out="compared")
        >>> [row["scenario"] for row in results.rows()].count("half-swarm")
        10
    """
    from uav_env.training.benchmark.report import warnings_of, write_report
    from uav_env.training.evaluation.worst import worst_episodes

    check_workers(jobs, ray)
    rules = suite_named(suite)
    chosen = rules.chosen(listed(tasks))
    runs, curves = plan_methods(methods or {}, budget, checkpoints)
    first = chosen[0].seeds[0]
    experiment = Experiment(
        [*listed(policies), *runs],
        [task.inputs() for task in chosen],
        users=(),
        overrides=None,
        sweep={},
        episodes=EPISODES,
        first_seed=first,
        seed_offsets=[task.seeds[0] - first for task in chosen],
        qos=False,  # no part of the score, and a fifth of an episode's time
        apart=rules.apart,
    )
    about: dict[str, Any] = {
        "suite": rules.name,
        "digests": {task.name: episodes_digest(task) for task in chosen},
    }
    about |= {"methods": curves} if curves else {}
    with claimed(Path(out), experiment.description | {"benchmark": about}, WITH_SEED_OFFSETS):
        for warning in warnings_of(Results(out)):
            say(f"warning: {warning}")
        results = run_missing(experiment, out, jobs, ray)
        board = Board.of(results)
        write_report(results, board, worst_episodes(experiment, results, replays))
        write_marl_eval(results.folder, board)
    return Results(out)
