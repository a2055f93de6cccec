"""Calls over cells: at the end of a step, a cell takes such messages from those that it serves, and delivers them to those."""

from typing import Any, NamedTuple

import numpy as np

from uav_env.compiled import inline, kernel, lean
from uav_env.compiled.arrays import Bits, Bools, Ints
from uav_env.compiled.bits import clear_bit, has_bit, lowest_bit, random_bits, set_bit
from uav_env.compiled.packed import Packed
from uav_env.compiled.stages import Stage
from uav_env.config.scenario import Scenario
from uav_env.flight.component import Component, Outset
from uav_env.network.buffers import count_transfer, deliver, hold, make_room, message_in, slot_of, store
from uav_env.network.hooks import TRANSFERRED, call_hook
from uav_env.world.service import Serving, serving
from uav_env.world.state import World

_LOT = 1 << 40  # sets these draws apart from the network's


class OverCells(Component):
    """No router is asked, and cells are not wired to each other."""

    reads_rows = True

    @classmethod
    def is_on(cls, scenario: Scenario) -> bool:
        return any(kind.over_cells for kind in scenario.traffic_kinds)

    def setup(self, outset: Outset) -> None:
        self.kinds: Bools = np.array([kind.over_cells for kind in outset.scenario.traffic_kinds])
        self.calls: Bits = np.zeros((1, outset.slots // 64), np.int64)  # the slots of such messages
        self.is_mast: Bools = np.isin(range(len(outset.nodes.demand)), outset.nodes.cell_nodes)
        self.cell_of: Ints = np.zeros(len(self.is_mast), np.int64)  # scratch

    def _stages(self, world: World, packed: Packed, link: Any) -> list[Stage]:
        members: Any = serving(world, packed), self, Packed(link, methods=True)
        return [Stage(_pass_calls, Packed(Exchange(*members)))]


class Exchange(NamedTuple):
    """What the stage is given."""

    serving: Serving
    state: OverCells
    link: Any


@kernel
def _pass_calls(exchange: Exchange) -> int:
    """All calls go up before any comes down, so that one cell connects two people within a step."""
    world, state, model = exchange.serving.world, exchange.state, exchange.serving.model
    net, cells = world.network, world.cells.node
    for message in range(world.progress[0].created_before, net.totals[0].created):
        clear_bit(state.calls, 0, slot_of(net, message))
        if state.kinds[net.messages[message].kind]:
            set_bit(state.calls, 0, slot_of(net, message))
    for user in range(world.physics.users):
        state.cell_of[user] = _serving_cell(exchange.serving, user)
    for up in (True, False):
        for user in range(world.physics.users):
            if np.isnan(world.xy[user, 0]) or world.users_silenced[user] or (up and state.is_mast[user]):
                continue
            needs, own = world.physics.demand[user] > 0, state.cell_of[user]
            for cell in range(max(own, 0) if needs else 0, own + 1 if needs else len(cells)):
                if cells[cell] != user and (needs or model._reaches(exchange.serving.service, user, cell)):
                    _hand_over(exchange, user if up else cells[cell], cells[cell] if up else user, up)
    return 0


@inline
def _serving_cell(serving: Serving, user: int) -> int:
    """Or -1. Where cells are full, a user gets through by chance, as often as its fair share says."""
    world, xyz = serving.world, serving.world.cells_xyz
    lot = random_bits(world.network.rules.key ^ _LOT, world.progress[0].step, user) >> 10
    if not world.physics.demand[user] or lot >= world.shares[user] * 2.0**53:
        return -1
    best, least = world.association.server[user], np.inf
    for cell in range(len(xyz) if best < 0 else 0):
        square = (xyz[cell, 0] - world.xy[user, 0]) ** 2 + (xyz[cell, 1] - world.xy[user, 1]) ** 2
        if square < least and serving.model._reaches(serving.service, user, cell):
            best, least = cell, square
    return best


@lean
def _hand_over(exchange: Exchange, sender: int, receiver: int, relays: bool) -> None:
    """Deliver the sender's calls that the receiver awaits, and if it `relays`, copy the others that it would take."""
    net = exchange.serving.world.network
    tick = net.totals[0].last_tick
    for word in range(net.holds.shape[1]):
        offered = net.holds[sender, word] & exchange.state.calls[0, word]
        offered &= ~net.holds[receiver, word] if relays else net.awaited[receiver, word]
        while offered:
            slot, offered = 64 * word + lowest_bit(offered), offered & offered - 1
            message, hops = message_in(net, slot), net.hops[sender, slot] + 1
            exchange.link._overtaken(net, receiver, message, tick)
            awaited = has_bit(net.awaited, receiver, slot)
            if not has_bit(net.holds, sender, slot) or (has_bit(net.closed, receiver, slot) and not awaited):
                continue
            count_transfer(net, sender, receiver, message, tick)
            kept = not awaited or deliver(net, sender, receiver, message, hops, tick)
            if kept and net.rules.limited:
                make_room(net, receiver, message, tick)
                store(net, receiver, message, hops)
            elif kept:
                hold(net, receiver, message, hops)
            call_hook(net, TRANSFERRED, tick, sender, receiver, slot)
            exchange.link._created(net, receiver, message, tick)
