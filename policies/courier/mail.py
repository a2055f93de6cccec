"""What a meeting between a UAV and another node would be worth to the messages."""

import numpy as np

from uav_env.compiled import kernel
from uav_env.compiled.arrays import Bits, Floats, Ints, Records
from uav_env.compiled.bits import lowest_bit, popcount


@kernel
def meeting_values(
    holds: Bits, messages: Records, slots: Ints, nodes: Ints, spreading: float, per_visit: float
) -> Floats:
    """(len(nodes), all nodes): 1 for each delivery, and `spreading` / copies for each new copy of an undelivered message.

    An epidemic's time to reach everyone shortens with the logarithm of its copies, hence the division. Copies go in
    random order, so only the share of them that fits in `per_visit` transfers counts.
    """
    words = holds.shape[1]
    open_slots, worth, destination = (
        np.zeros(words, np.int64),
        np.zeros(64 * words),
        np.zeros(64 * words, np.int64),
    )
    for k in range(len(messages)):
        if messages[k].delivered < 0:
            open_slots[slots[k] >> 6] |= 1 << (slots[k] & 63)
            destination[slots[k]] = messages[k].destination
    for node in range(len(holds)):
        for word in range(words):
            held = holds[node, word] & open_slots[word]
            while held:
                worth[64 * word + lowest_bit(held)] += 1
                held ^= 1 << lowest_bit(held)
    for slot in range(len(worth)):
        worth[slot] = spreading / max(worth[slot], 1.0)
    values = np.zeros((len(nodes), len(holds)))
    for row in range(len(nodes)):
        for other in range(len(holds)):
            transfers, deliveries, spread = 0, 0, 0.0
            for word in range(words):
                differing = holds[nodes[row], word] ^ holds[other, word]
                transfers += popcount(differing)
                differing &= open_slots[word]
                while differing:
                    slot = 64 * word + lowest_bit(differing)
                    differing ^= 1 << (slot & 63)
                    deliveries += destination[slot] == other
                    spread += worth[slot]
            values[row, other] = deliveries + spread * per_visit / max(transfers, per_visit)
    return values
