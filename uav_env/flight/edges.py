"""Straight edges in a tree of boxes, which finds the few that matter to a point or a move."""

from typing import NamedTuple

import numpy as np

from uav_env.compiled import inline, lean
from uav_env.compiled.arrays import Bools, Floats, Ints

_ROUNDING_M = 1e-6


class Edges(NamedTuple):
    """The open air is to the right of each edge. Box 1 holds all, box k has the halves 2k and 2k + 1."""

    lines: Floats  # (edges, 5) x and y of the start, the unit direction, and the length
    region: Ints  # (edges,) the piece of open air that each bounds
    juts: Bools  # (edges, 2) whether the start, and the end, is a corner that juts into the open air
    boxes: Floats  # (2 * leaves, 4) least x and y, and greatest; box leaves + k holds edge k


def edges_of(starts: Floats, ends: Floats, region: Ints, juts: Bools) -> Edges:
    """The tree of the edges from `starts` to `ends`, each (edges, 2) m. See `Edges` for the rest."""
    length = np.hypot(*(ends - starts).T)
    order = np.flatnonzero(length > 0)
    leaves, middles = 1 << max(len(order) - 1, 0).bit_length(), starts + ends
    for level in range(leaves.bit_length() - 1):  # halve each box, across x and y in turn
        order = order[np.lexsort((middles[order, level % 2], np.arange(len(order)) // (leaves >> level)))]
    starts, ends, length = starts[order], ends[order], length[order, None]
    boxes = np.tile([np.inf, np.inf, -np.inf, -np.inf], (2 * leaves, 1))
    boxes[leaves : leaves + len(order)] = np.hstack(
        [np.minimum(starts, ends) - 2 * _ROUNDING_M, np.maximum(starts, ends) + 2 * _ROUNDING_M]
    )
    while leaves > 1:
        halves = boxes[leaves : 2 * leaves].reshape(-1, 2, 4)
        boxes[leaves // 2 : leaves] = np.hstack([halves[..., :2].min(axis=1), halves[..., 2:].max(axis=1)])
        leaves //= 2
    return Edges(np.hstack([starts, (ends - starts) / length, length]), region[order], juts[order], boxes)


@inline
def _past(box: int) -> int:
    """The next box that is not within `box`, or 0."""
    while box & 1:
        box >>= 1
    return box + (box > 0)


@inline
def clearance_m(edges: Edges, edge: int, x: float, y: float) -> float:
    """How far a point is on the open side of an edge's line."""
    lines = edges.lines
    return (x - lines[edge, 0]) * lines[edge, 3] - (y - lines[edge, 1]) * lines[edge, 2]


@lean
def first_hit(edges: Edges, x: float, y: float, to_x: float, to_y: float) -> tuple[int, float]:
    """The first edge that a move crosses from its open side, or -1, and the share of the move before it."""
    boxes, lines, leaves = edges.boxes, edges.lines, len(edges.boxes) // 2
    dx, dy, box, hit, share = to_x - x, to_y - y, 1, -1, 1.0
    while box:
        left, low, right, high = boxes[box, 0] - x, boxes[box, 1] - y, boxes[box, 2] - x, boxes[box, 3] - y
        if (
            left <= max(share * dx, 0.0)
            and right >= min(share * dx, 0.0)
            and low <= max(share * dy, 0.0)
            and high >= min(share * dy, 0.0)
            and abs((left + right) * dy - (low + high) * dx)
            <= (right - left) * abs(dy) + (high - low) * abs(dx)
        ):
            if box < leaves:
                box *= 2
                continue
            edge = box - leaves
            before, after = clearance_m(edges, edge, x, y), clearance_m(edges, edge, to_x, to_y)
            if before >= -_ROUNDING_M and after < 0:
                at = before / (before - after) if before > 0 else 0.0
                along = (x + at * dx - lines[edge, 0]) * lines[edge, 2]
                along += (y + at * dy - lines[edge, 1]) * lines[edge, 3]
                if at <= share and -_ROUNDING_M <= along <= lines[edge, 4] + _ROUNDING_M:
                    hit, share = edge, at
        box = _past(box)
    return hit, share


@inline
def _gap_squared(boxes: Floats, box: int, x: float, y: float) -> float:
    """The squared distance from a point to a box; 0 inside it."""
    dx, dy = max(boxes[box, 0] - x, x - boxes[box, 2], 0.0), max(boxes[box, 1] - y, y - boxes[box, 3], 0.0)
    return dx * dx + dy * dy


@lean
def nearest_point(edges: Edges, x: float, y: float, first: int, end: int) -> tuple[int, float, float]:
    """The nearest edge of the regions from `first` to before `end`, or -1, and its nearest point."""
    boxes, lines, leaves = edges.boxes, edges.lines, len(edges.boxes) // 2
    box, guessing = 1, True
    while box < leaves:  # a good first guess spares most boxes
        box = 2 * box + (_gap_squared(boxes, 2 * box + 1, x, y) < _gap_squared(boxes, 2 * box, x, y))
    best, found, best_x, best_y = np.inf, -1, x, y
    while box:
        if _gap_squared(boxes, box, x, y) < best:
            if box < leaves:
                box *= 2
                continue
            edge = box - leaves
            along = (x - lines[edge, 0]) * lines[edge, 2] + (y - lines[edge, 1]) * lines[edge, 3]
            along = min(max(along, 0.0), lines[edge, 4])
            at_x, at_y = lines[edge, 0] + along * lines[edge, 2], lines[edge, 1] + along * lines[edge, 3]
            squared = (at_x - x) * (at_x - x) + (at_y - y) * (at_y - y)
            if squared < best and first <= edges.region[edge] < end:
                best, found, best_x, best_y = squared, edge, at_x, at_y
        box, guessing = 1 if guessing else _past(box), False
    return found, best_x, best_y
