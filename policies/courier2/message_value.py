"""What is at stake for each message, and so what a contact between two nodes would gain or cost.

A full buffer drops its oldest copy for each one that it receives, so a message with few copies can die out. All values
are in messages: 1 is the timeliness of a message of weight 1 that arrives at once.
"""

from typing import NamedTuple

import numpy as np

from uav_env.compiled import inline, kernel
from uav_env.compiled.arrays import Bits, Floats, Ints, Records
from uav_env.compiled.bits import lowest_bit, popcount
from uav_env.config.scenario import TICKS_PER_S

_FULL = 0.85  # share of a buffer from which it is taken to drop
_SAFE = 10.0  # fresh copies that one in a buffer with room is as safe as
_LEAST_LIFE = 0.1
_WEAR = 0.5  # of a buffer: the turnover for which the harm is worked out


class Odds(NamedTuple):
    """How an epidemic is expected to go on."""

    survival: float  # a message with c fresh copies dies out with probability exp(-survival * c)
    growth_s: float  # and otherwise arrives after growth_s * log(1 + common / c), on average
    common: float


class Ledger(NamedTuple):
    """What has been seen of the buffers. A message's slot is its bit in a row of `holds`."""

    room: Floats  # (nodes,) bytes
    holds: Bits  # (nodes, words) at the last look
    fresh: Bits  # (nodes, words) received since the look before
    received: Floats  # (nodes,) copies, so far
    stamps: Floats  # (nodes, slots) `received` when each copy came
    waiting: Bits  # (words,) messages that have not arrived
    destination: Ints  # (slots,)
    arrival: Floats  # (slots,) the gain of a delivery now
    copy: Floats  # (slots,) the gain of one more copy
    wear: Floats  # (nodes,) the harm that receiving one message does to those in the buffer


def empty_ledger(room: Floats, words: int) -> Ledger:
    """For nodes with `room` (nodes,) bytes, whose buffers are rows of `words` words."""
    nodes, slots = len(room), 64 * words
    return Ledger(
        room,
        np.zeros((nodes, words), np.int64),
        np.zeros((nodes, words), np.int64),
        np.zeros(nodes),
        np.zeros((nodes, slots), np.float32),
        np.zeros(words, np.int64),
        np.zeros(slots, np.int64),
        np.zeros(slots),
        np.zeros(slots),
        np.zeros(nodes),
    )


@inline
def _expected(odds: Odds, copies: float, safety: float, left_s: float, ttl_s: float, end_s: float) -> float:
    """The timeliness of a message that has `left_s` to live, if its further delay is exponential."""
    delay_s = odds.growth_s * np.log(1 + odds.common / max(copies, 1e-3))
    until_s = min(left_s, end_s)
    late = np.exp(-until_s / delay_s)
    return (1 - np.exp(-odds.survival * safety)) * ((left_s - delay_s) * (1 - late) + until_s * late) / ttl_s


@kernel
def appraise(
    ledger: Ledger,
    odds: Odds,
    holds: Bits,
    messages: Records,
    slots: Ints,
    kinds: Floats,
    now_s: float,
    end_s: float,
) -> None:
    """Bring `ledger` up to date. `kinds` (kinds, 2) has weights and lifetimes, and the episode ends in `end_s`."""
    nodes, words = holds.shape
    copies, safety, harm = np.zeros(64 * words), np.zeros(64 * words), np.zeros(64 * words)
    mean_bytes, turnover = 1e-9, np.zeros(nodes)
    for word in range(words):
        ledger.waiting[word] = 0
    for k in range(len(messages)):
        mean_bytes += messages[k].bytes / len(messages)
        fits = messages[k].destination < 0 or messages[k].bytes <= ledger.room[messages[k].destination]
        if fits and messages[k].reached < messages[k].recipients:
            ledger.waiting[slots[k] >> 6] |= 1 << (slots[k] & 63)
    for node in range(nodes):
        held, new = 0, 0
        for word in range(words):
            ledger.fresh[node, word] = holds[node, word] & ~ledger.holds[node, word]
            held, new = held + popcount(holds[node, word]), new + popcount(ledger.fresh[node, word])
        if held * mean_bytes >= _FULL * ledger.room[node]:
            turnover[node] = mean_bytes / ledger.room[node]
        ledger.received[node] += new
        for word in range(words if held else 0):  # a buffer that is out of sight shows as empty
            ledger.holds[node, word], bits = holds[node, word], holds[node, word] & ledger.waiting[word]
            while bits:
                bit = lowest_bit(bits)
                bits ^= 1 << bit
                slot = 64 * word + bit
                if ledger.fresh[node, word] >> bit & 1:
                    ledger.stamps[node, slot] = ledger.received[node] - new / 2
                life = max(
                    1 - (ledger.received[node] - ledger.stamps[node, slot]) * turnover[node], _LEAST_LIFE
                )
                copies[slot] += life
                safety[slot] += life if turnover[node] else _SAFE
    for k in range(len(messages)):
        message, slot = messages[k], slots[k]
        if message.reached < message.recipients:
            weight, ttl_s = kinds[message.kind, 0] / message.recipients, kinds[message.kind, 1]
            left_s, worn = max(message.created / TICKS_PER_S + ttl_s - now_s, 0.0), min(_WEAR, copies[slot])
            expected = _expected(odds, copies[slot], safety[slot], left_s, ttl_s, end_s)
            more = _expected(odds, copies[slot] + 1, safety[slot] + 1, left_s, ttl_s, end_s)
            less = _expected(odds, copies[slot] - worn, safety[slot] - worn, left_s, ttl_s, end_s)
            ledger.destination[slot], ledger.arrival[slot] = (
                message.destination,
                weight * (left_s / ttl_s - expected),
            )
            weight *= message.recipients - message.reached
            ledger.copy[slot], harm[slot] = weight * (more - expected), weight * (expected - less) / _WEAR
    for node in range(nodes):
        ledger.wear[node] = 0
        for word in range(words if turnover[node] else 0):
            bits = holds[node, word] & ledger.waiting[word]
            while bits:
                ledger.wear[node] += harm[64 * word + lowest_bit(bits)] * turnover[node]
                bits &= bits - 1


@inline
def offer(ledger: Ledger, holds: Bits, awaited: Bits, sender: int, receiver: int) -> tuple[float, float, int]:
    """The gain of the deliveries, the mean net gain of any other transfer, and the number of transfers."""
    deliveries, spread, transfers = 0.0, 0.0, 0
    for word in range(holds.shape[1]):
        bits = holds[sender, word] & ~holds[receiver, word]
        transfers += popcount(bits)
        bits &= ledger.waiting[word]
        while bits:
            bit = lowest_bit(bits)
            bits ^= 1 << bit
            slot = 64 * word + bit
            destination = ledger.destination[slot]
            if destination == receiver or (destination < 0 and awaited[receiver, word] >> bit & 1):
                deliveries += ledger.arrival[slot]
            else:
                spread += ledger.copy[slot]
    return deliveries, spread / max(transfers, 1) - ledger.wear[receiver], transfers
