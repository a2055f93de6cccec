"""Streets, buildings and zones under a chart whose axes are in metres."""

from typing import Any

import numpy as np
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from uav_env.training.evaluation.plots import plain

from uav_env.compiled.arrays import Floats, Ints
from uav_env.geography.terrain import Terrain
from uav_env.render import palette
from uav_env.render.tiles import street_lines

_MOST_VECTORS = 50_000  # past this many segments, a PDF or an SVG holds the map as an image
_SHAPES_IN_PATH = 10_000  # matplotlib refuses paths that are too complex


def plot_terrain(axis: Any, terrain: Terrain) -> None:
    """Draw in the viewer's colours, with the map's credit. A large map is rasterised."""
    if streets := terrain.streets:
        common = {"rasterized": len(streets.segments) > _MOST_VECTORS, "zorder": 0.5}
        for path in _paths(streets.outlines_xy, streets.outline_starts):
            axis.add_artist(PathPatch(path, facecolor=_colour(palette.BUILDING), linewidth=0, **common))
        thinning = min(1, 5000 / max(np.ptp(streets.xy, axis=0).max(), 1)) ** 0.5
        for pen, ends in street_lines(terrain):
            line = {"edgecolor": _colour(pen.colour), "linewidth": 0.7 * pen.least_px * thinning}
            for path in _paths(ends.reshape(-1, 2), 2 * np.arange(len(ends) + 1)):
                axis.add_artist(PathPatch(path, fill=False, capstyle="round", **line, **common))
        axis.update_datalim(streets.corners)
        axis.grid(False)
        if streets.credit:
            axis.text(
                *(0.995, 0.005, plain(streets.credit)),
                transform=axis.transAxes,
                ha="right",
                va="bottom",
                fontsize=7,
                color=_colour(palette.MUTED),
                bbox={"facecolor": "white", "linewidth": 0, "pad": 1},
            )
    red, keys = _colour(palette.ZONE), {}
    for label, zones, look in (
        ("flooded or closed", terrain.flood, {"facecolor": (*_colour(palette.SHORE), 0.35), "linewidth": 0}),
        (
            "no-fly zone",
            terrain.zones,
            {"facecolor": (*red, 0.08), "edgecolor": (*red, 0.7), "hatch": "///", "linewidth": 0.8},
        ),
    ):
        if zones and len(zones.xy):
            (path,) = _paths(zones.xy, zones.ring_starts, len(zones.is_hole))  # holes wind the other way
            keys[label] = axis.add_patch(PathPatch(path, **look))
    if keys:
        axis.legend(keys.values(), keys, loc="upper right", fontsize=7)
    axis.margins(0.03)


def _paths(xy: Floats, starts: Ints, most: int = _SHAPES_IN_PATH) -> list[Path]:
    """Join runs of points into a few paths of at most `most` runs each, which draw faster than many small ones."""
    codes = np.full(len(xy), Path.LINETO)
    codes[starts[:-1]] = Path.MOVETO
    cuts = starts[:-1][most::most]
    return [Path(*part) for part in zip(np.split(xy, cuts), np.split(codes, cuts)) if len(part[0])]


def _colour(colour: palette.Colour) -> tuple[float, ...]:
    """From 0 to 255, to matplotlib's 0 to 1."""
    return tuple(part / 255 for part in colour)
