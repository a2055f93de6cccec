"""What each UAV remembers, where UAVs share nothing but what they tell each other within the mesh range."""

from typing import NamedTuple

import numpy as np

from uav_env.compiled import routine
from uav_env.compiled.arrays import Bits, Bools, Floats, Ints
from uav_env.compiled.simd import choose
from uav_env.flight.component import Outset

UNKNOWN = -1  # a stamp that every fact is newer than
_HEARER, _NODE, _TELLER = range(3)


class Memory(NamedTuple):
    """The first axis is the UAV that remembers."""

    mesh_range_m: float
    sensing_m: Floats  # (uavs,)
    # Twice the step at which a node was last seen, plus 1 once that place has been seen without it.
    seen: Ints  # (uavs, nodes)
    seen_xy: Floats  # (uavs, nodes, 3) m, with the height
    met: Ints  # (uavs, nodes) the step at whose end a node's buffer was last read
    buffers: Bits  # (uavs, 3, nodes, words) `holds`, `closed` and `awaited` of the network, as they were then


def create_memory(outset: Outset) -> Memory:
    """One in which nothing is known yet. Without a sensing range, a UAV senses as far as its cell reaches."""
    nodes, words = outset.nodes, outset.slots // 64
    shape = (outset.scenario.uavs.count, len(nodes.range_m))
    return Memory(
        outset.scenario.uavs.mesh_range_m,
        nodes.sensing_range_m if nodes.sensing_range_m.any() else nodes.cell_range_m[: shape[0]],
        np.full(shape, UNKNOWN),
        np.full((*shape, 3), np.nan),
        np.full(shape, UNKNOWN),
        np.zeros((shape[0], 3, shape[1], words), np.int64),
    )


@routine
def exchange(memory: Memory, uavs_xy: Floats, airborne: Bools) -> None:
    """Each UAV takes the newer facts of those within the mesh range, as they stood before this call."""
    uavs = len(uavs_xy)
    pairs, count = np.empty((uavs * uavs, 2), np.int64), 0
    for a in range(uavs):
        for b in range(uavs):
            square = (uavs_xy[a, 0] - uavs_xy[b, 0]) ** 2 + (uavs_xy[a, 1] - uavs_xy[b, 1]) ** 2
            if a != b and airborne[a] and airborne[b] and square <= memory.mesh_range_m**2:
                pairs[count, 0], pairs[count, 1], count = a, b, count + 1
    # All news is read before any is written, so that a fact goes one hop and no further.
    news = _take_newest(memory.seen, pairs, count)
    xy = np.empty((len(news), 3))
    for k in range(len(news)):
        for axis in range(3):
            xy[k, axis] = memory.seen_xy[news[k, _TELLER], news[k, _NODE], axis]
    for k in range(len(news)):
        for axis in range(3):
            memory.seen_xy[news[k, _HEARER], news[k, _NODE], axis] = xy[k, axis]
    news = _take_newest(memory.met, pairs, count)
    bits = np.empty((len(news), memory.buffers.shape[3]), np.int64)
    for part in range(3):
        for k in range(len(news)):
            for word in range(bits.shape[1]):
                bits[k, word] = memory.buffers[news[k, _TELLER], part, news[k, _NODE], word]
        for k in range(len(news)):
            for word in range(bits.shape[1]):
                memory.buffers[news[k, _HEARER], part, news[k, _NODE], word] = bits[k, word]


@routine
def _take_newest(known: Ints, pairs: Ints, count: int) -> Ints:
    """Raise each UAV's stamps to the newest among its neighbours'. Returns a row (hearer, node, teller) for each change."""
    uavs, nodes = known.shape
    stamps, tellers = np.empty((uavs, nodes), np.int64), np.empty((uavs, nodes), np.int64)
    for uav in range(uavs):
        for node in range(nodes):
            stamps[uav, node], tellers[uav, node] = known[uav, node], uav
    for pair in range(count):
        uav, other = pairs[pair, 0], pairs[pair, 1]
        for node in range(nodes):
            tellers[uav, node] = choose(known[other, node] > stamps[uav, node], other, tellers[uav, node])
            stamps[uav, node] = max(stamps[uav, node], known[other, node])
    news, found = np.empty((uavs * nodes + 1, 3), np.int64), 0
    for uav in range(uavs):
        for node in range(nodes):
            known[uav, node] = stamps[uav, node]
            news[found, _HEARER], news[found, _NODE], news[found, _TELLER] = uav, node, tellers[uav, node]
            found += tellers[uav, node] != uav
    return news[:found]
