"""The paper's evidence, rebuilt: its table, its figures, and two sensitivities."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from uav_env.training.evaluation import plots
from uav_env.training.evaluation.evaluate import evaluate
from uav_env.training.evaluation.page import Cell, Part, write_page
from uav_env.training.evaluation.results import REPORT, claimed
from uav_env.training.evaluation.summary import Summary
from uav_env.training.paper import figures as paper_figures

from uav_env import InputError
from uav_env.config.scenario import PAPER_SCENARIOS
from uav_env.formats.files import atomic_path, csv_text, write_text

PLANNERS = ("tsp", "binary")
TABLE_METRICS = ("ttd_mean_s", "p_deliver", "coverage", "distance_km")
# Cui et al., means over 30 traces with the half-width of the 95% interval, in the order of TABLE_METRICS.
PUBLISHED = {
    "tsp": [(4146, 310), (0.831, 0.003), (0.77, 0.03), (3055, 164)],
    "binary": [(4206, 305), (0.831, 0.003), (0.781, 0.029), (2663, 147)],
    "circular": [(5088, 412), (0.817, 0.006), (0.495, 0.014), (7233, 10)],
    "rwp": [(4677, 359), (0.825, 0.005), (0.505, 0.012), (8276, 1)],
    "none": [(7124, 770), (0.747, 0.02)],
}


@dataclass(frozen=True)
class Effort:
    """How many seeds and points the studies have, in the full or the quick version."""

    overrides: dict[str, Any]
    table_seeds: int  # for each mobility model
    sweep_seeds: int
    uavs: Sequence[int]
    intervals_s: Sequence[int]
    buffers_bytes: Sequence[int]
    timed_users: Sequence[int]
    timed_uavs: Sequence[int]


FULL = Effort(
    {},
    10,
    5,
    (2, 5, 10, 15, 20),
    (60, 200, 600, 1800),
    (10**7, 2 * 10**7, 3 * 10**7, 5 * 10**7),
    (100, 200, 400, 800, 1600),
    (10, 20, 40),
)
QUICK = Effort({"duration_s": 1800}, 1, 1, (2, 5), (200, 600), (10**6, 2 * 10**7), (50, 100), (4, 8))


def reproduce(out: Path, users: list[Path], quick: bool, jobs: int | None, ray: str | None) -> Part:
    """Write the folder, and return the table of our figures beside the published ones."""
    effort = QUICK if quick else FULL
    for file in users:
        if not file.exists():
            raise InputError(f"cannot read {file}: no such file")

    def study(name: str, policies: Sequence[str], seeds: int, sweep: dict[str, Any] | None = None) -> Summary:
        """Evaluate into a folder of its own. Only the full table uses all the given files."""
        wanted = (
            len(PAPER_SCENARIOS) * seeds
        )  # of given traces, the table takes all and the sweeps an even selection
        files = users if name == "table" and not quick else users[:: -(-len(users) // wanted) or 1]
        results = evaluate(
            policies,
            out=out / name,
            scenarios=() if users else PAPER_SCENARIOS,
            users=files,
            overrides=effort.overrides,
            sweep=sweep,
            episodes=1 if users else seeds,
            jobs=jobs,
            ray=ray,
        )
        summary = Summary(results)
        if summary.errors:
            raise RuntimeError(f"episodes failed; see {out / name / REPORT}")
        return summary

    def picture(name: str, heading: str, text: str, png: bytes) -> Part:
        """Save a figure, and return it as a part of the report."""
        with atomic_path(out / f"{name}.png", overwrite=True) as draft:
            draft.write_bytes(png)
        return Part(heading, text, image=plots.data_url(png))

    with claimed(
        out, {"reproduction": "quick" if quick else "full", "traces": [file.name for file in users]}
    ):
        table = _beside_the_paper(
            study("table", list(PUBLISHED), effort.table_seeds), quick, out / "table.csv"
        )
        grid = study(
            "grid",
            PLANNERS,
            effort.sweep_seeds,
            {"uavs.count": effort.uavs, "rotation_s": effort.intervals_s},
        )
        hurried = [f"{name},rotation_s=60" for name in PLANNERS]
        patient = [f"{name},wait_for_arrival=true" for name in hurried]
        interval = study("interval", [*hurried, *patient, "hover"], effort.table_seeds)
        buffers = study(
            "buffers",
            [*PLANNERS, "rwp", "none"],
            effort.sweep_seeds,
            {"dtn.buffer_bytes": effort.buffers_bytes},
        )
        parts = [
            table,
            picture(
                "ttd_and_distance",
                "Delay against UAVs, and distance against the interval",
                "Bars are 95% intervals.",
                paper_figures.delay_and_distance(grid),
            ),
            picture(
                "coverage_and_delivery",
                "Coverage and delivery over UAVs and interval",
                "Total capacity stays 1.3 times the demand.",
                paper_figures.heatmaps(grid),
            ),
            picture(
                "planner_time",
                "The planner's time for 100 steps",
                "On one core, with a jump every six steps.",
                paper_figures.planner_times(effort.timed_users, effort.timed_uavs),
            ),
            picture(
                "orbit",
                "Tracking moving clusters",
                "The scenario orbit under hover, for its first 25 minutes.",
                paper_figures.flight("orbit", "hover", 1500),
            ),
            picture(
                "city",
                "Binary jumping over a city",
                "In the scenario city, two jumps carry messages between all four clusters.",
                paper_figures.flight("city", "binary", 1320),
            ),
            _sensitivity("Sensitivity: the paper's stated interval of 60 s", interval),
            _sensitivity("Sensitivity: buffer size", buffers),
        ]
        write_page(out / REPORT, "The paper, reproduced" + " (quick version)" * quick, parts)
    return table


def _beside_the_paper(summary: Summary, quick: bool, csv_path: Path) -> Part:
    """The table of our means, each above the published one. It is also written to `csv_path`."""
    group = summary.pooled[0]
    rows: list[list[Cell]] = []
    numbers = []
    for policy, (label, published) in enumerate(PUBLISHED.items()):
        ours = [group.mean(policy, metric) for metric in TABLE_METRICS]
        rows.append([label, *(group.mean_cell(policy, metric) for metric in TABLE_METRICS)])
        blanks = ["–"] * (len(TABLE_METRICS) - len(published))
        rows.append(["  in the paper", *(f"{value:,g} ± {error:g}" for value, error in published), *blanks])
        numbers += [
            [label, metric, *(found or [None] * 3), *theirs, int((~np.isnan(group.of(policy, metric))).sum())]
            for metric, found, theirs in zip(TABLE_METRICS, ours, published)
        ]
    write_text(
        csv_path,
        csv_text(["policy", "metric", "ours", "low", "high", "paper", "paper_half_width", "n"], numbers),
        overwrite=True,
    )
    heading = (
        f"Our means over {group.episodes(0)} traces, and the paper's" + " (quick: not comparable)" * quick
    )
    return Part(
        heading,
        "The planners jump every 600 s. Brackets are 95% intervals.",
        ["policy", *TABLE_METRICS],
        rows,
    )


def _sensitivity(heading: str, summary: Summary) -> Part:
    """A table with a row for each policy and swept value."""
    rows: list[list[Cell]] = [
        [
            ", ".join([label, *(f"{key}={value}" for key, value in group.swept.items())]),
            *(group.mean_cell(policy, metric) for metric in TABLE_METRICS),
        ]
        for policy, label in enumerate(summary.labels)
        for group in summary.pooled
    ]
    return Part(
        heading, f"Means over {summary.pooled[0].episodes(0)} traces.", ["policy", *TABLE_METRICS], rows
    )
