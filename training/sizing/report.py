"""The `report.html` of a search."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from uav_env.training.evaluation import plots
from uav_env.training.evaluation.curves import draw_curve, new_charts
from uav_env.training.evaluation.page import Part, how_made, write_page
from uav_env.training.sizing.answer import Answer


def write_report(path: Path, answer: Answer, manifest: dict[str, Any], worst: Sequence[Part] = ()) -> None:
    """The answer, what limits it, a chart for each need, and the table of tried values."""
    header, rows = answer.table()
    method = (
        f"{manifest['sizing']['policy']} flew {answer.episodes} episodes of {manifest['sizing']['scenario']} at each value, "
        "with the same seeds. Bars and brackets are 95% Student's t intervals of the mean. A need is met if the "
        "whole interval is on its side of the threshold, which is shaded. Values without a marker were not tried."
    )
    chart = plots.data_url(plots.png_bytes(_charts(answer)))
    parts = [
        Part("The answer", answer.sentence()),
        *(Part(text=warning, alarm=True) for warning in [*answer.doubts, *answer.warnings()]),
        Part("Each need", method, image=chart, alt=f"Each need against {answer.setting}"),
        Part("The values that were tried", header=header, rows=rows),
        *(
            Part(f"The first failure at {value}", details=trace, level=3, alarm=True)
            for value, (_, _, trace) in sorted(answer.errors.items())
        ),
        *worst,
        how_made(manifest),
    ]
    write_page(path, f"uav-env size: {answer.setting}", parts)


def _charts(answer: Answer) -> Figure:
    """Each need against the setting, with its threshold and the answer."""
    figure, axes = new_charts(answer.setting, list(answer.tried), [str(need) for need in answer.needs])
    handles = {}
    for number, (need, axis) in enumerate(zip(answer.needs, axes)):
        column = {value: verdicts[number] for value, verdicts in answer.tried.items()}
        curve = {value: one.found for value, one in column.items()}
        handles["met"] = draw_curve(axis, curve, 0, "met")
        missed = {value: one.found.value for value, one in column.items() if one.found and one.miss}
        (handles["missed"],) = axis.plot(
            [*missed],
            [*missed.values()],
            linestyle="",
            markerfacecolor="white",
            zorder=3,
            label="missed",
            **plots.look(0),
        )
        handles["threshold"] = axis.axhline(
            need.threshold, color="black", linestyle="--", linewidth=1, label="threshold"
        )
        bottom, top = axis.get_ylim()
        axis.axhspan(
            need.threshold, top if need.at_least else bottom, color="#009e73", alpha=0.08, linewidth=0
        )
        axis.set_ylim(bottom, top)
        if answer.smallest is not None:
            label = f"the answer, {answer.smallest}"
            handles["answer"] = axis.axvline(answer.smallest, color="#d55e00", linestyle=":", label=label)
    plots.legend_below(figure, list(handles.values()))
    return figure
