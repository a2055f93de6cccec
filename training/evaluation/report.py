"""An evaluation's `report.html`."""

from collections.abc import Sequence

from uav_env.training.evaluation import plots
from uav_env.training.evaluation.curves import sweep_curves
from uav_env.training.evaluation.page import Cell, Part, how_made, write_page
from uav_env.training.evaluation.results import REPORT
from uav_env.training.evaluation.summary import Group, Summary, cell
from uav_env.training.evaluation.terminal import BREAKDOWNS, plain_metric

from uav_env.envs.census import MOST_NODES

_MOST_CHARTS = 12


def write_report(summary: Summary, worst: Sequence[Part] = ()) -> None:
    """Failures first, and then tables and charts for each group of episodes, and the section on the `worst` ones."""
    manifest, seeds = summary.results.manifest, summary.results.seeds
    unit = "seeds and trace files" if summary.pooled[0].files.any() else "seeds"
    parts = [
        Part(
            text=f"Seeds: {len(seeds)}, from {seeds[0]}. Under one seed every policy meets the same users and messages. "
            f"Brackets are 95% Student's t intervals over whole {unit}. Where only some episodes have a value, "
            "n says how many. A centralised policy sees the whole swarm's view; the others act on "
            "each UAV's own observation. The score is the mean of coverage and timeliness, and IQM is the mean of its "
            "middle half."
        )
    ]
    for label, (count, error, trace) in summary.errors.items():
        parts.append(
            Part(
                f"{label} failed in {count} episodes",
                f"They are left out below. {error}",
                details=trace,
                level=3,
                alarm=True,
            )
        )
    parts += sweep_curves(summary)
    for rank, group in enumerate(summary.pooled + summary.apart):
        parts += [_means(summary, group), *_paired(summary, group)]
        if rank < _MOST_CHARTS:
            chart = plots.data_url(plots.png_bytes(plots.overview(group, summary.labels)))
            parts.append(Part(image=chart, alt="Coverage against timeliness, and the distribution of delays"))
            parts += _network(summary, group)
        parts.append(_other_metrics(summary, group))
        parts += [part for name in BREAKDOWNS for part in _breakdown(summary, group, name)]
    write_page(summary.results.folder / REPORT, "uav-env evaluation", [*parts, *worst, how_made(manifest)])


def _network(summary: Summary, group: Group) -> list[Part]:
    """The charts of buffers and contacts, or nothing if the episodes were stored without them."""
    if not group.censuses["episodes"].any():
        return []
    text = (
        "An inter-contact time runs from the end of a contact to the next one of the same two nodes. Times that the start "
        f"or the end of an episode cuts off are left out. Of more than {MOST_NODES:,} nodes, an even sample is counted. "
        "Under the ideal link, buffers have no limit and show as empty."
    )
    chart = plots.data_url(plots.png_bytes(plots.network(group, summary.labels)))
    return [Part("Buffers and contacts", text, image=chart, level=3)]


def _means(summary: Summary, group: Group) -> Part:
    """A row for each policy, with the headline metrics."""
    rows: list[list[Cell]] = [
        [
            about["label"],
            "yes" if about["centralised"] else "no",
            str(group.episodes(policy)),
            cell("score", group.score_iqm(policy), note=group.count_note(policy, "score")),
            *(group.mean_cell(policy, metric) for metric in group.headline),
        ]
        for policy, about in enumerate(summary.results.policies)
    ]
    return Part(
        group.title, header=["policy", "centralised", "episodes", "score, IQM", *group.headline], rows=rows
    )


def _paired(summary: Summary, group: Group) -> list[Part]:
    """Each other policy against the reference, or nothing if there is no other."""
    rows: list[list[Cell]] = [
        [
            label,
            cell("score", group.improvement(policy, summary.reference)),
            cell(
                "score",
                group.share_of_wins(policy, summary.reference),
                note=group.count_note(policy, "score", summary.reference),
            ),
            *(
                cell(
                    metric,
                    group.difference(policy, summary.reference, metric),
                    signed=True,
                    note=group.count_note(policy, metric, summary.reference),
                )
                for metric in group.headline
            ),
        ]
        for policy, label in enumerate(summary.labels)
        if policy != summary.reference
    ]
    heading = f"Paired differences from {summary.labels[summary.reference]}"
    text = (
        "The share of wins counts the pairs of episodes, with one scenario and seed, in which the policy has the higher "
        "score. The probability of improvement is rliable's: it compares every seed with every seed, within each "
        "scenario. In both, a tie counts a half."
    )
    header = ["policy", "probability of improvement", "share of wins", *group.headline]
    return [Part(heading, text, header, rows, level=3)] if rows else []


def _breakdown(summary: Summary, group: Group, breakdown: str) -> list[Part]:
    """The table by group or by traffic, or nothing if the episodes have no such columns."""
    columns = [name for name in group.measured if name.startswith(f"{breakdown}.")]
    metrics = list(dict.fromkeys(map(plain_metric, columns)))
    rows: list[list[Cell]] = [
        [
            prefix.removeprefix(f"{breakdown}."),
            label,
            *(
                group.mean_cell(policy, f"{prefix}.{metric}") if f"{prefix}.{metric}" in columns else "–"
                for metric in metrics
            ),
        ]
        for prefix in dict.fromkeys(name.rpartition(".")[0] for name in columns)
        for policy, label in enumerate(summary.labels)
    ]
    subject = BREAKDOWNS[breakdown]
    text = "A group's messages are those that its members sent." if subject == "group" else ""
    return [Part(f"By {subject}", text, [subject, "policy", *metrics], rows, level=3)] if rows else []


def _other_metrics(summary: Summary, group: Group) -> Part:
    """The means that the first table leaves out."""
    headline = group.headline
    metrics = [name for name in group.measured if name not in headline and name == plain_metric(name)]
    rows: list[list[Cell]] = [
        [label, *(group.mean_cell(policy, metric) for metric in metrics)]
        for policy, label in enumerate(summary.labels)
    ]
    return Part("Other metrics", header=["policy", *metrics], rows=rows, level=3)
