"""Charts, drawn without a display or any global state."""

import base64
import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from uav_env.training.evaluation.statistics import Estimate
from uav_env.training.evaluation.summary import Group

from uav_env.render.palette import UAV_COLOURS

_MARKERS = "osD^vP*X<>h"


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
    return {
        "color": np.array(UAV_COLOURS[index % len(UAV_COLOURS)]) / 255,
        "marker": _MARKERS[index % len(_MARKERS)],
    }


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
    if trade_off.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=min(len(labels), 4), frameon=False)
    return figure
