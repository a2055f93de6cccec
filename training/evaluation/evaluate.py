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
from uav_env.imports.extras import require_extra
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
    replays: bool = False,
) -> Results:
    """Fly every policy on every scenario or trace, swept value and seed, and write the results and a report.

    Args:
        policies: each is named as on the command line, or is a class or an object of your own.
        out: the result folder. The same call finishes an interrupted run.
        scenarios: names, TOML files or `Scenario` objects; the default scenario unless given.
        users: mobility files or `Trace` objects. Each is flown under each scenario.
        overrides: settings to change in all episodes, by dotted name.
        sweep: the values to try of settings or of policies' options, such as `{"uavs.count": [5, 10]}`.
        episodes: the number of seeds.
        seed: the first of them.
        reference: the policy that the report compares the others with; `binary` or else the first, unless given.
        jobs: the number of processes; one for each core unless given.
        ray: the address of a Ray cluster, in place of `jobs`.
        replays: whether to fly each policy's worst episode again, as a web page that the report links.

    Returns:
        The folder's results. An episode in which a policy raises, or its worker dies, is recorded as failed; see `Results.failures`.

    Example:
        >>> results = uav_env.training.evaluate(
        ...     ["rwp"], scenarios=["tiny"], sweep={"uavs.count": [1, 3]}, episodes=2, jobs=1, out="fleets"
        ... )
        >>> [(row["uavs.count"], row["seed"]) for row in results.rows()]
        [(1, 0), (1, 1), (3, 0), (3, 1)]
    """
    from uav_env.training.evaluation.report import write_report
    from uav_env.training.evaluation.worst import worst_episodes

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
        results = run_missing(experiment, out, jobs, ray)
        write_report(Summary(results, reference), worst_episodes(experiment, results, replays))
    return Results(out)


def check_workers(jobs: int | None, ray: str | None) -> None:
    """Refuse both at once, fewer than one job, or Ray without its library."""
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
    outcomes = run_on_ray(todo, ray) if ray else run_locally(todo, jobs or cpu_count())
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
