"""Where messages went, for recordings whose network cannot be run again: it needs exact positions, or the user's code."""

from typing import NamedTuple, Protocol

import numpy as np

from uav_env.compiled.arrays import Bools, Ints, Records
from uav_env.config.nodes import link_of
from uav_env.config.scenario import Scenario
from uav_env.errors import InputError
from uav_env.network.holdings import Holdings
from uav_env.network.state import Network, nodes_and_slots
from uav_env.parts.part import is_built_in
from uav_env.traffic.messages import Traffic

MAX_FLIPS = 30_000_000  # copies gained or lost in an episode
MAX_OPEN_TRANSFERS = 10_000_000  # of messages that are still on their way
_SETTLE_ROWS = 500_000


def can_replay(scenario: Scenario) -> bool:
    """Whether the network can run again from its contacts alone, and without the user's code."""
    if (
        not is_built_in(scenario, "dtn.link")
        or link_of(scenario).reads_motion
        or any(kind.over_cells for kind in scenario.traffic_kinds)
    ):
        return False
    return not link_of(scenario).limited or is_built_in(
        scenario, "dtn.router"
    )  # the ideal link asks no router


def recipients_of(traffic: Traffic | Network, message: Records) -> Ints:
    """The nodes that a message is for, of which one may be enough."""
    if message["destination"] >= 0:
        return np.array([message["destination"]])
    kind = traffic.kinds[message["kind"]]
    members = traffic.members[kind["first_member"] : kind["end_member"]]
    return members[members != message["source"]]


def trace_back(transfers: Ints, message: Records, recipients: Ints) -> tuple[Ints, Ints]:
    """Among one message's transfers (tick, sender, receiver, ...), the rows of the copy that arrived first, in
    order, and the rows of the arrivals that count, earliest first."""
    arrivals = np.flatnonzero(np.isin(transfers[:, 2], recipients))
    arrivals = np.sort(arrivals[np.unique(transfers[arrivals, 2], return_index=True)[1]])
    arrivals = arrivals[np.argsort(transfers[arrivals, 0], kind="stable")][: message["recipients"]]
    route = arrivals[:1].tolist()
    while (
        0 < len(route) < message["hops"]
    ):  # for several recipients `hops` is a sum, so the source ends the walk
        if not len(earlier := np.flatnonzero(transfers[: route[-1], 2] == transfers[route[-1], 1])):
            break
        route.append(earlier[-1])
    return np.array(route[::-1], np.int64), arrivals


class Travels(NamedTuple):
    """A flip is a copy that a node has gained or lost in a step. Recordings store these fields by name."""

    shape: Ints  # nodes and slots
    flips: Ints  # slot * nodes + node, less the step's previous one: small numbers compress well
    flip_counts: Ints  # (steps + 1,)
    routes: Ints  # (rows, 4) tick, sender, receiver and message: the transfers that `trace_back` picks

    def carriers(self, index: int) -> Bools:
        """(steps + 1, nodes) who holds what is in the slot of this message."""
        nodes, slots = self.shape.tolist()
        flipped = np.zeros((len(self.flip_counts), nodes), bool)
        for row, gaps in zip(flipped, np.split(self.flips, np.cumsum(self.flip_counts)[:-1])):
            places = gaps.cumsum(dtype=np.int64) - index % slots * nodes
            row[places[(places >= 0) & (places < nodes)]] = True
        return np.logical_xor.accumulate(flipped)

    def route(self, index: int) -> Ints:
        """The stored transfers of the message `index`."""
        return self.routes[self.routes[:, 3] == index]

    def fits(self, scenario: Scenario) -> bool:
        """Whether arrays that were read from a file have the shapes and ranges that `scenario` needs."""
        nodes = scenario.users.count + scenario.uavs.count
        last_tick = scenario.steps * scenario.ticks_per_step
        return bool(
            all(array.dtype.kind in "iu" for array in self)
            and (self.shape.shape, self.flips.ndim, self.routes.shape[1:]) == ((2,), 1, (4,))
            and self.shape[0] == nodes
            and 0 < self.shape[1] < 2**32
            and self.flip_counts.shape == (scenario.steps + 1,)
            and self.flip_counts.sum() == len(self.flips)
            and (self.routes >= 0).all()
            and (self.routes[:, :3] < [last_tick + 1, nodes, nodes]).all()
        )


class Transfers(Protocol):
    """A network, and the `rows` of its last step's transfers, as in a `TransferLog`."""

    net: Network
    rows: Ints


class Routes:
    """Keeps only the route of each delivered message, and the transfers of those that may yet arrive."""

    def __init__(self, log: Transfers) -> None:
        self._log, self._fresh_rows = log, 0
        self._settled: dict[int, Ints] = {}
        self._open = [np.zeros((0, 4), np.int32)]

    def note(self) -> None:
        """Take the last step's transfers."""
        self._open.append(self._log.rows.astype(np.int32))
        self._fresh_rows += len(self._log.rows)
        if self._fresh_rows > _SETTLE_ROWS:
            self._settle()

    def finish(self) -> dict[int, Ints]:
        """Once the episode has ended: by message, the transfers that `trace_back` picks."""
        self._settle(at_end=True)
        return self._settled

    def _settle(self, at_end: bool = False) -> None:
        net, rows = self._log.net, np.concatenate(self._open)
        rows = rows[np.argsort(rows[:, 3], kind="stable")]
        indices, starts = np.unique(rows[:, 3], return_index=True)
        self._open, self._fresh_rows = [rows[:0].copy()], 0
        for index, own in zip(indices.tolist(), np.split(rows, starts[1:])):
            message = net.messages[index]
            if index in self._settled:
                continue
            alive = message["rank"] >= net.totals[0]["expired"]
            if alive and message["reached"] < message["recipients"] and not at_end:
                self._open.append(own.copy())
            elif message["reached"]:
                self._settled[index] = own[np.union1d(*trace_back(own, message, recipients_of(net, message)))]
        _refuse_past(MAX_OPEN_TRANSFERS, sum(map(len, self._open)), "transfers of undelivered messages")


class TravelLog:
    """Takes notes after each step of an episode."""

    def __init__(self, log: Transfers) -> None:
        self._log, self._routes = log, Routes(log)
        self._held = np.zeros((len(log.net.nodes), log.net.holds.shape[1]), np.int64)
        self._flips: list[Ints] = []
        self._flip_count = 0

    def note(self) -> None:
        """Keep the copies that the last step added or removed, and take over its transfers."""
        held = Holdings(self._log.net).bits
        changed, self._held = held ^ self._held, held
        nodes, words = np.nonzero(changed)
        which, bits = np.nonzero(
            np.unpackbits(changed[nodes, words, None].view(np.uint8), 1, bitorder="little")
        )
        places = np.sort((64 * words[which] + bits) * len(changed) + nodes[which])
        self._flips.append(np.diff(places, prepend=0).astype(np.uint32))
        self._flip_count += len(places)
        _refuse_past(MAX_FLIPS, self._flip_count, "copies gained or lost")
        self._routes.note()

    def travels(self) -> Travels:
        """The notes of the whole episode, once it has ended."""
        counts = np.array([len(flips) for flips in self._flips], np.int32)
        routes = np.concatenate([np.zeros((0, 4), np.int32), *self._routes.finish().values()])
        return Travels(np.array(nodes_and_slots(self._log.net)), np.concatenate(self._flips), counts, routes)


def _refuse_past(limit: int, count: int, what: str) -> None:
    """Stop a recording whose `count` of `what` has passed `limit`."""
    if count > limit:
        raise InputError(
            f"a recording on Wi-Fi or with your own router holds {limit:,} {what}; lower duration_s, or use --video alone"
        )
