"""What a meeting between a UAV and another node would be worth to the messages."""

import numpy as np

from uav_env.compiled import kernel
from uav_env.compiled.arrays import Bits, Floats, Ints, Records
from uav_env.compiled.bits import lowest_bit, popcount


@kernel
def meeting_values(
    holds: Bits,
    awaited: Bits,
    messages: Records,
    slots: Ints,
    weights: Floats,
    nodes: Ints,
    spreading: float,
    per_visit: float,
) -> Floats:
    """(len(nodes), all nodes): a message's weight for each delivery, and `spreading` / copies of it for each new copy.

    An epidemic's time to reach everyone shortens with the logarithm of its copies, hence the division. Copies go in
    random order, so only the share of them that fits in `per_visit` transfers counts. A message to all splits its
    weight among its recipients, and only the part of those who still wait is worth spreading.
    """
    words = holds.shape[1]
    open_slots, destination = np.zeros(words, np.int64), np.zeros(64 * words, np.int64)
    copies, worth, arrival = np.zeros(64 * words), np.zeros(64 * words), np.zeros(64 * words)
    for k in range(len(messages)):
        waiting = messages[k].recipients - messages[k].reached
        if waiting > 0:
            open_slots[slots[k] >> 6] |= 1 << (slots[k] & 63)
            destination[slots[k]] = messages[k].destination
            arrival[slots[k]] = weights[k] / messages[k].recipients
            worth[slots[k]] = spreading * arrival[slots[k]] * waiting
    for node in range(len(holds)):
        for word in range(words):
            held = holds[node, word] & open_slots[word]
            while held:
                copies[64 * word + lowest_bit(held)] += 1
                held ^= 1 << lowest_bit(held)
    for slot in range(len(worth)):
        worth[slot] /= max(copies[slot], 1.0)
    values = np.zeros((len(nodes), len(holds)))
    for row in range(len(nodes)):
        for other in range(len(holds)):
            transfers, deliveries, spread = 0, 0.0, 0.0
            for word in range(words):
                differing = holds[nodes[row], word] ^ holds[other, word]
                transfers += popcount(differing)
                differing &= open_slots[word]
                while differing:
                    slot = 64 * word + lowest_bit(differing)
                    differing ^= 1 << (slot & 63)
                    if destination[slot] == other or (
                        destination[slot] < 0 and awaited[other, word] >> (slot & 63) & 1
                    ):
                        deliveries += arrival[slot]
                    spread += worth[slot]
            values[row, other] = deliveries + spread * per_visit / max(transfers, per_visit)
    return values
