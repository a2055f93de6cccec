"""The network's state. Nodes are the users, then the UAVs.

A live message owns the slot `index & (slots - 1)`, so memory follows the live messages and not the
length of the episode. A node's bit sets and hop counts are in its `row`. That is its own number, unless the
network is so large that it is paged; see paging.py.
"""

from typing import NamedTuple

import numpy as np

from uav_env.compiled.arrays import Bits, Ints, Records
from uav_env.config.nodes import link_of, node_table
from uav_env.config.scenario import TICKS_PER_S, Scenario
from uav_env.errors import InputError
from uav_env.traffic.messages import Traffic

NEVER = 2**40  # a tick after every episode's end
STRETCHES = 32  # see tally.py
MAX_NETWORK_BYTES = 8e9
_BYTES_PER_SLOT = 2.375  # in a row: three bits and a hop count
_FIRST_ROWS = 4  # of a paged network
_PAGED_ROUTERS = ("epidemic", "direct")  # they have no hook to call, and `Net` knows nothing of rows
NO_MESSAGE, EVERY_MESSAGE = -1, -2  # for `LinkRules.watched`

NODE = np.dtype(  # the first eight fill one line of the cache, and are all that is read of an idle node
    [
        ("degree", np.int64),
        ("due", np.int64),  # tick of its next turn that can matter
        ("row", np.int64),  # in `holds`, `closed`, `awaited` and `hops`
        ("used_bytes", np.int64),
        ("peer", np.int64),  # the other end of its transfer; itself if that has just broken; or -1
        ("may_deliver", np.int64),  # 0 only if it holds nothing for any neighbour
        ("changed", np.int64),  # the count of `changes` when its buffer or contacts last changed
        ("leaf", np.int64),  # its place in the agenda
        ("searched", np.int64),  # the count of `changes` when it last had nothing for any idle neighbour
        ("message", np.int64),  # the one that it is sending, or -1
        ("hops", np.int64),  # of that copy, while the node is paged out
        ("buffer_bytes", np.int64),
        ("bytes_per_s", np.float64),
        ("queue_head", np.int64),  # both count up, and wrap when they index the queue
        ("queue_tail", np.int64),
        ("timely_ticks", np.float64),  # the timeliness that its deliveries earned, times `ttl_ticks`
    ]
)

PAGE = np.dtype(
    [
        ("inbox_first", np.int64),  # in `Network.inbox`: the node's messages before this have expired,
        ("inbox_end", np.int64),  # those before this had been created when it was last looked at,
        ("inbox_limit", np.int64),  # and the next node's begin here
        ("soonest", np.int64),  # the least place in the order of expiry among those that it holds
    ]
)

TOTALS = np.dtype(
    [
        ("created", np.int64),
        ("expired", np.int64),
        ("delivered", np.float64),  # a message for all counts by the share that it has reached
        ("delay_ticks", np.float64),
        ("deliveries", np.int64),  # one for each recipient reached
        ("relayed", np.int64),
        ("dropped", np.int64),
        ("contacts", np.int64),
        ("changes", np.int64),
        ("logged", np.int64),  # rows of the log
        ("events", np.int64),  # of the step under way; more than `Network.events` holds asks for room
        ("width_needed", np.int64),  # more than `Network.neighbours` has asks for room
        ("rows_needed", np.int64),  # likewise for `Network.hops`
        ("first_tick", np.int64),  # of the step under way
        ("last_tick", np.int64),
        ("tick", np.int64),  # at which a hook is called
        ("now", np.int64),  # the turn under way; see links/one/agenda.py
    ]
)


class LinkRules(NamedTuple):
    """What stays the same throughout an episode."""

    key: int  # seeds every random choice
    users: int
    limited: bool  # see `Link`
    remembers: bool
    ttl_ticks: int  # the longest lifetime
    smallest_buffer_bytes: int
    alike_bytes: int  # the size of every message, if all have one size and one lifetime; else 0
    cut_off_busy: bool  # whether a sender whose contact ends stays busy until its own turn
    paged: bool
    members_ask_router: bool  # before they pass on a message for all; false if there is none
    watched: int = NO_MESSAGE  # whose transfers are logged


class Network(NamedTuple):
    """The messages, the buffers and the contacts. The arrays change in place."""

    rules: LinkRules
    totals: Records  # (1,) TOTALS
    messages: Records  # (messages,) MESSAGE; the episode's traffic and its outcome
    kinds: Records  # (kinds,) KIND
    members: Ints  # the recipients of each kind; see `Traffic`
    by_expiry: Ints  # (messages,) in the order in which they expire
    nodes: Records  # (nodes,) NODE
    events: Ints  # (rows, 5) the step's contacts; see contacts.py
    neighbours: Ints  # (nodes, width) the first `degree`, oldest contact first
    holds: Bits  # (rows, slots / 64) in its buffer
    closed: Bits  # (rows, slots / 64) not to be relayed to it: held, addressed to it, too large, or barred by the link
    awaited: Bits  # (rows, slots / 64) addressed to it and not yet delivered
    hops: Ints  # (rows, slots) uint16
    queue: Ints  # (nodes, length) int32; messages in order of arrival, expired ones among them
    pages: Records  # (nodes,) PAGE; this and the next two are empty unless the network is paged
    inbox: Ints  # int32; the messages by destination, and then oldest first
    queued_hops: Ints  # (nodes, length) uint16; of the copies in `queue`, at rest
    router: Ints  # how to call the router, and the last call; see hooks.py
    scratch: Ints  # (4 * nodes,) the agenda and the horizons, or the ideal link's work list
    tally: Ints  # (STRETCHES,) scratch for a bulk transfer
    candidates: Ints  # (slots,) scratch for the router's choices
    log: Ints  # (rows, 4) tick, sender, receiver and message of watched transfers, while there is room


def create_network(scenario: Scenario, traffic: Traffic, key: int, reads_rows: bool = False) -> Network:
    """The network at time 0. If somebody `reads_rows` between steps, it is not paged."""
    table, messages = node_table(scenario), traffic.messages
    count, expiries = len(table.range_m), traffic.expiries()
    by_expiry = np.argsort(expiries, kind="stable")
    messages["rank"][by_expiry] = np.arange(len(messages))
    live = live_messages(scenario, messages["created"].astype(np.int64), expiries)
    slots, length = _sizes(scenario, live, int(messages["bytes"].min(initial=2**62)))
    paged = (
        not reads_rows
        and _can_page(scenario, int(messages["bytes"].max(initial=0)))
        and _pays_to_page(count, slots, length)
    )

    nodes = np.zeros(count, NODE)
    nodes["row"] = 0 if paged else np.arange(count)
    nodes["buffer_bytes"] = table.buffer_bytes
    nodes["bytes_per_s"] = table.bytes_per_s
    nodes["peer"] = nodes["message"] = -1
    nodes["due"] = NEVER
    longest_ticks, smallest_bytes = int(traffic.kinds["ttl_ticks"].max()), int(nodes["buffer_bytes"].min())
    sizes = np.unique(messages["bytes"])
    alike_bytes = sizes[0] if len(sizes) == 1 and (traffic.kinds["ttl_ticks"] == longest_ticks).all() else 0
    return Network(
        LinkRules(
            key,
            scenario.users.count,
            link_of(scenario).limited,
            link_of(scenario).remembers,
            longest_ticks,
            smallest_bytes,
            int(alike_bytes),
            _cut_off_busy(scenario),
            paged,
            bool(traffic.kinds["for_all"].any()),
        ),
        np.zeros(1, TOTALS),
        messages,
        traffic.kinds,
        traffic.members,
        by_expiry,
        nodes,
        np.zeros((4 * count + 64, 5), np.int64),
        np.zeros((count, 8), np.int64),
        *_blank_rows(_FIRST_ROWS if paged else count, slots),
        np.zeros((count, length), np.int32),
        *_inboxes(messages if paged else messages[:0], count * paged),
        np.zeros((count * paged, length), np.uint16),
        np.zeros(9, np.int64),
        np.zeros(4 * count, np.int64),
        np.zeros(STRETCHES, np.int64),
        np.zeros(slots, np.int64),
        np.zeros((0, 4), np.int64),
    )


def _blank_rows(rows: int, slots: int) -> tuple[Bits, Bits, Bits, Ints]:
    """Empty `holds`, `closed`, `awaited` and `hops`."""
    holds, closed, awaited = (np.zeros((rows, slots // 64), np.int64) for _ in range(3))
    return holds, closed, awaited, np.zeros((rows, slots), np.uint16)


def _inboxes(messages: Records, nodes: int) -> tuple[Records, Ints]:
    """For a paged network: the messages sorted by destination, and each node's span in them."""
    addressed = np.flatnonzero(messages["destination"] != messages["source"])
    destinations, pages = messages["destination"][addressed], np.zeros(nodes, PAGE)
    counts = np.bincount(destinations, minlength=nodes)
    pages["inbox_limit"], pages["soonest"] = np.cumsum(counts), NEVER
    pages["inbox_first"] = pages["inbox_end"] = pages["inbox_limit"] - counts
    return pages, addressed[np.argsort(destinations, kind="stable")].astype(np.int32)


def _can_page(scenario: Scenario, largest_bytes: int) -> bool:
    """Whether a node's bit sets follow from its queue and from the messages that are for it alone."""
    return (
        link_of(scenario).pages
        and scenario.dtn.router in _PAGED_ROUTERS
        and all(kind.deliver == "one" for kind in scenario.traffic_kinds)
        and largest_bytes <= int(node_table(scenario).buffer_bytes.min())
    )


def _pays_to_page(nodes: int, slots: int, length: int) -> bool:
    """Paging costs time. It is for rows that take 10 MB and are mostly empty, or that would not fit."""
    large_and_sparse = nodes * slots * _BYTES_PER_SLOT > 1e7 and slots >= 8 * length
    return large_and_sparse or _bytes(nodes, slots, length, paged=False) > MAX_NETWORK_BYTES


def _cut_off_busy(scenario: Scenario) -> bool:
    """Busy is the ONE's rule. It matters among unlike nodes; alike ones keep the episodes that their seeds have given."""
    if scenario.dtn.cut_off_sender == "auto":
        return len(scenario.groups) > 1 or len(scenario.fleets) > 1
    return scenario.dtn.cut_off_sender == "busy"


def with_room(network: Network) -> Network:
    """The same network, with the room for contacts, neighbours and rows that its last step lacked."""
    totals, (count, width) = network.totals[0], network.neighbours.shape
    wider = max(width, _power_of_two(int(totals["width_needed"])))
    more_rows = max(0, 2 * int(totals["events"]) - len(network.events))
    needed = 8 * wider * count + (len(network.events) + more_rows) * network.events[0].nbytes
    if needed > MAX_NETWORK_BYTES:
        crowd = f"a node has {totals['width_needed']} neighbours"
        if more_rows:
            crowd = f"{totals['events']:,} contacts begin or end in one step"
        raise InputError(
            f"{crowd}, too many for this many nodes: they need {needed / 1e9:.1f} GB, and the limit is "
            f"{MAX_NETWORK_BYTES / 1e9:g} GB; lower dtn.range_m or the number of users, or spread them out"
        )
    if totals["rows_needed"] > len(network.hops):
        network = _with_rows(network, int(totals["rows_needed"]))
    return network._replace(
        neighbours=np.pad(network.neighbours, ((0, 0), (0, wider - width))),
        events=np.pad(network.events, ((0, more_rows), (0, 0))),
    )


def _with_rows(network: Network, needed: int) -> Network:
    """The paged network with rows for a group of `needed` nodes and some spare, if the memory allows."""
    (count, length), slots = network.queue.shape, network.hops.shape[1]
    most = int((MAX_NETWORK_BYTES - 6 * count * length) / (_BYTES_PER_SLOT * slots))
    if needed > most:
        raise InputError(
            f"{needed:,} nodes are connected at once, and with this much traffic there is room for {most:,}; "
            "lower dtn.range_m, dtn.ttl_s, or the traffic"
        )
    holds, closed, awaited, hops = _blank_rows(min(needed + needed // 4, count, most), slots)
    return network._replace(holds=holds, closed=closed, awaited=awaited, hops=hops)


def nodes_and_slots(network: Network) -> tuple[int, int]:
    """The two sizes that a router's `setup` is given."""
    return len(network.nodes), network.hops.shape[1]


def live_indices(network: Network) -> Ints:
    """The messages that are created and have not expired, oldest first."""
    totals = network.totals[0]
    expired, created = int(totals["expired"]), int(totals["created"])
    if len(network.kinds) == 1:
        return np.arange(expired, created)
    first = max(0, created - network.hops.shape[1])
    return first + np.flatnonzero(network.messages["rank"][first:created] >= expired)


def live_messages(scenario: Scenario, created: Ints, expiries: Ints) -> int:
    """The most messages from the oldest to the newest that are alive at some time within one step."""
    ends = expiries + round(scenario.step_s * TICKS_PER_S)
    return int((np.searchsorted(created, ends, side="right") - np.arange(len(created))).max(initial=1))


def network_bytes(
    scenario: Scenario, live: int, smallest_bytes: int, largest_bytes: int, reads_rows: bool
) -> float:
    """At time 0. A paged network then grows with its largest connected group."""
    slots, length = _sizes(scenario, live, smallest_bytes)
    nodes = scenario.users.count + scenario.uavs.count
    return _bytes(
        nodes,
        slots,
        length,
        not reads_rows and _can_page(scenario, largest_bytes) and _pays_to_page(nodes, slots, length),
    )


def _bytes(nodes: int, slots: int, length: int, paged: bool) -> float:
    """An estimate of the memory for the rows and the queues."""
    rows, bytes_per_place = (_FIRST_ROWS, 6) if paged else (nodes, 4)
    return rows * slots * _BYTES_PER_SLOT + nodes * length * bytes_per_place


def slots_for(live: int) -> int:
    """The slots for `live` messages: a power of two, and at least one word of bits."""
    return _power_of_two(max(64, live))


def _sizes(scenario: Scenario, live: int, smallest_bytes: int) -> tuple[int, int]:
    """Slots, and the length of a node's queue."""
    held = min(live, int(node_table(scenario).buffer_bytes.max()) // smallest_bytes)
    return slots_for(live), _power_of_two(held + held // 8 + 2) if link_of(scenario).limited else 1


def _power_of_two(at_least: int) -> int:
    return 1 << (at_least - 1).bit_length()
