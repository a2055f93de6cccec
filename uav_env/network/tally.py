"""Running totals of 16 bits, searched and changed sixteen at a time, with no branch to mispredict."""

import numpy as np

from uav_env.compiled import inline
from uav_env.compiled.arrays import Ints
from uav_env.compiled.bits import popcount
from uav_env.compiled.lanes import at_most, if_above, load, store

LANES = 16  # an array of totals has a multiple of this many
MOST_TOTAL = 2**15 - 1
_PLACES = np.arange(LANES, dtype=np.int16)


@inline
def count_up_to(totals: Ints, limit: int) -> int:
    """How many totals are at most `limit`."""
    count = 0
    for block in range(len(totals) >> 4):
        count += popcount(at_most(load(totals, LANES * block, LANES), limit))
    return count


@inline
def add_after(totals: Ints, place: int, change: int) -> None:
    """Add `change` to every total after `place`."""
    for block in range(len(totals) >> 4):
        changes = if_above(load(_PLACES, 0, LANES), place - LANES * block, change, 0)
        store(totals, LANES * block, load(totals, LANES * block, LANES) + changes)
