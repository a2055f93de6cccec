"""Whole numbers near 0, laid out so that they compress well: all their lowest bytes first, and so on."""

import numpy as np

from uav_env.compiled.arrays import Ints


def to_planes(numbers: Ints) -> Ints:
    """(8, ...) bytes. The sign goes into the lowest bit, so that the high bytes of a negative number are 0 too."""
    zigzag = np.ascontiguousarray(numbers << 1 ^ numbers >> 63, "<i8")
    return np.ascontiguousarray(np.moveaxis(zigzag[..., None].view(np.uint8), -1, 0))


def from_planes(planes: Ints) -> Ints:
    """The numbers that `to_planes` was given."""
    zigzag = np.ascontiguousarray(np.moveaxis(planes, 0, -1)).view("<i8")[..., 0]
    return zigzag >> 1 ^ -(zigzag & 1)
