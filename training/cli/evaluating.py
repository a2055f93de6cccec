"""`uav-env evaluate` and `uav-env reproduce`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option
from uav_env.training.cli import options as shared
from uav_env.training.evaluation.terminal import Cell, print_table, say

if TYPE_CHECKING:
    from uav_env.training.evaluation.summary import Group

Out = Annotated[
    Path, Option(metavar="DIR", help="The result folder. The same command finishes an interrupted run.")
]
Traces = Annotated[list[Path] | None, Option("--users", metavar="FILE...", help="Mobility files.")]
Jobs = Annotated[int | None, Option(metavar="N", min=1, help="Worker processes. [default: all cores]")]
Ray = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Ray cluster.")]
Replays = Annotated[
    bool,
    Option("--replays", help="Fly each policy's worst episode again, as a web page that the report links."),
]

_SHOWN = ("score", "coverage", "p_deliver", "ttd_mean_s", "distance_km")


def evaluate(
    policy: Annotated[list[str], Option(metavar="P...", help=shared.POLICY_HELP)],
    out: Out,
    scenario: Annotated[
        list[str] | None, Option(metavar="S...", help="Names or TOML files. [default: paper-slaw]")
    ] = None,
    users: Traces = None,
    street_map: shared.MapFile = None,
    zones: shared.ZonesFile = None,
    sets: shared.Sets = None,
    sweep: Annotated[
        list[str] | None, Option(metavar="KEY=A,B,C", help="Values of a setting or a policy option.")
    ] = None,
    episodes: Annotated[int, Option(metavar="N", min=1, help="Seeds for each scenario or file.")] = 10,
    seed: Annotated[int, Option(metavar="N", min=0, help="The first seed.")] = 0,
    reference: Annotated[
        str | None, Option(metavar="P", help="What to compare with. [default: binary, or the first]")
    ] = None,
    jobs: Jobs = None,
    ray: Ray = None,
    replays: Replays = False,
) -> None:
    """Compare policies over many episodes, and write a report."""
    from uav_env.training.evaluation.policy_spec import split_pair
    from uav_env.training.evaluation.results import REPORT
    from uav_env.training.evaluation.summary import Summary

    from uav_env import training

    pairs = [split_pair(pair, "a sweep") for pair in sweep or []]
    results = training.evaluate(
        policy,
        out=out,
        scenarios=scenario or (),
        users=users or (),
        overrides=shared.overrides(shared.with_ground(sets, street_map, zones)),
        sweep={
            key: [value.strip() for name, text in pairs if name == key for value in text.split(",")]
            for key, _ in pairs
        },
        episodes=episodes,
        seed=seed,
        reference=reference,
        jobs=jobs,
        ray=ray,
        replays=replays,
    )
    summary = Summary(results, reference)
    for group in summary.pooled:
        shown = [*_SHOWN, *group.own_metrics]
        rows: list[list[Cell]] = [
            [
                label,
                str(group.episodes(index)),
                group.mean_cell(index, "score"),
                *(_brief(group, index, metric) for metric in shown[1:]),
            ]
            for index, label in enumerate(summary.labels)
        ]
        print_table(
            f"{group.title}: means, and the score's 95% interval",
            ["policy", "n", *shown],
            rows,
            range(1, len(shown) + 2),
        )
    say(f"wrote {out / REPORT}")
    for label, (count, error, _) in summary.errors.items():
        say(f"error: {label} failed in {count} episodes, first with {error} (the report has the traceback)")
    if summary.errors:
        raise Exit(1)


def _brief(group: Group, policy: int, metric: str) -> str:
    """A metric's mean, with a note if it rests on fewer episodes."""
    value, note = group.mean_cell(policy, metric)[0], group.count_note(policy, metric)
    return f"{value} ({note})" if note else value


def _without_interval(entry: Cell) -> str:
    """A table's cell with its interval left out, to fit a terminal."""
    return entry if isinstance(entry, str) else f"{entry[0]} {entry[1].rpartition(']')[2].strip()}".strip()


def reproduce(
    out: Out,
    users: Traces = None,
    quick: Annotated[bool, Option("--quick", help="A small version, to try the pipeline.")] = False,
    jobs: Jobs = None,
    ray: Ray = None,
) -> None:
    """Rebuild the paper's table and figures, from generated traces or given ones."""
    from uav_env.training.evaluation.results import REPORT
    from uav_env.training.paper.reproduce import reproduce as rebuild

    table = rebuild(out, users or [], quick, jobs, ray)
    rows = [[_without_interval(entry) for entry in row] for row in table.rows]
    print_table(table.heading, table.header, rows, range(1, len(table.header)))
    say(f"wrote {out / REPORT}")
