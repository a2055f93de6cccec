"""Asking for memory before it is needed. None of this changes a result.

In a batch, a world's state has left the processor's cache by its next step. Read one by one, its scattered
pieces are waited for one by one; asked for together, they arrive together.
"""

from uav_env.compiled import inline, lean
from uav_env.compiled.simd import prefetch
from uav_env.network.state import Network

_WORDS_PER_LINE, _PLACES_PER_LINE = 8, 16  # a line of the cache has 64 bytes
_MOST_LINES = 8  # of a row; the processor follows a longer one by itself


@inline
def fetch_nodes(net: Network) -> None:
    """Every node's record and its first neighbours."""
    for node in range(len(net.nodes)):
        prefetch(net.nodes, node)
        prefetch(net.neighbours, node * net.neighbours.shape[1])


@lean
def fetch_rows(net: Network, node: int) -> None:
    """The node's three bit sets. A paged network has none between steps."""
    words = 0 if net.rules.paged else net.holds.shape[1]
    for line in range(min((words + _WORDS_PER_LINE - 1) // _WORDS_PER_LINE, _MOST_LINES)):
        first = node * words + _WORDS_PER_LINE * line
        prefetch(net.holds, first)
        prefetch(net.closed, first)
        prefetch(net.awaited, first)


@lean
def fetch_queue(net: Network, node: int, places: int) -> None:
    """Both ends of the node's queue, for so many arrivals."""
    me, length = net.nodes[node], net.queue.shape[1]
    for line in range(places // _PLACES_PER_LINE + 1):
        prefetch(net.queue, node * length + ((me.queue_head + _PLACES_PER_LINE * line) & (length - 1)))
        prefetch(net.queue, node * length + ((me.queue_tail + _PLACES_PER_LINE * line) & (length - 1)))


@inline
def fetch_slot(net: Network, slot: int) -> None:
    """Every node's word for this slot."""
    for row in range(len(net.holds)):
        prefetch(net.holds, row * net.holds.shape[1] + (slot >> 6))
        prefetch(net.closed, row * net.holds.shape[1] + (slot >> 6))


@inline
def fetch_hops(net: Network, from_row: int, to_row: int, slot: int) -> None:
    """Both hop counts of a transfer that has started."""
    prefetch(net.hops, from_row * net.hops.shape[1] + slot)
    prefetch(net.hops, to_row * net.hops.shape[1] + slot)
