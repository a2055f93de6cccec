"""Finding the n-th message that a receiver lacks, with no branch to mispredict.

The slots are cut into 32 stretches, and a tally counts what the receiver lacks before each. It stays in registers.
"""

from typing import Any

import numpy as np

from uav_env.compiled import inline
from uav_env.compiled.arrays import unsigned, widen
from uav_env.compiled.bits import popcount
from uav_env.compiled.simd import at_most, if_above, least_unsigned, load, popcounts, sums_before, total
from uav_env.network.state import STRETCHES, Network

MOST_TALLIED = 2**15 - 1
_STRETCH = np.arange(STRETCHES, dtype=np.int16)


@inline
def lacking_in(net: Network, from_row: int, to_row: int, word: int) -> int:
    """One word of the slots that could be relayed from one row to the other."""
    return net.holds[unsigned(from_row), unsigned(word)] & ~net.closed[unsigned(to_row), unsigned(word)]


@inline
def tally_of(net: Network, from_row: int, to_row: int, spread: int) -> tuple[Any, int]:
    """The tally of what could be relayed, where a stretch is 2 ** `spread` words, and the sum of it all."""
    words = net.holds.shape[1]
    if words == STRETCHES:
        held, closed = (
            load(net.holds, from_row * words, STRETCHES),
            load(net.closed, to_row * words, STRETCHES),
        )
        counts = popcounts(held & (closed ^ -1))
    else:
        for stretch in range(STRETCHES):
            net.tally[stretch] = 0
        for word in range(words):
            net.tally[word >> spread] += popcount(lacking_in(net, from_row, to_row, word))
        counts = load(net.tally, 0, STRETCHES)
    return sums_before(counts), total(counts)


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
