"""The present as the swarm knows it, for centralised policies."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uav_env.compiled.arrays import Bits, Bools, Floats, Ints, Records
from uav_env.config.nodes import NodeTable
from uav_env.config.scenario import TICKS_PER_S, Scenario
from uav_env.coverage.flow import usual_capacity
from uav_env.errors import InputError
from uav_env.flight.airspace import OPEN_AIR
from uav_env.flight.component import facts_of
from uav_env.flight.navigator import Navigator, navigator_of
from uav_env.geography.terrain import Zones
from uav_env.network.holdings import Holdings
from uav_env.network.state import Network, live_indices
from uav_env.task.sight import sight_of
from uav_env.task.steering import velocities_toward
from uav_env.world.state import World

_NO_BITS = np.zeros((0, 0), np.int64)


@dataclass(frozen=True, eq=False)
class View:
    """A read-only copy of one instant, as the swarm knows it. A policy gets one, and `env.view()` gives one.

    The nodes are the users, and then the UAVs. The messages are the live ones, which are those that have not expired.
    What a `Component` declares is an attribute too.

    Attributes:
        time_s: the time since the episode began.
        uavs_xy: (uavs, 2) positions in metres.
        users_xy: (users, 2) positions in metres; NaN for a user who is absent or unknown. Under limited sensing, it is
            where each was last sensed.
        users_seen_s: (users,) the time of that position, or NaN.
        charge: (uavs,) shares of a full battery, or None without batteries.
        airborne: (uavs,) whether each is flying.
        server: (users,) the cell that serves each, or -1. The UAVs' cells come first, and then the masts.
        capacity: the demand that a typical UAV with a cell can serve.
        failed: (uavs,) whether each is down for good by a failure.
        lost: (uavs,) whether each is down for good, by a failure or by running empty.
        users_silenced: (users,) whether each has stopped serving and relaying, after its `fails_at_s`.
        targets_xy: (uavs, actions, 2) in metres, where each target action leads; NaN for one that is not valid. It is
            None under other kinds of action.

    Example:
        >>> env = uav_env.parallel_env("tiny")
        >>> _ = env.reset(seed=0)
        >>> for _ in range(10):
        ...     _ = env.step(dict(zip(env.agents, env.view().toward([[900, 1000], [1100, 1000]]))))
        >>> env.view().uavs_xy.round().tolist()
        [[900.0, 1000.0], [1100.0, 1000.0]]
    """

    time_s: float
    uavs_xy: Floats
    users_xy: Floats
    users_seen_s: Floats
    charge: Floats | None
    airborne: Bools
    server: Ints
    capacity: float
    failed: Bools
    _live: Records = field(repr=False)
    _slots: Ints = field(repr=False)
    _holds: Holdings = field(repr=False)
    _awaited: Bits = field(repr=False)  # read for messages to any or all; empty if the scenario has none
    _kinds: Records = field(repr=False)
    lost: Bools = field(repr=False)
    users_silenced: Bools = field(repr=False)
    _heights: Floats = field(repr=False)
    _capacity: Floats = field(repr=False)  # of each cell
    _table: NodeTable = field(repr=False)  # shared by the views of an episode
    _facts: dict[str, Any] = field(repr=False)  # what the components declare

    targets_xy: Floats | None = None
    _of: Callable[[int], "View"] | None = field(default=None, repr=False)

    def __getattr__(self, name: str) -> Any:
        if name not in (facts := vars(self).get("_facts", {})):
            raise AttributeError(f"'View' object has no attribute {name!r}", name=name, obj=self)
        return facts[name]

    def of(self, uav: int) -> "View":
        """What the UAV with the number `uav` knows. Unless `uavs.knowledge` is "own", that is this very view.

        In its own view, a user or UAV that it has no place for is at NaN, and buffers are as it last heard of them.
        """
        return self._of(uav) if self._of else self

    def toward(self, targets_xy: ArrayLike) -> Floats:
        """Actions (uavs, 2) that fly each UAV to its point in `targets_xy` (uavs, 2) m, and stop there.

        They follow a shortest route around the no-fly zones. For a target that cannot be reached, they lead
        to the nearest point that can. A UAV whose target is NaN stays where it is. Ask again at each decision.
        """
        try:
            targets = np.broadcast_to(np.asarray(targets_xy, float), self.uavs_xy.shape)
        except (TypeError, ValueError):
            raise InputError(
                f"targets_xy must be numbers in an array of shape {self.uavs_xy.shape}"
            ) from None
        scenario = self._scenario
        targets = np.where(np.isnan(targets).any(axis=1, keepdims=True), self.uavs_xy, targets)
        reach_m = self._table.speed_m_s * scenario.decision_s
        return velocities_toward(
            self.uavs_xy, targets.clip(0, scenario.area_m), reach_m, scenario, self._navigator
        )

    @property
    def zones(self) -> Zones | None:
        """The no-fly zones, joined where they overlap, or None.

        `xy` (corners, 2) m holds closed rings, `ring_starts` (rings + 1,) where each begins, and `is_hole` (rings,)
        whether it is a hole in the last outer ring before it.
        """
        air = self._facts.get("_airspace", OPEN_AIR)
        xy, starts, is_hole = (
            _frozen(array.view()) for array in (air.zones_xy, air.ring_starts, air.is_hole)
        )
        return Zones(xy, starts, is_hole, air.zone_count) if air.zone_count else None

    @property
    def depots_xy(self) -> Floats:
        """(depots, 2) m; none without batteries."""
        return self._facts.get("depots_xy", _frozen(np.empty((0, 2))))

    @property
    def _navigator(self) -> Navigator | None:
        """None without zones."""
        return navigator_of(self._facts.get("_airspace", OPEN_AIR))

    @property
    def _scenario(self) -> Scenario:
        return self._table.scenario

    @property
    def users_demand(self) -> Floats:
        """(users,) what each needs of a cell; 0 for one that needs none."""
        return _frozen(self._table.demand.view())

    @property
    def users_group(self) -> Ints:
        """(users,) each one's place in `scenario.user_groups`."""
        return _numbered([group.count for group in self._scenario.user_groups])

    @property
    def uavs_fleet(self) -> Ints:
        """(uavs,) each one's place in `scenario.uav_fleets`."""
        return _numbered([fleet.count for fleet in self._scenario.uav_fleets])

    @property
    def uavs_altitude_m(self) -> Floats:
        """(uavs,) heights of flight; 0 in a flat world."""
        return self._heights

    @property
    def uavs_speed_m_s(self) -> Floats:
        """(uavs,) top speeds."""
        return _frozen(self._table.speed_m_s.view())

    @property
    def uavs_cell_range_m(self) -> Floats:
        """(uavs,) how far each one's cell reaches."""
        return _frozen(self._table.cell_range_m[: len(self.uavs_xy)])

    @property
    def uavs_capacity(self) -> Floats:
        """(uavs,) the demand that each can serve; 0 for a pure ferry."""
        return _frozen(self._capacity[: len(self.uavs_xy)])

    @property
    def dtn_range_m(self) -> Floats:
        """(nodes,) a contact needs the smaller range of its two ends.

        With altitude or `dtn.air_range_m`, it is the distance along the ground for a contact with a UAV at its usual height.
        """
        return _frozen(self._table.meeting_m.view())

    @property
    def message_created_s(self) -> Floats:
        """(messages,) of the live messages, oldest first. The other `message_` arrays match it."""
        return _frozen(self._live["created"] / TICKS_PER_S)

    @property
    def message_source(self) -> Ints:
        """(messages,) the user who created each."""
        return self._live["source"]

    @property
    def message_destination(self) -> Ints:
        """(messages,) a user, or -1 for a message to any or all members of some groups."""
        return self._live["destination"]

    @property
    def message_delivered(self) -> Bools:
        """(messages,) whether it has arrived; for a message to all, at every recipient."""
        return _frozen(self._live["reached"] == self._live["recipients"])

    @property
    def message_kind(self) -> Ints:
        """(messages,) each one's place in `scenario.traffic_kinds`."""
        return self._live["kind"]

    @property
    def message_weight(self) -> Floats:
        """(messages,) how much each counts in timeliness."""
        return _frozen(self._kinds["weight"][self._live["kind"]])

    @property
    def message_bytes(self) -> Ints:
        """(messages,) sizes."""
        return self._live["bytes"]

    @property
    def message_expires_s(self) -> Floats:
        """(messages,) when each one's lifetime ends."""
        return _frozen((self._live["created"] + self._kinds["ttl_ticks"][self._live["kind"]]) / TICKS_PER_S)

    @property
    def holds(self) -> Bools:
        """(nodes, messages) who has a copy of which live message."""
        return _frozen(_unpacked(self._holds.bits, self._slots))

    @property
    def awaits(self) -> Bools:
        """(nodes, messages) where an arrival would count as a delivery. Unseen recipients are taken to wait still."""
        awaits = self.message_destination == np.arange(len(self.dtn_range_m))[:, None]
        if len(self._awaited):
            awaits |= _unpacked(self._awaited, self._slots) & (self.message_destination < 0)
        awaits &= self.message_bytes <= self._table.buffer_bytes[:, None]
        return _frozen(awaits & ~self.message_delivered)

    def _packed(self) -> tuple[Bits, Bits, Records, Ints]:
        """The same for kernels: bits of who holds and who awaits, the messages, and each one's bit."""
        return _frozen(self._holds.bits), self._awaited, self._live, self._slots


def view_of(world: World, table: NodeTable, whole: bool = False) -> View:
    """The present of `world` as the swarm knows it, or with `whole` as it truly is."""
    physics, net, known = world.physics, world.network, facts_of(world.components)
    facts = {name: _frozen(one.copy()) if isinstance(one, np.ndarray) else one for name, one in known.items()}
    step, indices = int(world.progress[0]["step"]), live_indices(net)
    live, slots = net.messages.take(indices), indices & (net.hops.shape[1] - 1)
    awaited = net.awaited.copy() if len(net.members) > len(net.nodes) else _NO_BITS
    time_s, users_xy, server = (
        step * physics.ticks_per_step / TICKS_PER_S,
        world.xy[: physics.users],
        world.association.server,
    )
    if "_last_step" in known and not whole:
        sight = sight_of(world)
        sensed = np.append(sight.last_step == step, np.ones(physics.uavs, bool))
        users_xy, server = (
            sight.last_xy[: physics.users, :2],
            np.where(sensed[: physics.users], sight.association.server, -1),
        )
        sensed |= sight.remembers_buffers
        seen_s = np.where(sight.last_step < 0, np.nan, sight.last_step * physics.ticks_per_step / TICKS_PER_S)
        holds = Holdings(net, sensed)
        in_sight = holds.anywhere(slots)
        live, slots = live[in_sight], slots[in_sight]
        _hide_arrivals(net, sensed, live, slots, awaited)
    else:
        holds, seen_s = Holdings(net), users_xy[:, 0] * 0 + time_s
    return View(
        time_s,
        _frozen(world.xy[physics.users :].copy()),
        _frozen(users_xy.copy()),
        _frozen(seen_s),
        facts.get("charge"),
        _frozen(world.airborne.copy()),
        _frozen(server.copy()),
        usual_capacity(world.cells.capacity[: physics.uavs]),
        facts.get("failed", _frozen(np.zeros(physics.uavs, bool))),
        _frozen(live),
        slots,
        holds,
        awaited,
        net.kinds,
        _frozen(world.lost.copy()),
        _frozen(world.users_silenced.copy()),
        _frozen(world.heights[physics.users :].copy()),
        world.cells.capacity,
        table,
        facts,
    )


def own_view(world: World, table: NodeTable, centralised: bool, of: Callable[[int], View]) -> View:
    """The swarm's view under own knowledge. A centralised policy sees everything.

    For any other policy it has only what each UAV knows of itself; the rest is in `view.of(uav)`.
    """
    view = replace(view_of(world, table), _of=of)
    if centralised:
        return view
    unknown = _frozen(np.full_like(view.users_xy, np.nan))
    return replace(
        view,
        users_xy=unknown,
        users_seen_s=unknown[:, 0],
        users_silenced=_frozen(np.zeros_like(view.users_silenced)),
        server=_frozen(np.full_like(view.server, -1)),
        _live=view._live[:0].copy(),
        _slots=view._slots[:0].copy(),
        _holds=Holdings(world.network, np.zeros(len(world.xy), bool)),
        _awaited=_NO_BITS,
    )


def _hide_arrivals(net: Network, sensed: Bools, live: Records, slots: Ints, awaited: Bits) -> None:
    """Rewrite `live` and `awaited` as if nothing had arrived at the nodes that are not sensed."""
    to_one = live["destination"] >= 0
    known = sensed[live["destination"]]
    if (
        not net.rules.paged
    ):  # a belief, which is never paged, may remember a recipient as it was before the arrival
        known &= net.awaited[live["destination"], slots >> 6] >> (slots & 63) & 1 == 0
    live["reached"][to_one] *= known[to_one]
    if not len(awaited):
        return
    awaited[~sensed] = 0
    for number in np.unique(live["kind"][~to_one]):
        kind, mine = net.kinds[number], ~to_one & (live["kind"] == number)
        members, messages = net.members[kind["first_member"] : kind["end_member"]], live[mine]
        seen, unseen = members[sensed[members]], members[~sensed[members]]
        recipient = seen[:, None] != messages["source"]
        recipient &= messages["bytes"] <= net.nodes["buffer_bytes"][seen, None]
        arrivals = (recipient & ~_unpacked(awaited[seen], slots[mine])).sum(axis=0)
        live["reached"][mine] = np.minimum(arrivals, messages["recipients"])
        words, bits, row = slots[mine] >> 6, 1 << (slots[mine] & 63), np.zeros_like(awaited[0])
        np.bitwise_or.at(row, words, bits)
        awaited[unseen] |= row
        np.bitwise_and.at(awaited, (messages["source"], words), ~bits)


def _unpacked(rows: Bits, slots: Ints) -> Bools:
    """(rows, slots) truth values, from rows of bits."""
    return np.unpackbits(rows.view(np.uint8), axis=1, bitorder="little").view(bool)[:, slots]


def _numbered(counts: list[int]) -> Ints:
    """For each member of consecutive tables with these `counts`, the number of its table."""
    return _frozen(np.repeat(np.arange(len(counts)), counts))


def _frozen(array: Floats) -> Floats:
    """The same array, made read-only."""
    array.setflags(write=False)
    return array
