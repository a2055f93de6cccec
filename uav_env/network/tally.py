"""Finding the n-th message that a receiver lacks, with no branch to mispredict.

The slots are cut into 32 stretches, and a tally counts what the receiver lacks before each. It stays in registers.
"""

from typing import Any

import numpy as np

from uav_env.compiled import inline
from uav_env.compiled.arrays import widen
from uav_env.compiled.bits import popcount
from uav_env.compiled.lanes import at_most, if_above, least_unsigned, load
from uav_env.network.state import STRETCHES, Network

MOST_TALLIED = 2**15 - 1
_STRETCH = np.arange(STRETCHES, dtype=np.int16)


@inline
def lacking_in(net: Network, from_row: int, to_row: int, word: int) -> int:
    """One word of the slots that could be relayed from one row to the other."""
    return net.holds[from_row, word] & ~net.closed[to_row, word]


@inline
def count_lacking(net: Network, from_row: int, to_row: int, spread: int) -> int:
    """All that could be relayed, where a stretch is 2 ** `spread` words. `first_tally` may follow."""
    lacking = 0
    for word in range(net.holds.shape[1] - 1, -1, -1):
        lacking += popcount(lacking_in(net, from_row, to_row, word))
        net.tally[word >> spread] = lacking
    return lacking


@inline
def first_tally(net: Network, lacking: int, spread: int) -> Any:
    """The tally of what `count_lacking` has counted."""
    stretches = load(_STRETCH, 0, STRETCHES)
    return lacking - if_above(net.holds.shape[1] >> spread, stretches, load(net.tally, 0, STRETCHES), 0)


@inline
def changed(tally: Any, stretch: int, change: int) -> Any:
    """The tally with `change` more in one stretch."""
    return tally + if_above(load(_STRETCH, 0, STRETCHES), stretch, change, 0)


@inline
def take(tally: Any, n: int) -> tuple[Any, int, int]:
    """The tally without its n-th message, that message's stretch, and its number within the stretch."""
    # None of the three waits for another.
    return (
        tally + if_above(tally, n, -1, 0),
        popcount(at_most(tally, n)) - 1,
        widen(least_unsigned(n - tally)),
    )
