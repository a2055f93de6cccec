"""The present as the swarm knows it, for centralised policies."""

from dataclasses import dataclass, field

import numpy as np

from uav_env.arrays import Bits, Bools, Floats, Ints, Records
from uav_env.scenario import TICKS_PER_S
from uav_env.world import World


@dataclass(frozen=True, eq=False)
class View:
    """A read-only copy of one instant. Nodes are the users, then the UAVs."""

    time_s: float
    uavs_xy: Floats  # (uavs, 2) m
    users_xy: Floats  # (users, 2) m; NaN for a user who is absent
    airborne: Bools  # (uavs,)
    server: Ints  # (users,) the UAV that serves each, or -1
    capacity: float  # users that one UAV can serve
    _live: Records = field(repr=False)
    _oldest: int = field(repr=False)
    _holds: Bits = field(repr=False)

    @property
    def message_created_s(self) -> Floats:
        """(messages,) of the live messages, oldest first. The other `message_` arrays match it."""
        return _frozen(self._live["created"] / TICKS_PER_S)

    @property
    def message_source(self) -> Ints:
        return self._live["source"]

    @property
    def message_destination(self) -> Ints:
        return self._live["destination"]

    @property
    def message_delivered(self) -> Bools:
        return _frozen(self._live["delivered"] >= 0)

    @property
    def holds(self) -> Bools:
        """(nodes, messages) who has a copy of which live message."""
        bits = np.unpackbits(self._holds.view(np.uint8), axis=1, bitorder="little").view(bool)
        return _frozen(np.roll(bits, -self._oldest, axis=1)[:, : len(self._live)])


def view_of(world: World) -> View:
    physics, net = world.physics, world.network
    totals, xy = net.totals[0], _frozen(world.xy.copy())
    oldest = int(totals["expired"])
    live = net.messages[oldest : totals["created"]]
    return View(
        int(world.progress[0]["step"]) * physics.ticks_per_step / TICKS_PER_S,
        xy[physics.users :],
        xy[: physics.users],
        _frozen(world.airborne.copy()),
        _frozen(world.association.server.copy()),
        physics.capacity_units / physics.demand_units,
        np.frombuffer(live.data.tobytes(), live.dtype),  # a record array's own copy is ten times slower
        oldest,
        _frozen(net.holds.copy()),
    )


def _frozen(array: Floats) -> Floats:
    array.setflags(write=False)
    return array
