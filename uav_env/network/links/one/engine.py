"""One step of the network. Groups of nodes that the step's contacts connect are run one by one.

Within a tick, messages expire, links change, messages are created, and then nodes take their turns.
"""

import numpy as np

from uav_env.compiled import inline, kernel, lean
from uav_env.compiled.arrays import Ints
from uav_env.compiled.packed import Packed
from uav_env.compiled.scratch import scratch
from uav_env.compiled.stages import Stage
from uav_env.network.buffers import announce, as_node, forget, slot_of
from uav_env.network.contacts import FIRST, KIND, SECOND, TICK, UP, Motion
from uav_env.network.hooks import CONTACT_BEGAN, CONTACT_ENDED, READS_MOTION, call_hook, has_hook
from uav_env.network.link import Link
from uav_env.network.links.one.agenda import (
    TICK_SHIFT,
    doubt,
    horizons_start,
    turn_at,
    wake_around,
)
from uav_env.network.links.one.groups import EVENT, MEMBER, MESSAGE, Groups, find_groups
from uav_env.network.links.one.transfers import end_transfer, interrupt, note_change, take_turn
from uav_env.network.paging import expire_at_rest, page_in, page_out
from uav_env.network.prefetch import fetch_nodes, fetch_queue, fetch_rows, fetch_slot
from uav_env.network.state import NEVER, Network
from uav_env.network.timeline import change_contact, counts_after_step, create, expiry_tick, lacks_width


class One(Link):
    """A node takes part in one transfer at a time, and a sender keeps the link while it has more to offer."""

    pages = True

    def _created(self, net: Network, node: int, message: int, tick: int) -> None:
        """Between steps there is no agenda, so it is enough to note who is due."""
        note_change(net, node, node)
        for k in range(-1, net.nodes[node].degree):
            other = net.nodes[node if k < 0 else net.neighbours[node, k]]
            if other.peer < 0:
                other.due = tick + 1

    def _overtaken(self, net: Network, node: int, message: int, tick: int) -> None:
        sender = net.nodes[node].peer
        if sender >= 0 and sender != node and net.nodes[sender].message == message:
            end_transfer(net, sender, tick, False)
            for end in (sender, node):
                self._created(net, end, message, tick)

    def _stage(self, network: Network, packed: Packed, motion: Motion) -> Stage:
        return Stage(advance_network, packed)


@kernel
def advance_network(net: Network) -> int:
    """Run the ticks and events in `net.totals`. If that needs `with_room` first, change nothing and return 1."""
    totals = net.totals[0]
    events = net.events[: totals.events]
    fetch_nodes(net)
    first_new, (end_new, expired_after) = totals.created, counts_after_step(net)
    if expired_after > totals.expired:
        fetch_slot(net, slot_of(net, net.by_expiry[totals.expired]))
    if lacks_width(net, events):
        return 1
    count = len(net.nodes)
    for node in range(count if has_hook(net, READS_MOTION) else 0):
        if net.nodes[node].degree and net.nodes[node].peer < 0:
            net.nodes[node].due = totals.first_tick
    lists, heads = scratch((5, count), np.int64), scratch((count, 3), np.int64)
    after = scratch((max(count, max(len(events), end_new - first_new)), 3), np.int64)
    groups = Groups(lists[0], heads, after, lists[1], lists[2:])
    roots, resting, largest = find_groups(net, events, first_new, end_new, groups)
    totals.rows_needed = largest if net.rules.paged else 0
    if totals.rows_needed > len(net.hops):
        return 1
    totals.created = end_new
    if not net.rules.paged:
        for message in range(first_new, end_new):
            announce(net, message)
    _rest(net, groups.resting[:resting], totals.expired, expired_after)
    _run_groups(net, events, groups, roots, first_new, expired_after)
    return 0


@inline
def _rest(net: Network, nodes: Ints, expired_before: int, expired_after: int) -> None:
    """Most nodes have nothing to do in a step but forget what expires."""
    for node in nodes:
        net.nodes[as_node(node)].due = NEVER
    if net.rules.paged:
        for node in nodes:
            expire_at_rest(net, node, expired_before, expired_after)
        return
    for rank in range(expired_before, expired_after):
        for node in nodes:
            forget(net, as_node(node), net.by_expiry[rank])


@lean
def _run_groups(
    net: Network, events: Ints, groups: Groups, roots: int, first_new: int, expired_after: int
) -> None:
    """Run each group through the step."""
    totals, heads, after = net.totals[0], groups.heads, groups.after
    expired_before, last_tick = totals.expired, totals.last_tick
    for root in groups.roots[:roots]:
        members, event, new = heads[root, MEMBER], heads[root, EVENT], heads[root, MESSAGE]
        totals.expired = expired_before  # each group lives through the step's expiries itself
        if net.rules.paged:
            _page_group_in(net, members, after)
        _open_agenda(net, members, after)
        while True:
            expiry = event_tick = creation = NEVER
            if totals.expired < expired_after:
                expiry = expiry_tick(net, totals.expired)
            if event >= 0:
                event_tick = events[event, TICK]
            if new >= 0:
                creation = net.messages[first_new + new].created
            tick = min(expiry, event_tick, creation, last_tick + 1)
            _take_turns_before(net, tick)
            if tick > last_tick:
                break
            totals.now = ((tick - totals.first_tick) << TICK_SHIFT) - 1
            if tick == expiry:
                _expire(net, members, after, tick)
                continue
            if tick == event_tick:
                a, b = as_node(events[event, FIRST]), as_node(events[event, SECOND])
                _change_link(net, a, b, events[event, KIND] == UP, tick)
                changed = events[event, KIND] == UP or has_hook(net, CONTACT_ENDED)
                event = after[event, EVENT]
            else:
                a = b = create(net, first_new + new, tick)
                changed = True
                new = after[new, MESSAGE]
            if changed:
                note_change(net, a, b)
                for node in (a, b):
                    wake_around(net, node, tick)
        if net.rules.paged:
            _page_group_out(net, members, after)
    totals.expired = expired_after


@inline
def _page_group_in(net: Network, members: int, after: Ints) -> None:
    """Lend each member a row."""
    row, node = 0, members
    while node >= 0:
        page_in(net, node, row)
        row, node = row + 1, after[node, MEMBER]


@inline
def _page_group_out(net: Network, members: int, after: Ints) -> None:
    """Take the members' rows back."""
    node = members
    while node >= 0:
        page_out(net, node)
        node = after[node, MEMBER]


@inline
def _open_agenda(net: Network, members: int, after: Ints) -> None:
    """Build the trees of the members' turns and horizons."""
    size, node = 0, members
    while node >= 0:
        size, node = size + 1, after[node, MEMBER]
    node, horizons = members, net.scratch[horizons_start(net) :]
    for leaf in range(size, 2 * size):
        net.nodes[node].leaf, net.scratch[leaf] = leaf, turn_at(net, node, net.nodes[node].due)
        horizons[leaf] = net.nodes[node].due
        fetch_rows(net, node)
        fetch_queue(net, node, 0)
        node = after[node, MEMBER]
    for place in range(size - 1, 0, -1):
        net.scratch[place] = min(net.scratch[2 * place], net.scratch[2 * place + 1])
        horizons[place] = min(horizons[2 * place], horizons[2 * place + 1])


@inline
def _take_turns_before(net: Network, end_tick: int) -> None:
    """Let the group's nodes act, earliest first, until `end_tick`."""
    totals = net.totals[0]
    while totals.first_tick + (net.scratch[1] >> TICK_SHIFT) < end_tick:
        totals.now = net.scratch[1]
        take_turn(net, as_node(totals.now), totals.first_tick + (totals.now >> TICK_SHIFT), end_tick)


@inline
def _expire(net: Network, members: int, after: Ints, tick: int) -> None:
    """End the life of the next message for a group's members, and any transfer of it."""
    message, node = net.by_expiry[net.totals[0].expired], members
    while node >= 0:
        if net.nodes[node].message == message:
            interrupt(net, node, tick, tick - 1)
        forget(net, node, message)
        doubt(net, node)
        node = after[node, MEMBER]
    net.totals[0].expired += 1


@inline
def _change_link(net: Network, a: int, b: int, up: bool, tick: int) -> None:
    """Add or remove a contact at both its ends, cut off a transfer over it, and tell the router."""
    change_contact(net, a, b, up)
    if not up and net.nodes[a].peer == b:
        sender = a if net.nodes[a].message >= 0 else b
        interrupt(net, a, tick, tick)
        if net.rules.cut_off_busy:  # so that no neighbour gets in before its own turn
            net.nodes[sender].peer = sender
    call_hook(net, CONTACT_BEGAN if up else CONTACT_ENDED, tick, a, b, b)
