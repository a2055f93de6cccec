"""The class that every model of links extends, and the loop that calls its hooks in order of time."""

from typing import ClassVar, NamedTuple

from uav_env.compiled import kernel
from uav_env.compiled.packed import Packed
from uav_env.compiled.stages import Stage
from uav_env.network.buffers import announce, as_node, forget, slot_of
from uav_env.network.contacts import FIRST, KIND, SECOND, TICK, UP, Motion
from uav_env.network.hooks import CONTACT_BEGAN, CONTACT_ENDED, call_hook
from uav_env.network.interface import Net
from uav_env.network.prefetch import fetch_nodes, fetch_slot
from uav_env.network.state import NEVER, Network
from uav_env.network.timeline import change_contact, counts_after_step, create, expiry_tick, lacks_width
from uav_env.parts.part import Part


class Link(Part):
    """A rule for how messages cross contacts. Its hooks, but for `_setup` and `_stage`, are compiled.

    Within a tick, messages expire, contacts change, messages are created, and then the link moves messages.
    """

    limited: ClassVar[bool] = True  # whether buffers have a size, and a router chooses what is sent
    pages: ClassVar[bool] = False  # whether it can run a paged network
    remembers: ClassVar[bool] = False  # whether a node refuses a message that it has once dropped
    reads_motion: ClassVar[bool] = False  # whether it needs more than the contacts
    in_python: ClassVar[tuple[str, ...]] = ("_stage", "_setup")

    def _setup(self, nodes: int, slots: int) -> None:
        """Make the state of a new episode, as arrays on `self`, for `nodes` nodes and `slots` live messages."""

    def _begin_step(self, net: Net) -> None:
        """A step with the contacts `net.events` begins."""

    def _run(self, net: Net, end_tick: int) -> None:
        """Move messages up to, but not in, `end_tick`. Nothing else happens before then."""

    def _expiring(self, net: Net, message: int, tick: int) -> None:
        """`message` is about to leave every buffer."""

    def _contact_changing(self, net: Net, a: int, b: int, up: bool, tick: int) -> None:
        """A contact is about to begin or end."""

    def _contact_changed(self, net: Net, a: int, b: int, up: bool, tick: int) -> None:
        """A contact has begun or ended. The router is told next."""

    def _created(self, net: Net, node: int, message: int, tick: int) -> None:
        """`node` has created `message`, or has got it from a cell."""

    def _overtaken(self, net: Net, node: int, message: int, tick: int) -> None:
        """Call off any transfer of `message` to `node`, which is about to get it from a cell."""

    def _stage(self, network: Network, packed: Packed, motion: Motion) -> Stage:
        """The stage that runs the ticks and events in `network.totals`. `packed` is the same network."""
        state = _Linked(Packed(self, methods=True), Packed(Net._of(network, motion)))  # type: ignore[arg-type]
        return Stage(_advance, Packed(state), self)


class _Linked(NamedTuple):
    link: Link
    net: Net


@kernel
def _advance(state: _Linked) -> int:
    """If the step needs `with_room` first, change nothing and return 1."""
    link, net, totals = state.link, state.net, state.net.totals[0]
    events, event, new = net.events[: totals.events], 0, totals.created
    fetch_nodes(net)
    if lacks_width(net, events):
        return 1
    totals.created, expired = counts_after_step(net)
    if expired > totals.expired:
        fetch_slot(net, slot_of(net, net.by_expiry[totals.expired]))
    for message in range(new, totals.created):
        announce(net, message)
    link._begin_step(net)
    while True:
        expiry = expiry_tick(net, totals.expired) if totals.expired < expired else NEVER
        change = events[event, TICK] if event < len(events) else NEVER
        creation = net.messages[new].created if new < totals.created else NEVER
        tick = min(expiry, change, creation, totals.last_tick + 1)
        link._run(net, tick)
        if tick > totals.last_tick:
            return 0
        if tick == expiry:
            link._expiring(net, net.by_expiry[totals.expired], tick)
            for node in range(len(net.nodes)):
                forget(net, node, net.by_expiry[totals.expired])
            totals.expired += 1
        elif tick == change:
            a, b, up = (
                as_node(events[event, FIRST]),
                as_node(events[event, SECOND]),
                events[event, KIND] == UP,
            )
            link._contact_changing(net, a, b, up, tick)
            change_contact(net, a, b, up)
            link._contact_changed(net, a, b, up, tick)
            call_hook(net, CONTACT_BEGAN if up else CONTACT_ENDED, tick, a, b, b)
            event += 1
        else:
            link._created(net, create(net, new, tick), new, tick)
            new += 1
