"""Evaluate policies into a result folder, going on from where an earlier run stopped."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from os import PathLike
from pathlib import Path
from typing import Any

from uav_env.training.evaluation.experiment import Experiment
from uav_env.training.evaluation.results import Results, ResultWriter, claimed
from uav_env.training.evaluation.summary import Summary, reference_index
from uav_env.training.evaluation.terminal import progress_bar, say
from uav_env.training.evaluation.workers import run_locally, run_on_ray

from uav_env import InputError, Trace
from uav_env.config.extras import require_extra
from uav_env.world.inputs import Overrides, ScenarioSource


def evaluate(
    policies: Sequence[Any],
    *,
    out: str | PathLike[str],
    scenarios: Sequence[ScenarioSource] = (),
    users: Sequence[str | PathLike[str] | Trace] = (),
    overrides: Overrides = None,
    sweep: Mapping[str, Sequence[Any]] | None = None,
    episodes: int = 10,
    seed: int = 0,
    reference: str | None = None,
    jobs: int | None = None,
    ray: str | None = None,
) -> Results:
    """Fly every policy on every scenario or trace file, under each swept value and seed, and write the folder `out`.

    An episode in which a policy raises is recorded as failed; see `Results.failures`.

    Args:
        policies: Each is named as on the command line, or is a class or an object of your own.
        out: The result folder. The same call finishes an interrupted run.
        scenarios: Names, TOML files or `Scenario` objects. The default is `paper-slaw`.
        users: Mobility files or `Trace` objects. Each is run under each scenario.
        overrides: Settings for all episodes, such as `{"uavs.count": 5}`.
        sweep: For settings or options of a policy, the values to try. All combinations are run.
        episodes: The number of seeds.
        seed: The first seed.
        reference: The policy that the report compares the others with. The default is `binary`, or else the first.
        jobs: The number of processes. The default is one for each core.
        ray: The address of a Ray cluster, in place of `jobs`.

    Returns:
        The results in `out`.

    Example:
        >>> results = uav_env.training.evaluate(["idle"], scenarios=["tiny"], episodes=2, jobs=1, out="results")
        >>> [row["seed"] for row in results.rows()]
        [0, 1]
    """
    from uav_env.training.evaluation.report import write_report

    check_workers(jobs, ray)
    experiment = Experiment(
        listed(policies), listed(scenarios), listed(users), overrides, sweep or {}, episodes, seed
    )
    reference_index([policy["label"] for policy in experiment.description["policies"]], reference)
    for label, note in {
        (place["label"], note): None for place in experiment.description["places"] for note in place["notes"]
    }:
        say(f"note: {label}: {note}")
    with claimed(Path(out), experiment.description):
        write_report(Summary(run_missing(experiment, out, jobs, ray), reference))
    return Results(out)


def check_workers(jobs: int | None, ray: str | None) -> None:
    if jobs is not None and (ray or jobs < 1):
        raise InputError("give either jobs, 1 or more, or a Ray address")
    if ray:
        require_extra("ray", "--ray")


def run_missing(
    experiment: Experiment, out: str | PathLike[str], jobs: int | None, ray: str | None
) -> Results:
    """Run the episodes that the claimed folder `out` lacks, and those that failed."""
    from joblib import cpu_count

    writer, wanted = ResultWriter(out), [True] * len(experiment)
    for outcome in writer.outcomes():
        wanted[outcome["index"]] = "error" in outcome
    writer.write_table()
    if 0 < sum(wanted) < len(wanted):
        say(f"{len(wanted) - sum(wanted)} of {len(wanted)} episodes are already in {out}")
    todo = experiment.jobs(wanted)
    outcomes = (
        run_on_ray(todo, ray) if ray else run_locally(todo, max(1, min(jobs or cpu_count(), sum(wanted))))
    )
    try:
        with (
            closing(outcomes),
            progress_bar(f"episodes for {out}", len(wanted), len(wanted) - sum(wanted)) as advance,
        ):
            for outcome in outcomes:
                writer.save(outcome)
                advance()
    finally:
        writer.write_table()
    return writer


def listed(values: Any) -> list[Any]:
    """One value, or several, as a list."""
    return (
        [values]
        if isinstance(values, str | PathLike)
        or not hasattr(values, "__iter__")
        or hasattr(values, "model_dump")
        else list(values)
    )
