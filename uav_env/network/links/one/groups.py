"""Sorts the nodes, for one step, into connected groups that have something to do, and the rest.

Whether a node belongs to a list is added to the list's length, as a branch on it would often be mispredicted.
"""

from typing import NamedTuple

from uav_env.compiled import inline
from uav_env.compiled.arrays import Ints, unsigned
from uav_env.network.buffers import as_node
from uav_env.network.contacts import FIRST, SECOND
from uav_env.network.state import NEVER, Network

MEMBER, EVENT, MESSAGE = range(3)  # a group's linked lists


class Groups(NamedTuple):
    """A group is known by its root, which is one of its nodes."""

    roots: Ints  # of the groups with a turn to take, a change of contact or a new message; ascending
    heads: Ints  # (nodes, 3) at such a root, the first of each list, or -1
    after: Ints  # (items, 3) the next in each list, or -1
    resting: Ints  # the nodes in none of those groups
    work: Ints  # (3, nodes) for `find_groups` itself


@inline
def _root(parent: Ints, node: int) -> int:
    """The node that stands for the connected group of `node`. The path to it is halved on the way."""
    node = as_node(node)
    while parent[node] != node:
        parent[node] = parent[as_node(parent[node])]
        node = as_node(parent[node])
    return node


@inline
def find_groups(
    net: Network, events: Ints, first_new: int, end_new: int, groups: Groups
) -> tuple[int, int, int]:
    """Fill `groups` with those that the standing contacts and the `events` connect.

    Messages are counted from `first_new`. Returns the numbers of roots, of resting nodes, and of the largest group's.
    """
    count, heads, after = len(net.nodes), groups.heads, groups.after
    parent, busy, working = groups.work[0], groups.work[1], groups.work[2]
    listed, resting = groups.roots, groups.resting
    linked = 0
    for node in range(count):
        parent[node], busy[node], listed[unsigned(linked)] = node, 0, node
        linked += net.nodes[node].degree > 0
    for node in listed[:linked]:
        root = _root(parent, node)
        for k in range(net.nodes[node].degree):
            if parent[as_node(net.neighbours[node, k])] != root:  # in a crowd, it seldom is
                parent[root] = _root(parent, net.neighbours[node, k])
                root = parent[root]
    for event in range(len(events)):
        parent[_root(parent, events[event, FIRST])] = _root(parent, events[event, SECOND])

    # From here on, a node's parent is its root.
    for node in listed[:linked]:
        parent[node] = _root(parent, node)
        busy[parent[node]] |= net.nodes[node].due < NEVER
    for event in range(len(events)):
        for column in range(FIRST, SECOND + 1):
            node = events[event, column]
            parent[node] = _root(parent, node)
            busy[parent[node]] = 1
    for message in range(first_new, end_new):
        busy[parent[net.messages[message].source]] = 1

    roots = workers = 0
    for node in range(count):
        listed[unsigned(roots)] = working[unsigned(workers)] = resting[unsigned(node - workers)] = node
        roots, workers = roots + busy[node], workers + busy[unsigned(parent[node])]
    for root in listed[:roots]:
        heads[root, MEMBER] = heads[root, EVENT] = heads[root, MESSAGE] = -1
    largest = 0  # `busy` goes on to count each group's members
    for k in range(workers - 1, -1, -1):
        root = parent[working[k]]
        _prepend(heads, after, root, MEMBER, working[k])
        largest, busy[root] = max(largest, busy[root]), busy[root] + 1
    for event in range(len(events) - 1, -1, -1):
        _prepend(heads, after, parent[events[event, FIRST]], EVENT, event)
    for new in range(end_new - first_new - 1, -1, -1):
        _prepend(heads, after, parent[net.messages[first_new + new].source], MESSAGE, new)
    return roots, count - workers, largest


@inline
def _prepend(heads: Ints, after: Ints, root: int, chain: int, item: int) -> None:
    """Put `item` at the front of one of a group's lists."""
    after[item, chain], heads[root, chain] = heads[root, chain], item
