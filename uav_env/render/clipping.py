"""Cutting shapes to a square: close up, they reach millions of pixels beyond it, and pygame visits each row."""

import numpy as np

from uav_env.compiled.arrays import Floats


def clip_lines(ends: Floats, low: float, high: float) -> Floats:
    """What lies between `low` and `high`, in x and in y, of (lines, 2, 2) ends."""
    start, along = ends[:, 0], ends[:, 1] - ends[:, 0]
    rate = np.where(along == 0, 1e-12, along)
    first, second = (low - start) / rate, (high - start) / rate
    enters, leaves = np.minimum(first, second), np.maximum(first, second)
    shares = np.column_stack([np.maximum(*enters.T).clip(min=0), np.minimum(*leaves.T).clip(max=1)])
    return (start[:, None] + shares[..., None] * along[:, None])[shares[:, 0] <= shares[:, 1]]


def clip_ring(corners: Floats, low: float, high: float) -> Floats:
    """A polygon that fills the same part of the square as (corners, 2) does. It may run along the border."""
    for axis, bound, sign in ((0, low, 1), (0, high, -1), (1, low, 1), (1, high, -1)):
        depth = sign * (corners[:, axis] - bound)
        if (inside := depth >= 0).all():
            continue
        crosses = inside != np.roll(inside, -1)
        share = depth / np.where(crosses, depth - np.roll(depth, -1), 1)
        crossings = corners + share[:, None] * (np.roll(corners, -1, axis=0) - corners)
        corners = np.stack([corners, crossings], axis=1)[np.column_stack([inside, crosses])]
    return corners
