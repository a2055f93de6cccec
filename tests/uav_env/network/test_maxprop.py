"""MaxProp on cases that can be worked out on paper. Its hooks run in plain Python, on a stand-in for the network."""

from types import SimpleNamespace

import numpy as np
import pytest

import uav_env
from uav_env.network.routers.maxprop import MaxProp


def after_meetings(meetings, recipients, for_all=False):
    """Node 0 holds one message for each list of recipients."""
    router, deleted = MaxProp.__new__(MaxProp), []
    net = SimpleNamespace(
        held=lambda node: range(len(recipients) if node == 0 else 0),
        recipients=lambda slot: np.array(recipients[slot]),
        is_for=lambda node, slot: node in recipients[slot],
        is_for_all=lambda slot: for_all,
        source=lambda slot: 0,
        hop_count=lambda node, slot: 0,
        size_bytes=lambda slot: 10,
        free_bytes=lambda node: 50,
        buffer_bytes=lambda node: 100,
        is_sending=lambda node, slot: False,
        delete=lambda node, slot: deleted.append((node, slot)),
    )
    router.setup(6, 64)
    for slot in range(len(recipients)):
        router.created(net, 0, slot)
    for a, b in meetings:
        router.contact_began(net, a, b)
    return router, net, deleted


def test_the_cheapest_recipient_counts_and_the_source_is_none():
    # From node 0, nodes 1, 2, 3 and 4 cost 0.75, 0.75, 0.5 and 1.25, and no path to node 5 is known.
    meetings = [(1, 4), (0, 1), (0, 2), (0, 3)]
    router, net, _ = after_meetings(meetings, [[1], [2], [3], [4], [5], [0, 4, 5], [2, 3, 5]])
    worth = [router.worth_keeping(net, 0, slot) for slot in range(7)]
    assert worth[6] == worth[2] > worth[0] == worth[1] > worth[3] == worth[5] > worth[4]


@pytest.mark.parametrize("for_all", [False, True])
def test_one_arrival_ends_a_message_unless_it_is_for_all(for_all):
    router, net, deleted = after_meetings([(0, 1)], [[1, 2]], for_all)
    router.handed_over(net, 0, 1, 0)
    router.contact_began(net, 0, 1)
    assert set(deleted) == (set() if for_all else {(0, 0)})


def test_too_many_nodes_are_refused():
    with pytest.raises(uav_env.InputError, match=r"another dtn\.router"):
        uav_env.parallel_env(overrides={"users.count": 10_000, "dtn.router": "maxprop"})
