"""The present as the swarm knows it, for centralised policies."""

from dataclasses import dataclass, field

import numpy as np

from uav_env.compiled.arrays import Bits, Bools, Floats, Ints, Records
from uav_env.config.scenario import TICKS_PER_S
from uav_env.coverage.flow import usual_capacity
from uav_env.network.state import live_indices
from uav_env.world.state import World


@dataclass(frozen=True, eq=False)
class View:
    """A read-only copy of one instant. Nodes are the users, then the UAVs."""

    time_s: float
    uavs_xy: Floats  # (uavs, 2) m
    users_xy: Floats  # (users, 2) m; NaN for a user who is absent. Under limited sensing: where last sensed
    users_seen_s: Floats  # (users,) the time of that position, or NaN
    charge: Floats | None  # (uavs,) share of a full battery, or None without batteries
    airborne: Bools  # (uavs,)
    server: Ints  # (users,) the UAV that serves each, or -1
    capacity: float  # users that one UAV can serve
    _live: Records = field(repr=False)
    _slots: Ints = field(repr=False)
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
        return _frozen(bits[:, self._slots])

    def _packed(self) -> tuple[Bits, Records, Ints]:
        """The same for kernels: a row of bits for each node, the messages, and each one's bit."""
        return self._holds, self._live, self._slots


def view_of(world: World, whole: bool = False) -> View:
    """The present of `world` as the swarm knows it, or with `whole` as it truly is."""
    physics, net, known = world.physics, world.network, world.knowledge
    step, indices = int(world.progress[0]["step"]), live_indices(net)
    live, slots, holds = net.messages.take(indices), indices & (net.hops.shape[1] - 1), net.holds.copy()
    time_s, users_xy, server = (
        step * physics.ticks_per_step / TICKS_PER_S,
        world.xy[: physics.users],
        world.association.server,
    )
    if known.range_m and not whole:
        sensed = np.append(known.last_step == step, np.ones(physics.uavs, bool))
        users_xy, server = known.last_xy, np.where(sensed[: physics.users], known.association.server, -1)
        seen_s = np.where(known.last_step < 0, np.nan, known.last_step * physics.ticks_per_step / TICKS_PER_S)
        holds[~sensed] = 0
        in_sight = np.bitwise_or.reduce(holds)[slots >> 6] >> (slots & 63) & 1 == 1
        live["delivered"][~sensed[live["destination"]]] = -1
        live, slots = live[in_sight], slots[in_sight]
    else:
        seen_s = users_xy[:, 0] * 0 + time_s
    return View(
        time_s,
        _frozen(world.xy[physics.users :].copy()),
        _frozen(users_xy.copy()),
        _frozen(seen_s),
        _frozen(world.batteries.charge.copy()) if len(world.batteries.charge) else None,
        _frozen(world.airborne.copy()),
        _frozen(server.copy()),
        usual_capacity(world.cells.capacity / world.cells.unit),
        _frozen(live),
        slots,
        _frozen(holds),
    )


def _frozen(array: Floats) -> Floats:
    array.setflags(write=False)
    return array
