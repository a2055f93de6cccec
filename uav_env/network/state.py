"""The network's state. Nodes are the users, then the UAVs.

A live message owns the slot `index & (slots - 1)`, so memory follows the live messages and not the
length of the episode.
"""

from typing import NamedTuple

import numpy as np

from uav_env.compiled.arrays import Bits, Floats, Ints, Records
from uav_env.config.errors import InputError
from uav_env.config.scenario import TICKS_PER_S, Scenario

EPIDEMIC, PROPHET, SPRAY_AND_WAIT, DIRECT = range(4)
ROUTER_CODES = {"epidemic": EPIDEMIC, "prophet": PROPHET, "spray-and-wait": SPRAY_AND_WAIT, "direct": DIRECT}
NEVER = 2**40  # a tick after every episode's end
MAX_NETWORK_BYTES = 8e9

NODE = np.dtype(
    [
        ("buffer_bytes", np.int64),
        ("used_bytes", np.int64),
        ("queue_head", np.int64),  # both count up, and wrap when they index the queue
        ("queue_tail", np.int64),
        ("degree", np.int64),
        ("peer", np.int64),  # the other end of its transfer, or -1
        ("message", np.int64),  # the one that it is sending, or -1
        ("hops", np.int64),  # of that copy, on arrival
        ("copies", np.int64),  # that go with it
        ("due", np.int64),  # tick of its next turn that can matter
        ("leaf", np.int64),  # its place in the agenda
        ("timely_ticks", np.int64),  # lifetime that was left in the messages that it delivered
        ("may_deliver", np.int64),  # 0 only if it holds nothing for any neighbour
    ]
)

TOTALS = np.dtype(
    [
        ("created", np.int64),
        ("expired", np.int64),  # so also the index of the oldest live message
        ("delivered", np.int64),
        ("delay_ticks", np.int64),
        ("relayed", np.int64),
        ("dropped", np.int64),
        ("contacts", np.int64),
        ("logged", np.int64),  # transfers of the watched message
        ("first_tick", np.int64),  # of the step under way
        ("now", np.int64),  # the turn under way; see agenda.py
    ]
)


class LinkRules(NamedTuple):
    key: int  # seeds every random choice
    users: int
    ideal: bool
    router: int
    ttl_ticks: int
    initial_copies: int  # 0 unless the router counts copies
    prophet_initial: float
    prophet_transitivity: float
    prophet_ageing_per_tick: float
    watched: int = -1  # a message whose transfers are logged


class Network(NamedTuple):
    rules: LinkRules
    totals: Records  # (1,) TOTALS
    messages: Records  # (messages,) MESSAGE; the episode's traffic and its outcome
    nodes: Records  # (nodes,) NODE
    neighbours: Ints  # (nodes, width) the first `degree`, oldest contact first
    holds: Bits  # (nodes, slots / 64) in its buffer
    closed: Bits  # (nodes, slots / 64) held, addressed to it or too large: not to be relayed to it
    awaited: Bits  # (nodes, slots / 64) addressed to it and not yet delivered
    queue: Ints  # (nodes, length) int32; messages in order of arrival, expired ones among them
    hops: Ints  # (nodes, slots) uint16
    copies: Ints  # (nodes, slots) int16, or empty
    predictability: Floats  # (nodes, nodes + 1) PRoPHET's table and the tick of each row, or empty
    scratch: Ints  # (4 * nodes,) the agenda, or the ideal link's work list
    tally: Ints  # (slots / 64,) scratch for a streak
    log: Ints  # (rows, 3) tick, sender and receiver of the watched message's transfers, while there is room


def create_network(scenario: Scenario, messages: Records, key: int) -> Network:
    dtn, users = scenario.dtn, scenario.users.count
    count = users + scenario.uavs.count
    ideal = dtn.link == "ideal"
    router = EPIDEMIC if ideal else ROUTER_CODES[dtn.router]
    ttl_ticks = round(dtn.ttl_s * TICKS_PER_S)
    live = live_messages(scenario, messages["created"].astype(np.int64))
    slots, length = _sizes(scenario, live, int(messages["bytes"].min(initial=2**62)))

    nodes = np.zeros(count, NODE)
    nodes["buffer_bytes"][:users] = dtn.buffer_bytes
    nodes["buffer_bytes"][users:] = dtn.uav_buffer_bytes or dtn.buffer_bytes
    if ideal:
        nodes["buffer_bytes"] = np.iinfo(np.int64).max
    nodes["peer"] = nodes["message"] = -1
    nodes["due"] = NEVER
    prophet = dtn.prophet
    return Network(
        LinkRules(
            key,
            users,
            ideal,
            router,
            ttl_ticks,
            dtn.spray_copies if router == SPRAY_AND_WAIT else 0,
            prophet.initial,
            prophet.transitivity,
            prophet.ageing ** (1 / (prophet.time_unit_s * TICKS_PER_S)),
        ),
        np.zeros(1, TOTALS),
        messages,
        nodes,
        np.zeros((count, 8), np.int64),
        np.zeros((count, slots // 64), np.int64),
        np.zeros((count, slots // 64), np.int64),
        np.zeros((count, slots // 64), np.int64),
        np.zeros((count, length), np.int32),
        np.zeros((count, slots), np.uint16),
        np.zeros((count, slots if router == SPRAY_AND_WAIT else 0), np.int16),
        np.zeros((count, count + 1 if router == PROPHET else 0)),
        np.zeros(4 * count, np.int64),
        np.zeros(slots // 64, np.int64),
        np.zeros((0, 3), np.int64),
    )


def widened(network: Network, degree: int) -> Network:
    """The same network, with room for `degree` neighbours of each node."""
    width = _power_of_two(degree)
    if 8 * width * len(network.nodes) > MAX_NETWORK_BYTES:
        raise InputError(f"a node has {degree} neighbours, too many for this many nodes; lower dtn.range_m")
    return network._replace(
        neighbours=np.pad(network.neighbours, ((0, 0), (0, width - network.neighbours.shape[1])))
    )


def live_messages(scenario: Scenario, created: Ints) -> int:
    """The most messages that are alive at some time within one step."""
    span = round(scenario.dtn.ttl_s * TICKS_PER_S) + round(scenario.step_s * TICKS_PER_S)
    return int(
        (np.searchsorted(created, created + span, side="right") - np.arange(len(created))).max(initial=1)
    )


def network_bytes(scenario: Scenario, live: int, smallest_bytes: int) -> float:
    count = scenario.users.count + scenario.uavs.count
    slots, length = _sizes(scenario, live, smallest_bytes)
    extra = {"prophet": 8 * count, "spray-and-wait": 2 * slots}.get(scenario.dtn.router, 0)
    return count * (2.375 * slots + 4 * length + extra * (scenario.dtn.link == "one"))


def _sizes(scenario: Scenario, live: int, smallest_bytes: int) -> tuple[int, int]:
    """Slots, and the length of a node's queue."""
    dtn = scenario.dtn
    held = min(live, max(dtn.buffer_bytes, dtn.uav_buffer_bytes or 0) // smallest_bytes)
    return _power_of_two(max(64, live)), 1 if dtn.link == "ideal" else _power_of_two(held + held // 8 + 2)


def _power_of_two(at_least: int) -> int:
    return 1 << (at_least - 1).bit_length()
