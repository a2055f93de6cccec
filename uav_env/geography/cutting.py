"""Taking a part of a street map, and moving it."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from uav_env.compiled.arrays import Bools, Floats
from uav_env.geography.terrain import Streets


def kept(streets: Streets, keep: Bools) -> Streets:
    """Only the segments to `keep`, and their points."""
    used, segments = np.unique(streets.segments[keep], return_inverse=True)
    return replace(
        streets,
        xy=streets.xy[used],
        segments=segments.reshape(-1, 2),
        by_foot=streets.by_foot[keep],
        by_car=streets.by_car[keep],
        major=streets.major[keep],
    )


def moved(streets: Streets, move: Callable[[Floats], Floats]) -> Streets:
    """With `move` applied to the points of streets, buildings and names."""
    return replace(
        streets, xy=move(streets.xy), outlines_xy=move(streets.outlines_xy), names_xy=move(streets.names_xy)
    )


def cut(streets: Streets, box: Sequence[float]) -> Streets:
    """The part within west, south, east and north. Streets end at the edge, and buildings across it go."""
    low, high = np.array(box[:2]), np.array(box[2:])
    start, end = streets.xy[streets.segments.T]
    along = end - start
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = np.sort([(low - start) / along, (high - start) / along], axis=0)
    enters = np.where(along == 0, np.where((start < low) | (start > high), 1, 0), shares[0]).max(axis=1)
    leaves = np.where(along == 0, 1, shares[1]).min(axis=1)
    keep = np.maximum(enters, 0) < np.minimum(leaves, 1)
    xy, segments = streets.xy, streets.segments.copy()
    for side, share, crosses in ((0, enters, keep & (enters > 0)), (1, leaves, keep & (leaves < 1))):
        segments[crosses, side] = len(xy) + np.arange(crosses.sum())
        xy = np.r_[xy, start[crosses] + share[crosses, None] * along[crosses]]
    outside = np.r_[0, ((streets.outlines_xy < low) | (streets.outlines_xy > high)).any(axis=1).cumsum()]
    whole, sizes = np.diff(outside[streets.outline_starts]) == 0, np.diff(streets.outline_starts)
    named = np.flatnonzero(((streets.names_xy >= low) & (streets.names_xy <= high)).all(axis=1))
    inside = replace(
        streets,
        names=tuple(streets.names[index] for index in named),
        names_xy=streets.names_xy[named],
        xy=np.clip(xy, low, high),
        segments=segments,
        outlines_xy=streets.outlines_xy[np.repeat(whole, sizes)],
        outline_starts=np.r_[0, sizes[whole].cumsum()],
    )
    return kept(inside, keep)
