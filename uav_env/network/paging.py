"""A paged network has bit sets only for the connected group that is being run, and they are blank in between.

At rest, a node holds the live messages in its queue, and awaits those in its inbox that have not arrived.
"""

from uav_env.compiled import lean
from uav_env.compiled.bits import set_bit
from uav_env.network.buffers import is_live, rank_of, size_of, slot_of
from uav_env.network.state import NEVER, Network


@lean
def fill_row(net: Network, node: int, row: int) -> None:
    """Write the node's three bit sets into a blank row."""
    me, page, wrap = net.nodes[node], net.pages[node], net.queue.shape[1] - 1
    for place in range(me.queue_head, me.queue_tail):
        message = net.queue[node, place & wrap]
        if is_live(net, message):
            set_bit(net.holds, row, slot_of(net, message))
            set_bit(net.closed, row, slot_of(net, message))
    while page.inbox_end < page.inbox_limit and net.inbox[page.inbox_end] < net.totals[0].created:
        page.inbox_end += 1
    while page.inbox_first < page.inbox_end and not is_live(net, net.inbox[page.inbox_first]):
        page.inbox_first += 1
    for place in range(page.inbox_first, page.inbox_end):
        message = net.inbox[place]
        if is_live(net, message):
            set_bit(net.closed, row, slot_of(net, message))
            if not net.messages[message].reached:
                set_bit(net.awaited, row, slot_of(net, message))


@lean
def blank_row(net: Network, node: int, row: int) -> None:
    """Only the words that the node can have touched, as a row is long."""
    me, page, wrap = net.nodes[node], net.pages[node], net.queue.shape[1] - 1
    for place in range(me.queue_head, me.queue_tail):
        word = slot_of(net, net.queue[node, place & wrap]) >> 6
        net.holds[row, word] = net.closed[row, word] = 0
    for place in range(page.inbox_first, page.inbox_end):
        word = slot_of(net, net.inbox[place]) >> 6
        net.awaited[row, word] = net.closed[row, word] = 0


@lean
def page_in(net: Network, node: int, row: int) -> None:
    """Lend `node` a `row`, and fill it from the node's list."""
    me, wrap = net.nodes[node], net.queue.shape[1] - 1
    me.row = row
    fill_row(net, node, row)
    for place in range(me.queue_head, me.queue_tail):
        message = net.queue[node, place & wrap]
        if is_live(net, message):
            net.hops[row, slot_of(net, message)] = net.queued_hops[node, place & wrap]
    if me.message >= 0:  # which may have left the list
        net.hops[row, slot_of(net, me.message)] = me.hops


@lean
def page_out(net: Network, node: int) -> None:
    """Keep the hop counts in the node's list, note what expires soonest, and blank the row."""
    me, wrap, soonest = net.nodes[node], net.queue.shape[1] - 1, NEVER
    for place in range(me.queue_head, me.queue_tail):
        message = net.queue[node, place & wrap]
        if is_live(net, message):
            net.queued_hops[node, place & wrap] = net.hops[me.row, slot_of(net, message)]
            soonest = min(soonest, rank_of(net, message))
    net.pages[node].soonest, me.hops = soonest, net.hops[me.row, slot_of(net, me.message)]
    blank_row(net, node, me.row)


@lean
def expire_at_rest(net: Network, node: int, first_rank: int, end_rank: int) -> None:
    """Drop the node's copies of the messages at these places in the order of expiry."""
    if net.pages[node].soonest >= end_rank:
        return
    me, wrap, soonest = net.nodes[node], net.queue.shape[1] - 1, NEVER
    for place in range(me.queue_head, me.queue_tail):
        message = net.queue[node, place & wrap]
        rank = rank_of(net, message)
        if rank >= end_rank:
            soonest = min(soonest, rank)
        elif rank >= first_rank:
            me.used_bytes -= size_of(net, message)
            net.totals[0].dropped += 1
    net.pages[node].soonest = soonest
