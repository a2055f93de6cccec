"""What each UAV remembers, where UAVs share nothing but what they tell each other within the mesh range."""

from typing import NamedTuple

import numpy as np

from uav_env.compiled import inline, routine
from uav_env.compiled.arrays import Bits, Bools, Floats, Ints
from uav_env.flight.component import Outset

UNKNOWN = -1  # a stamp that every fact is newer than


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
    uavs, nodes = memory.seen.shape
    pairs, count = np.empty((uavs * uavs, 2), np.int64), 0
    for a in range(uavs):
        for b in range(uavs):
            square = (uavs_xy[a, 0] - uavs_xy[b, 0]) ** 2 + (uavs_xy[a, 1] - uavs_xy[b, 1]) ** 2
            if a != b and airborne[a] and airborne[b] and square <= memory.mesh_range_m**2:
                pairs[count, 0], pairs[count, 1], count = a, b, count + 1
    teller, stamps = np.empty(uavs, np.int64), np.empty(uavs, np.int64)
    xy, bits = np.empty((uavs, 3)), np.empty((uavs, 3, memory.buffers.shape[3]), np.int64)
    for node in range(nodes):
        # All are read before any is written, so that a fact goes one hop and no further.
        _newest(memory.seen, node, pairs, count, teller, stamps)
        for uav in range(uavs):
            for axis in range(3):
                xy[uav, axis] = memory.seen_xy[teller[uav], node, axis]
        for uav in range(uavs):
            memory.seen[uav, node] = stamps[uav]
            for axis in range(3):
                memory.seen_xy[uav, node, axis] = xy[uav, axis]
        _newest(memory.met, node, pairs, count, teller, stamps)
        for uav in range(uavs):
            for part in range(3 * (teller[uav] != uav)):
                for word in range(bits.shape[2]):
                    bits[uav, part, word] = memory.buffers[teller[uav], part, node, word]
        for uav in range(uavs):
            memory.met[uav, node] = stamps[uav]
            for part in range(3 * (teller[uav] != uav)):
                for word in range(bits.shape[2]):
                    memory.buffers[uav, part, node, word] = bits[uav, part, word]


@inline
def _newest(known: Ints, node: int, pairs: Ints, count: int, teller: Ints, stamps: Ints) -> None:
    """For each UAV, who among itself and its neighbours has the newest fact about `node`, and its stamp."""
    for uav in range(len(teller)):
        teller[uav], stamps[uav] = uav, known[uav, node]
    for pair in range(count):
        uav, other = pairs[pair, 0], pairs[pair, 1]
        if known[other, node] > stamps[uav]:
            teller[uav], stamps[uav] = other, known[other, node]
