"""What is at stake for each waiting message, and what a copy at each user would gain, in user-seconds."""

from typing import NamedTuple

import numpy as np
from uav_env.policies.dispatcher.tours import ACROSS_M, PATIENCE_S, Scene, length

from uav_env.compiled import inline, routine
from uav_env.compiled.arrays import Bits, Floats, Ints, Records
from uav_env.compiled.bits import lowest_bit, popcount
from uav_env.config.scenario import TICKS_PER_S

LANES = 16  # errands come in whole multiples of this
SAVED = 1 - np.exp(
    -1
)  # a message with c copies is taken to die out with a chance of exp(-c); one more saves this share
PER_S, LIFETIME_S, FOR_ALL = range(3)  # of `Network.kinds`
_MOST_ERRANDS = 320
_USUAL = 2.0  # times the patience and the mean wait: the delay of a message at the mean distance
_LAST_LEG, _LAST_LEG_M = 0.45, 300.0  # the share of that which is spent close to the recipient, and how close
_FETCHING = 0.3  # of its delay, which a message waits besides if no UAV has it
_HARM = 1.5  # times the risk, for a copy that is pushed out
_FULL = 0.85  # share of a buffer from which it is taken to drop
_SAFE = 20.0  # copies in full buffers that one in a buffer with room is as safe as


class Network(NamedTuple):
    """What is known of the traffic and the links."""

    kinds: Floats  # (kinds, 3) user-seconds for a second of delay, the lifetime, and whether it is for all
    room: Floats  # (nodes,) bytes
    transfer_s: float  # of a usual message
    flows: Floats  # (uavs, 3) the user of a call that goes on, or -1; the messages that a decision moves to and from it
    resting_s: Floats  # (users,) for how much longer each is left alone, as a call on it moved nothing


class Mail(NamedTuple):
    """An errand is a message that waits, with a recipient. One for any member of a group has them all."""

    held: Floats  # (nodes, errands) 1 for a copy
    gain: Floats  # (users, errands) of a further copy there, in `unit`
    stake: Floats  # (errands,) the gain of a delivery
    risk: Floats  # (errands,) the loss that is expected from its dying out
    unit: float  # user-seconds
    wear: Floats  # (nodes,) the harm that one received message does to those in the buffer
    turnover: Floats  # (nodes,) the share of the buffer that it pushes out
    holds: Bits  # (nodes, words)


@inline
def _has(bits: Bits, node: int, slot: int) -> bool:
    return bits[node, slot >> 6] >> (slot & 63) & 1 != 0


@routine
def _errands(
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
def _apart_m(scene: Scene, awaited: Bits, slots: Ints, which: Ints, to: Ints) -> Floats:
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
def _turnover(network: Network, holds: Bits, messages: Records) -> tuple[Floats, Bits]:
    """(nodes,) the share of each buffer that a received message pushes out, and (1, words) the messages that exist."""
    turnover, anywhere, mean_bytes = np.zeros(len(holds)), np.zeros((1, holds.shape[1]), np.int64), 1e-9
    for k in range(len(messages)):
        mean_bytes += messages[k].bytes / len(messages)
    for node in range(len(holds)):
        count = 0
        for word in range(holds.shape[1]):
            anywhere[0, word] |= holds[node, word]
            count += popcount(holds[node, word])
        if count * mean_bytes >= _FULL * network.room[node]:
            turnover[node] = min(mean_bytes / network.room[node], 1.0)
    return turnover, anywhere


@routine
def _held(holds: Bits, slots: Ints, which: Ints, weight: Floats) -> Floats:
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


@routine
def appraise(
    scene: Scene, network: Network, holds: Bits, awaited: Bits, messages: Records, slots: Ints, now_s: float
) -> Mail:
    """A message is expected to take the longer, the further its nearest copy on the ground is from its recipient."""
    turnover, anywhere = _turnover(network, holds, messages)
    which, to, weight = _errands(scene, network, anywhere, awaited, messages, slots)
    held, users, errands = _held(holds, slots, which, weight), len(scene.demand), len(which)
    left_s, waited_s, total = np.empty(errands, np.float32), 0.0, 1e-300
    for errand in range(errands):
        message = messages[which[errand]]
        age_s = now_s - message.created / TICKS_PER_S
        left_s[errand] = max(network.kinds[message.kind, LIFETIME_S] - age_s, 0.0)
        waited_s, total = waited_s + weight[errand] * age_s, total + weight[errand]
    # In a steady flow, messages have as long still to wait as they have waited, on average.
    usual_s = _USUAL * (scene.outlook[PATIENCE_S] + scene.ideas.ageing * waited_s / total)
    last_s, last_m = np.float32(_LAST_LEG * usual_s), np.float32(_LAST_LEG_M)
    per_m = np.float32((1 - _LAST_LEG) * usual_s / scene.outlook[ACROSS_M])
    delay_s, expected_s = _apart_m(scene, awaited, slots, which, to), left_s.copy()
    for user in range(users):
        for errand in range(errands):
            apart_m = delay_s[user, errand]
            delay_s[user, errand] = from_here_s = apart_m * (last_s / (apart_m + last_m) + per_m)
            sooner = (held[user, errand] > 0) & (from_here_s < expected_s[errand])
            expected_s[errand] = from_here_s if sooner else expected_s[errand]
    copies, aboard = np.zeros(errands, np.float32), np.zeros(errands, np.float32)
    for node in range(len(holds)):
        counts, flies = (
            np.float32(1 if turnover[node] and scene.ideas.buffers else _SAFE),
            np.float32(node >= users),
        )
        for errand in range(errands):
            copies[errand] += counts * held[node, errand]
            aboard[errand] += flies * held[node, errand]
    fetching, risk, most = np.empty(errands, np.float32), np.empty(errands, np.float32), 1e-300
    for errand in range(errands):
        spare_s = left_s[errand] - expected_s[errand]
        fetching[errand] = (aboard[errand] == 0) * min(_FETCHING * min(expected_s[errand], usual_s), spare_s)
        risk[errand] = np.exp(-np.float64(copies[errand])) * (spare_s - fetching[errand])
        most = max(most, weight[errand] * (expected_s[errand] + fetching[errand] + risk[errand]))
    unit, scale, stake = most / 2**18, np.empty(errands, np.float32), np.empty(errands, np.float32)
    for errand in range(errands):
        scale[errand] = min(weight[errand] / unit, 1e30)
        stake[errand] = (expected_s[errand] + fetching[errand]) * scale[errand]
        risk[errand] *= scale[errand]
    gain, wear = delay_s, np.zeros(len(holds))
    for user in range(users):
        for errand in range(errands):
            sooner_s = max(expected_s[errand] - delay_s[user, errand], np.float32(0))
            gain[user, errand] = (sooner_s + fetching[errand]) * scale[errand]
    for node in range(len(holds)):
        exposed = 0
        for errand in range(errands if turnover[node] else 0):
            exposed += int(np.int32(held[node, errand] * risk[errand]))
        wear[node] = _HARM * exposed * unit * turnover[node]
    return Mail(held, gain, stake, risk, unit, wear, turnover, holds)
