"""What each UAV observes: a list of blocks, each of which fills its own slice of a vector in [-1, 1]."""

from uav_env.task.observations.block import Block
from uav_env.task.observations.observer import Observer, layout_of
from uav_env.task.observations.vector import LAYOUT, Vector

__all__ = ["LAYOUT", "OBSERVATION_VERSION", "SIZE", "Block", "Observer", "Vector", "layout_of"]

OBSERVATION_VERSION = 1
SIZE = sum(block.size for block in LAYOUT)
