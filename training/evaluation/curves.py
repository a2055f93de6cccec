"""Metrics against a numeric setting, with their intervals."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from uav_env.training.evaluation import plots
from uav_env.training.evaluation.page import Part
from uav_env.training.evaluation.statistics import Estimate
from uav_env.training.evaluation.summary import Group, Summary
from uav_env.training.evaluation.terminal import plain_metric

_MOST_CHARTS, _MOST_CURVES = 18, 24
_ALSO_DRAWN = ("coverage", "coverage_p05", "p_deliver")  # beside the headline, also by group and by traffic


def new_charts(setting: str, values: Sequence[float], titles: Sequence[str]) -> tuple[Figure, list[Any]]:
    """A figure with a chart for each title, over the `values` of `setting`."""
    columns = min(len(titles), 2 if len(titles) <= 4 else 3)
    figure, axes = plots.new_figure(columns, math.ceil(len(titles) / columns), width=4.6, height=3.2)
    for axis in axes[len(titles) :]:
        axis.remove()
    for axis, title in zip(axes, titles):
        axis.set(xlabel=plots.plain(setting), title=plots.plain(title))
        axis.update_datalim(
            [(value, 0) for value in values], updatey=False
        )  # also where a metric has no value
        whole = all(float(value).is_integer() for value in values)
        axis.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=whole, min_n_ticks=1))
    return figure, axes[: len(titles)]


def draw_curve(axis: Any, curve: Mapping[float, Estimate | None], series: int, label: str) -> Any:
    """Means with their intervals, and a gap where there is none. Returns the handle for a legend."""
    values = sorted(curve)
    found = [curve[value] or Estimate(math.nan, None, None) for value in values]
    means = [one.value for one in found]
    return axis.errorbar(
        values, means, plots.bars(found), capsize=3, label=plots.plain(label), **plots.look(series)
    )


def sweep_curves(summary: Summary) -> list[Part]:
    """A section of the report for each key that is swept over numbers."""
    parts, entries = [], summary.results.places + summary.results.policies
    for key in summary.results.swept:
        numbers = {_as_number(entry["swept"][key]) for entry in entries if key in entry["swept"]}
        if len(values := sorted(number for number in numbers if number is not None)) < 2:
            continue
        series = _series(summary, key, values)
        measured = dict.fromkeys(name for group in summary.pooled for name in group.measured)
        headline = [name for group in summary.pooled for name in group.headline if name in measured]
        metrics = list(
            dict.fromkeys([*headline, *(name for name in measured if plain_metric(name) in _ALSO_DRAWN)])
        )
        if not metrics:
            continue
        figure, axes = new_charts(key, values, metrics[:_MOST_CHARTS])
        for metric, axis in zip(metrics, axes):
            handles = [
                draw_curve(
                    axis,
                    {at: group.mean(policy, metric) for at, (group, policy) in points.items()},
                    rank,
                    label,
                )
                for rank, (label, points) in enumerate(list(series.items())[:_MOST_CURVES])
            ]
        plots.legend_below(figure, handles)
        text = "Means with their 95% intervals."
        if None in numbers or len(series) > _MOST_CURVES or len(metrics) > _MOST_CHARTS:
            text += " The tables below have results that are not drawn here."
        parts.append(Part(f"Against {key}", text, image=plots.data_url(plots.png_bytes(figure))))
    return parts


def _series(summary: Summary, key: str, values: list[float]) -> dict[str, dict[float, tuple[Group, int]]]:
    """For each policy and choice of the other swept keys, the episodes at each value of `key`."""
    series: dict[str, dict[float, tuple[Group, int]]] = {}
    for group in summary.pooled:
        others = [f"{name}={value}" for name, value in group.swept.items() if name != key]
        for policy, about in enumerate(summary.results.policies):
            swept = group.swept | about["swept"]
            name = ",".join(part for part in about["label"].split(",") if not part.startswith(f"{key}="))
            # A policy without the swept option ran once, and is a level line.
            for value in [_as_number(swept[key])] if key in swept else values:
                if value is not None:
                    series.setdefault(", ".join([name, *others]), {})[value] = group, policy
    return series


def _as_number(value: Any) -> float | None:
    """A swept value, which the command line gives as text, if it is a finite number."""
    try:
        return float(value) if math.isfinite(float(value)) and not isinstance(value, bool) else None
    except (TypeError, ValueError):
        return None
