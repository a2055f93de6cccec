"""What is at stake for each waiting message, and what a copy at each user would gain, in user-seconds."""

from typing import NamedTuple

import numpy as np
from uav_env.policies.dispatcher.errands import LIFETIME_S, Network, copies_of, distances_m, find_errands
from uav_env.policies.dispatcher.tours import ACROSS_M, PATIENCE_S, Scene

from uav_env.compiled import routine
from uav_env.compiled.arrays import Bits, Floats, Ints, Records
from uav_env.compiled.bits import popcount
from uav_env.config.scenario import TICKS_PER_S

# A message with c copies in full buffers is taken to die out with a chance of exp(-c). One more saves this share.
SAVED = 1 - np.exp(-1)
_USUAL = (0.5, 2.7)  # times the patience and the mean wait: the delay of a message at the mean distance
_LAST_LEG, _LAST_LEG_M = 0.45, 150.0  # the share of that which is spent close to the recipient, and how close
_FETCHING = 0.3  # of its delay, which a message waits besides if no UAV has it
_HARM = 1.5  # times the risk, for a copy that is pushed out
_FULL = 0.85  # share of a buffer from which it is taken to drop
_SAFE = 20.0  # copies in full buffers that one in a buffer with room is as safe as


class Mail(NamedTuple):
    """The errands, and what can be gained or lost for them."""

    held: Floats  # (nodes, errands) 1 for a copy
    gain: Floats  # (users, errands) of a further copy there, in `unit`
    stake: Floats  # (errands,) the gain of a delivery
    risk: Floats  # (errands,) the loss that is expected from its dying out
    unit: float  # user-seconds
    wear: Floats  # (nodes,) the harm that one received message does to those in the buffer
    turnover: Floats  # (nodes,) the share of the buffer that it pushes out
    holds: Bits  # (nodes, words)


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
def appraise(
    scene: Scene, network: Network, holds: Bits, awaited: Bits, messages: Records, slots: Ints, now_s: float
) -> Mail:
    """A message is expected to take the longer, the further its nearest copy on the ground is from its recipient."""
    turnover, anywhere = _turnover(network, holds, messages)
    which, to, weight = find_errands(scene, network, anywhere, awaited, messages, slots)
    held, users, errands = copies_of(holds, slots, which, weight), len(scene.demand), len(which)
    left_s, waited_s, total = np.empty(errands, np.float32), 0.0, 1e-300
    for errand in range(errands):
        message = messages[which[errand]]
        age_s = now_s - message.created / TICKS_PER_S
        left_s[errand] = max(network.kinds[message.kind, LIFETIME_S] - age_s, 0.0)
        waited_s, total = waited_s + weight[errand] * age_s, total + weight[errand]
    patience_s = scene.outlook[PATIENCE_S]
    # In a steady flow, messages have as long still to wait as they have waited, on average.
    usual_s = _USUAL[0] * patience_s + _USUAL[1] * (waited_s / total if scene.ideas.ageing else patience_s)
    last_s, last_m = np.float32(_LAST_LEG * usual_s), np.float32(_LAST_LEG_M)
    per_m = np.float32((1 - _LAST_LEG) * usual_s / scene.outlook[ACROSS_M])
    delay_s, expected_s = distances_m(scene, awaited, slots, which, to), left_s.copy()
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
