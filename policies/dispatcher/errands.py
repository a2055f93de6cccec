"""An errand is a message that waits, with one recipient. That of a message to any member of a group has them all."""

from typing import NamedTuple

import numpy as np
from uav_env.policies.dispatcher.tours import Scene, length

from uav_env.compiled import inline, routine
from uav_env.compiled.arrays import Bits, Floats, Ints, Records
from uav_env.compiled.bits import lowest_bit

LANES = 16  # errands come in whole multiples of this
PER_S, LIFETIME_S, FOR_ALL = range(3)  # of `Network.kinds`
_MOST_ERRANDS = 288


class Network(NamedTuple):
    """What is known of the traffic and the links."""

    kinds: Floats  # (kinds, 3) user-seconds for a second of delay, the lifetime, and whether it is for all
    room: Floats  # (nodes,) bytes
    transfer_s: float  # of a usual message
    flows: Floats  # (uavs, 3) the user of a call that goes on, or -1; the messages that a decision moves to and from it
    resting_s: Floats  # (users,) for how much longer each is left alone, after a call that came to nothing


@inline
def _has(bits: Bits, node: int, slot: int) -> bool:
    return bits[node, slot >> 6] >> (slot & 63) & 1 != 0


@routine
def find_errands(
    scene: Scene, network: Network, held: Bits, awaited: Bits, messages: Records, slots: Ints
) -> tuple[Ints, Ints, Floats]:
    """Each one's message, its recipient or -1, and its weight. Of too many, a fair sample stands for all."""
    wanted = 0.0
    for k in range(len(messages)):
        if _has(held, 0, slots[k]):
            wanted += messages[k].recipients - messages[k].reached
    thinning = max(wanted / (0.9 * _MOST_ERRANDS), 1.0)
    which, to, weight = (
        np.zeros(_MOST_ERRANDS, np.int64),
        np.zeros(_MOST_ERRANDS, np.int64),
        np.zeros(_MOST_ERRANDS),
    )
    count = 0
    for k in range(len(messages) - 1, -1, -1):
        message = messages[k]
        if message.reached >= message.recipients or not _has(held, 0, slots[k]):
            continue
        for_all = network.kinds[message.kind, FOR_ALL] > 0
        first = 0 if for_all else message.destination
        for user in range(first, len(scene.demand) if for_all else first + 1):
            if user >= 0 and (np.isnan(scene.xy[user, 0]) or message.bytes > network.room[user]):
                continue
            lot = (slots[k] * 0.6180339887 + for_all * user * 0.7548776662) % 1  # the same from step to step
            if (
                lot * thinning < 1
                and count < _MOST_ERRANDS
                and (not for_all or _has(awaited, user, slots[k]))
            ):
                which[count], to[count] = k, user
                weight[count] = network.kinds[message.kind, PER_S] * thinning / message.recipients
                count += 1
    count = -(-count // LANES) * LANES  # the errands that this adds weigh nothing
    return which[:count], to[:count], weight[:count]


@routine
def distances_m(scene: Scene, awaited: Bits, slots: Ints, which: Ints, to: Ints) -> Floats:
    """(users, errands) the distance to the nearest recipient."""
    users, errands = len(scene.demand), len(which)
    apart_m, to_xy = np.empty((users, errands), np.float32), np.empty((2, errands), np.float32)
    for errand in range(errands):
        to_xy[0, errand], to_xy[1, errand] = scene.xy[max(to[errand], 0), 0], scene.xy[max(to[errand], 0), 1]
    for user in range(users):
        x, y = np.float32(scene.xy[user, 0]), np.float32(scene.xy[user, 1])
        for errand in range(errands):
            dx, dy = to_xy[0, errand] - x, to_xy[1, errand] - y
            apart_m[user, errand] = np.sqrt(dx * dx + dy * dy)
    for errand in range(errands):
        if to[errand] < 0:
            _to_any_member(scene, awaited, slots[which[errand]], apart_m[:, errand])
    return apart_m


@routine
def _to_any_member(scene: Scene, awaited: Bits, slot: int, apart_m: Floats) -> None:
    """Of many members, a few stand for all in the distances of the other users."""
    members, count = np.empty(len(apart_m), np.int64), 0
    for user in range(len(apart_m)):
        members[count] = user
        is_member = _has(awaited, user, slot) and not np.isnan(scene.xy[user, 0])
        apart_m[user], count = 0 if is_member else 2 * scene.area_m, count + is_member
    for member in members[: count : 1 + count // 16]:
        for user in range(len(apart_m)):
            dx, dy = scene.xy[user, 0] - scene.xy[member, 0], scene.xy[user, 1] - scene.xy[member, 1]
            apart_m[user] = min(apart_m[user], length(dx, dy))


@routine
def copies_of(holds: Bits, slots: Ints, which: Ints, weight: Floats) -> Floats:
    """(nodes, errands) 1 for a copy. The errands of one message follow each other."""
    (nodes, words), errands = holds.shape, len(which)
    first, wanted = np.zeros(64 * words, np.int64), np.zeros(words, np.int64)
    for errand in range(errands - 1, -1, -1):
        slot = slots[which[errand]]
        if weight[errand] > 0:
            first[slot] = errand
            wanted[slot >> 6] |= 1 << (slot & 63)
    held = np.zeros((nodes, errands), np.float32)
    for node in range(nodes):
        for word in range(words):
            bits = holds[node, word] & wanted[word]
            while bits:
                slot = 64 * word + lowest_bit(bits)
                bits, errand = bits & (bits - 1), first[slot]
                while errand < errands and slots[which[errand]] == slot:
                    held[node, errand], errand = 1, errand + 1
    return held
