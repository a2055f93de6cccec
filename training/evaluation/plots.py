"""Charts, drawn without a display or any global state."""

import base64
import io
from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from uav_env.training.evaluation.statistics import Estimate
from uav_env.training.evaluation.summary import Group

from uav_env.compiled.arrays import Floats
from uav_env.envs.census import EDGES_S, MOMENTS
from uav_env.render.palette import UAV_COLOURS

_MARKERS = "osD^vP*X<>h"
_MOST_COLOURS = 256


def new_figure(
    columns: int = 1, rows: int = 1, width: float = 5.2, height: float = 3.8
) -> tuple[Figure, list[Any]]:
    """A figure and its axes in our style. `width` and `height` are each chart's, in inches."""
    figure = Figure((width * columns, height * rows), dpi=130, layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).ravel())
    for axis in axes:
        axis.spines[["top", "right"]].set_visible(False)
        axis.grid(alpha=0.25)
    return figure, axes


def look(index: int) -> dict[str, Any]:
    """A colour and a marker, so that series differ in print too."""
    return {"color": _colours()[index % _MOST_COLOURS], "marker": _MARKERS[index % len(_MARKERS)]}


@cache
def _colours() -> Floats:
    """(_MOST_COLOURS, 3): the UAVs' colours, and then each time the one that looks least like all before it."""
    grid = np.array(list(product(np.linspace(0, 1, 16), repeat=3)))
    lightness = _oklab(grid)[:, 0]
    rgb = np.vstack(
        [np.array(UAV_COLOURS) / 255, grid[(lightness > 0.42) & (lightness < 0.84)]]
    )  # not ink or paper
    seen, nearest = _oklab(rgb), np.full(len(rgb), np.inf)
    chosen = []
    for count in range(_MOST_COLOURS):
        chosen.append(count if count < len(UAV_COLOURS) else int(nearest.argmax()))
        nearest = np.minimum(nearest, np.linalg.norm(seen - seen[chosen[-1]], axis=1))
    return rgb[chosen]


def _oklab(rgb: Floats) -> Floats:
    """Colours (count, 3) in Ottosson's space, where distance is roughly the difference that the eye sees."""
    to_cones = np.array([[0.412, 0.536, 0.051], [0.212, 0.681, 0.107], [0.088, 0.282, 0.630]])
    to_lab = np.array([[0.210, 0.794, -0.004], [1.978, -2.429, 0.451], [0.026, 0.783, -0.809]])
    return np.cbrt(rgb**2.2 @ to_cones.T) @ to_lab.T


def legend_below(figure: Figure, handles: Sequence[Any]) -> None:
    """In as many columns as fit. The figure grows by the legend's height, so that the charts keep theirs."""
    width, height = figure.get_size_inches()
    for columns in range(min(len(handles), 5), 0, -1):
        legend = figure.legend(handles=handles, loc="outside lower center", ncols=columns, frameon=False)
        box = legend.get_window_extent()
        if box.width <= width * figure.dpi or columns == 1:
            figure.set_size_inches(max(width, box.width / figure.dpi), height + box.height / figure.dpi)
            return
        legend.remove()


def plain(label: str) -> str:
    """Keep matplotlib from reading a label as mathematics, or hiding it for its leading underscore."""
    return " " + label.replace("$", r"\$")


def bars(estimates: Sequence[Estimate]) -> list[list[float]]:
    """Error bars, as distances below and above."""
    return [
        [0 if found.low is None else max(0, found.value - found.low) for found in estimates],
        [0 if found.high is None else max(0, found.high - found.value) for found in estimates],
    ]


def png_bytes(figure: Figure) -> bytes:
    """Without matplotlib's version in it, so that the same chart gives the same bytes."""
    image = io.BytesIO()
    figure.savefig(image, format="png", metadata={"Software": None})
    return image.getvalue()


def data_url(png: bytes) -> str:
    """A picture as text that a page can hold."""
    return "data:image/png;base64," + base64.b64encode(png).decode()


def overview(group: Group, labels: list[str]) -> Figure:
    """Coverage against timeliness, and the distribution of delays."""
    figure, (trade_off, delays) = new_figure(2)
    grid_s = np.linspace(0, max(group.ttls_s), 61)
    for policy, label in enumerate(labels):
        x, y = group.mean(policy, "timeliness"), group.mean(policy, "coverage")
        if x is None or y is None:
            continue
        episodes = [group.of(policy, metric).ravel()[:500] for metric in ("timeliness", "coverage")]
        trade_off.plot(*episodes, linestyle="", alpha=0.25, markersize=3, **look(policy))
        trade_off.errorbar(
            [x.value],
            [y.value],
            bars([y]),
            bars([x]),
            label=plain(label),
            markeredgecolor="black",
            zorder=3,
            **look(policy),
        )
        arrived = sum(
            np.interp(grid_s, np.linspace(0, ttl_s, len(counts) + 1), np.r_[0, np.cumsum(counts)])
            for ttl_s, counts in zip(group.ttls_s, group.delays[:, policy])
        )
        delays.plot(
            grid_s / 60,
            arrived / np.nansum(group.of(policy, "created")),
            markevery=10,
            markersize=4,
            **look(policy),
        )
    trade_off.set(xlabel="timeliness", ylabel="coverage", title="Coverage against timeliness")
    delays.set(
        xlabel="delay, minutes",
        ylabel="share of created messages delivered",
        title="Distribution of delays",
        ylim=(0, 1),
    )
    legend_below(figure, trade_off.get_legend_handles_labels()[0])
    return figure


def network(group: Group, labels: list[str]) -> Figure:
    """How full the buffers are over time, and the distributions of contact and inter-contact times."""
    figure, (users, uavs, contacts, gaps) = new_figure(2, 2, height=3.2)
    ends_s = np.unique(group.censuses["end_s"][group.censuses["episodes"] > 0])
    shares = np.arange(MOMENTS + 1) / MOMENTS
    if len(ends_s) > 1:
        times, unit = shares, "share of the episode"
    else:
        unit_s, name = (3600, "hours") if ends_s[0] >= 7200 else (60, "minutes")
        times, unit = shares * ends_s[0] / unit_s, f"time, {name}"
    for policy, label in enumerate(labels):
        sums = group.censuses[:, policy]
        if not sums["episodes"].any():
            continue
        style = look(policy) | {"markevery": (policy % 4, 4), "markersize": 4, "label": plain(label)}
        for axis, fullness in zip((users, uavs), sums["fullness"].sum(axis=0) / sums["episodes"].sum()):
            axis.plot(times, np.r_[0, fullness], **style)
        for axis, counts in zip((gaps, contacts), sums["lengths"].sum(axis=0)):
            if counts.any():
                end = np.flatnonzero(counts)[-1] + 2
                at_least = 1 - np.r_[0, counts.cumsum()[:-1]] / counts.sum()
                axis.plot(EDGES_S[:end], at_least[:end], **style)
    for axis, whose in ((users, "Users'"), (uavs, "UAVs'")):
        axis.set(xlabel=unit, ylabel="mean share in use", title=f"{whose} buffers", ylim=(0, 1.02))
    for axis, title in ((contacts, "Contact times"), (gaps, "Inter-contact times")):
        if not axis.lines:
            axis.set_xlim(1, 1000)
            axis.text(0.5, 0.5, "none began and ended in an episode", ha="center", transform=axis.transAxes)
        axis.set(
            xlabel="seconds",
            ylabel="share that last so long or longer",
            title=title,
            xscale="log",
            ylim=(0, 1.02),
        )
    legend_below(figure, users.get_legend_handles_labels()[0])
    return figure
