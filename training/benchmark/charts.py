"""The benchmark's pictures."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter
from uav_env.training.benchmark.board import Board, Contender
from uav_env.training.benchmark.tables import name
from uav_env.training.evaluation import plots
from uav_env.training.evaluation.statistics import (
    estimate,
    interquartile_mean,
    over_runs,
    stratified_resamples,
)

_COLUMNS = 4


def intervals_and_profile(board: Board) -> Figure:
    """Each policy's IQM, and the share of its episodes above each score."""
    figure, (means, profile) = plots.new_figure(2, height=max(5, len(board.iqm) / 4))
    scores = {one: one.scores(board.pooled) for one in board.iqm}
    levels = np.linspace(max(0, np.min([*scores.values()]) - 0.02), np.max([*scores.values()]) + 0.02, 120)
    for row, (one, found) in enumerate(board.iqm.items()):
        look = _look(board, one)
        means.errorbar([found.value], [row], xerr=plots.bars([found]), capsize=7, **look | {"markersize": 5})
        profile.plot(
            levels,
            (scores[one][..., None] > levels).mean(axis=(0, 1)),
            linestyle="-" if one.centralised or one.reads_view else "--",
            linewidth=2.5 if one.yours else 1.2,
            markevery=(3 * row % 20, 20),
            **look,
        )
        if one.yours:
            shares = (stratified_resamples(scores[one])[..., None] > levels).mean(axis=(1, 2))
            profile.fill_between(
                levels, *np.percentile(shares, [2.5, 97.5], axis=0), color=look["color"], alpha=0.15
            )
    labels = [_short(one) + " (cannot fly all)" * bool(one.cannot_fly(board.pooled)) for one in board.iqm]
    means.set_yticks(range(len(labels)), labels)
    means.set(xlabel="score", title="Interquartile mean", ylim=(len(labels) - 0.5, -0.5))
    profile.set(xlabel="score", ylabel="share of episodes above that score", title="Performance profile")
    return figure


def coverage_against_delay(board: Board) -> Figure:
    """A panel for each task."""
    columns = min(len(board.tasks), _COLUMNS)
    rows = math.ceil(len(board.tasks) / columns)
    figure, axes = plots.new_figure(
        columns, rows, width=max(2.8, 8 / columns), height=2.8 if rows > 1 else 4.5
    )
    for axis, task in zip(axes, board.tasks):
        for one in board.contenders:
            x, y = estimate(one.values("ttd_mean_s", [task]) / 60), estimate(one.values("coverage", [task]))
            if x and y:
                bars = (plots.bars([y]), plots.bars([x])) if one.yours else ()
                axis.errorbar([x.value], [y.value], *bars, **_look(board, one))
        axis.set_title(task.name)
    for axis in axes[len(board.tasks) :]:
        axis.remove()
    for axis in axes[: len(board.tasks)][-columns:]:
        axis.set_xlabel("mean delay, minutes")
    for axis in axes[::columns]:
        axis.set_ylabel("coverage")
    handles = [
        Line2D([], [], linestyle="", label=_short(one), **_look(board, one)) for one in board.contenders
    ]
    plots.legend_below(figure, handles)
    return figure


def learning_curves(board: Board) -> Figure:
    """Each method's IQM against its training, with the best reference as a line."""
    figure, (axis,) = plots.new_figure(width=6.4)
    for number, one in enumerate(board.methods):
        if one.budget() is None:
            continue
        points, look = range(len(one.points)), plots.look(number)
        steps = [one.budget(point) for point in points]
        found = [over_runs(interquartile_mean, one.scores(board.judged, point)) for point in points]
        axis.plot(steps, [point.value for point in found], label=plots.plain(one.label), **look)
        if len(one.runs) > 1:
            lows, highs = [point.low for point in found], [point.high for point in found]
            axis.fill_between(steps, lows, highs, color=look["color"], alpha=0.2, linewidth=0)
    references = [
        (float(interquartile_mean(one.scores(board.judged).mean(axis=1)[:, None])), one.label)
        for one in board.contenders
        if not one.yours and one.is_ranked(board.judged)
    ]
    if references:
        score, label = max(references)
        axis.axhline(score, color="black", linestyle="--", label=f" {label}, the best reference")
    axis.set(xlabel="world-steps of training", ylabel="score, interquartile mean", xlim=(0, None))
    axis.xaxis.set_major_formatter(EngFormatter())
    plots.legend_below(figure, axis.get_legend_handles_labels()[0])
    return figure


def _look(board: Board, one: Contender) -> dict[str, Any]:
    """Hollow if it has only its own observation. The user's are larger, and the first of them black."""
    look = plots.look(board.contenders.index(one))
    if one in board.yours[:1]:
        look["color"] = "black"
    face = look["color"] if one.centralised or one.reads_view else "white"
    return look | {
        "markerfacecolor": face,
        "markersize": 8 if one.yours else 6,
        "zorder": 4 if one.yours else 3,
    }


def _short(one: Contender) -> str:
    """A label that fits an axis. A long one keeps its end."""
    label = name(one)
    return plots.plain(label if len(label) <= 36 else f"…{label[-35:]}")
