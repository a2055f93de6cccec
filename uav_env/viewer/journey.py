"""Following one message.

An episode's millions of transfers are too many to store, so the network is run again from the
recording's contacts, with a log for this message alone. A user's own router is never run again: see travels.py.
"""

from types import SimpleNamespace

import numpy as np

from uav_env.compiled.arrays import Bools, Floats, Ints
from uav_env.config.nodes import link_of
from uav_env.config.scenario import TICKS_PER_S
from uav_env.envs.transfers import MAX_TRANSFERS
from uav_env.errors import InputError, unknown
from uav_env.network.holdings import holders_of
from uav_env.network.replay import Replay
from uav_env.network.state import EVERY_MESSAGE, create_network
from uav_env.render.scene import Journey
from uav_env.traffic.messages import Traffic, traffic_of
from uav_env.viewer.recording import Recording
from uav_env.viewer.travels import TravelLog, Travels, recipients_of, trace_back

_LOG_ROWS = 1_000_000


def message_index(recording: Recording, name: str) -> int:
    """By its name, or by its number from 1."""
    if name in recording.message_names:
        return recording.message_names.index(name)
    if name.isdecimal() and 0 < int(name) <= len(recording.message_names):
        return int(name) - 1
    if len(recording.message_names) > 20:
        raise InputError(f"there is no message {name!r}; the numbers are 1 to {len(recording.message_names)}")
    raise unknown("message", name, recording.message_names)


def _replay_of(recording: Recording, traffic: Traffic, watched: int, log_rows: int) -> Replay:
    """The recording's network at its start, with a log of the transfers of the message `watched`."""
    scenario = recording.scenario
    if not link_of(scenario).limited:  # it asks no router, and the one that is named may be the user's
        scenario = scenario.model_copy(update={"dtn": scenario.dtn.model_copy(update={"router": "epidemic"})})
    net = create_network(scenario, traffic, recording.key)
    asks = net.rules.members_ask_router and recording.members_ask_router
    rules = net.rules._replace(watched=watched, members_ask_router=asks)
    return Replay(scenario, net._replace(rules=rules, log=np.zeros((log_rows, 4), np.int64)))


def all_travels(recording: Recording) -> Travels:
    """Where every message went, from the recording's notes or from running its network again."""
    if travels := recording.travels():
        return travels
    traffic = traffic_of(recording.scenario, recording.messages)
    replay = _replay_of(recording, traffic, EVERY_MESSAGE, MAX_TRANSFERS)
    last = SimpleNamespace(net=replay.network, rows=replay.network.log[:0])
    log = TravelLog(last)
    log.note()
    for step, events in enumerate(recording.events[1:]):
        replay.step(step, events)
        last.net, totals = replay.network, replay.network.totals[0]
        last.rows, totals["logged"] = last.net.log[: totals["logged"]], 0
        log.note()
    if any((last.net.messages[name] != recording.messages[name]).any() for name in ("delivered", "reached")):
        raise InputError("its messages do not travel as they were recorded")
    return log.travels()


class FollowedMessage:
    """Who held one message at each step, from the recording's notes or from running its network again."""

    def __init__(self, recording: Recording, index: int) -> None:
        scenario = recording.scenario
        recording.reach(scenario.steps)
        self._recording, self._about, self.index = recording, recording.messages[index], index
        self._ticks = scenario.ticks_per_step
        traffic = traffic_of(scenario, recording.messages)
        self._expiry = int(self._about["created"] + traffic.kinds["ttl_ticks"][self._about["kind"]])
        travels = recording.travels()
        self._carriers, transfers = (
            (travels.carriers(index), travels.route(index)) if travels else self._replay(traffic)
        )
        ticks = np.arange(scenario.steps + 1) * self._ticks
        self._carriers[(ticks < self._about["created"]) | (ticks >= self._expiry)] = (
            False  # the slot is another's
        )
        self._recipients = recipients_of(traffic, self._about)
        route, arrivals = trace_back(transfers, self._about, self._recipients)
        # Tick, sender and receiver: of each hop of the copy that arrived first, and of each arrival.
        self.hops: list[list[int]] = transfers[route, :3].tolist()
        self.arrivals = transfers[arrivals, :3]
        self._route = self._lay_route()

    @property
    def created_s(self) -> float:
        return float(self._about["created"] / TICKS_PER_S)

    def at(self, step: int) -> Journey:
        """Its carriers, its route so far and its state in words, after `step`."""
        about, tick = self._about, step * self._ticks
        status = (
            "not yet sent" if tick < about["created"] else "expired" if tick >= self._expiry else "on its way"
        )
        carriers = np.flatnonzero(self._carriers[step])
        kinds, waiting = self._recording.scenario.traffic_kinds, self._recipients
        kind, reached = kinds[about["kind"]], self.arrivals[self.arrivals[:, 0] <= tick, 2]
        deliver = "one" if about["destination"] >= 0 else kind.deliver
        if deliver != "one":
            waiting = np.setdiff1d(waiting, reached) if len(reached) < about["recipients"] else waiting[:0]
        if deliver == "all" and len(reached):
            status = f"{'expired, ' * (tick >= self._expiry)}reached {len(reached)} of {about['recipients']}"
        elif 0 <= about["delivered"] <= tick:
            minutes = (about["delivered"] - about["created"]) / TICKS_PER_S / 60
            status = f"{about['hops']} {'hop' if about['hops'] == 1 else 'hops'}, {minutes:.0f} min"
        elif status == "on its way" and not len(carriers):
            status = "dropped everywhere"
        route = self._route[self._route[:, 0] <= tick]
        name = self._recording.message_names[self.index]
        return Journey(
            name,
            int(about["source"]),
            kind.name if len(kinds) > 1 else "",
            deliver,
            waiting,
            status,
            carriers,
            route[:, 1:3],
            route[route[:, 3] > 0, 1:3],
        )

    def _replay(self, traffic: Traffic) -> tuple[Bools, Ints]:
        """Who holds the message's slot after each step, and its transfers."""
        recording, index, scenario = self._recording, self.index, self._recording.scenario
        replay = _replay_of(recording, traffic, index, _LOG_ROWS)
        net = replay.network
        carriers = np.zeros((scenario.steps + 1, len(net.nodes)), bool)
        for step in range(min(scenario.steps, self._expiry // self._ticks + 1)):
            replay.step(step, recording.events[step + 1])
            carriers[step + 1] = holders_of(replay.network, index)
        if any(net.messages[index][name] != self._about[name] for name in ("delivered", "reached")):
            raise InputError("this message does not travel as it was recorded; the recording is damaged")
        return carriers, net.log[: net.totals[0]["logged"]]

    def _lay_route(self) -> Floats:
        """Rows of tick, x, y, and 1 at a hand-over."""
        rows, since = [], int(self._about["created"])
        for tick, sender, _ in self.hops:
            for moment in (since, *range((since // self._ticks + 1) * self._ticks, tick, self._ticks), tick):
                before, after = (
                    self._recording.snapshots[step].xy[sender]
                    for step in (moment // self._ticks, -(-moment // self._ticks))
                )
                rows.append(
                    (
                        moment,
                        *(before + (after - before) * (moment % self._ticks) / self._ticks),
                        moment == tick,
                    )
                )
            since = tick
        route = np.array(rows).reshape(-1, 4)
        return route[~np.isnan(route[:, 1])]
