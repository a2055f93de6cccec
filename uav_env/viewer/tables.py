"""The tables of an episode's contacts and messages. Each is filled while the episode is flown step by step."""

import math
import warnings

import numpy as np

from uav_env.compiled.arrays import Ints
from uav_env.config.scenario import TICKS_PER_S
from uav_env.envs.episode import Episode
from uav_env.errors import InputError
from uav_env.formats.files import csv_text
from uav_env.network.contacts import FIRST, KIND, SECOND, TICK, UP
from uav_env.network.holdings import Holdings
from uav_env.network.state import live_indices
from uav_env.viewer.travels import Routes, recipients_of, trace_back

MAX_CONTACTS = 10_000_000


class ContactTable:
    """Who met when, and the bytes of the transfers that were completed each way."""

    def __init__(self, episode: Episode) -> None:
        self._simulator, self._log = episode.simulator, episode.transfers
        self._events: list[Ints] = []
        self._moved: list[Ints] = []  # rows of a key within a contact, and the bytes each way
        episode.watchers.append(self._note)

    def _key(self, a: Ints, b: Ints, ticks: Ints) -> Ints:
        """A number that sorts by pair, and then by time."""
        scenario, pair = (
            self._simulator.scenario,
            np.minimum(a, b) * len(self._log.net.nodes) + np.maximum(a, b),
        )
        return pair * (scenario.steps * scenario.ticks_per_step + 1) + ticks

    def _note(self) -> None:
        net, events = self._log.net, self._simulator.events.copy()
        self._events.append(events)
        if net.totals[0]["contacts"] > MAX_CONTACTS:
            raise InputError(f"a table holds {MAX_CONTACTS:,} contacts; lower duration_s or dtn.range_m")
        ticks, senders, receivers, messages = self._log.rows.T
        # A transfer that takes time was under way a tick before it arrived. Those between two events are summed.
        marks = np.r_[max(net.totals[0]["first_tick"] - 1, 0), events[:, TICK]]
        since = marks[np.searchsorted(marks, ticks - net.rules.limited, "right") - 1]
        keys, places = np.unique(self._key(senders, receivers, since), return_inverse=True)
        moved = np.zeros((len(keys), 2), np.int64)
        np.add.at(moved, (places, (senders > receivers).astype(int)), net.messages["bytes"][messages])
        self._moved.append(np.c_[keys, moved])

    def csv(self) -> str:
        """A row for each contact, in the order in which they began. One that outlasts the episode has no end."""
        events, moved = np.concatenate(self._events), np.concatenate(self._moved)
        keys = self._key(events[:, FIRST], events[:, SECOND], events[:, TICK])
        order = np.argsort(keys, kind="stable")
        events, keys = events[order], keys[order]
        starts = np.flatnonzero(events[:, KIND] == UP)
        # A pair's events take turns, so a contact's end follows it at once.
        ends = np.r_[np.where(events[:, KIND] == UP, -1, events[:, TICK]), -1][starts + 1]
        sums = np.zeros((len(starts), 2), np.int64)
        np.add.at(sums, np.searchsorted(keys[starts], moved[:, 0], "right") - 1, moved[:, 1:])
        pairs = np.sort(events[starts, FIRST:], axis=1)
        rows = np.c_[pairs, events[starts, TICK], ends, sums][np.argsort(order[starts])].tolist()
        return csv_text(
            ["a", "b", "start_s", "end_s", "bytes_a_to_b", "bytes_b_to_a"],
            (
                (a, b, start / TICKS_PER_S, None if end < 0 else end / TICKS_PER_S, there, back)
                for a, b, start, end, there, back in rows
            ),
        )


class MessageTable:
    """`EpisodeResult.messages`, with each message's route or the reason why it has none."""

    def __init__(self, episode: Episode) -> None:
        self._simulator, self._log = episode.simulator, episode.transfers
        self._routes: Routes | None = Routes(self._log)
        self._gone = np.zeros(len(self._log.net.messages), bool)  # no copy was left when it was last live
        episode.watchers.append(self._note)

    def _note(self) -> None:
        net = self._log.net
        live = live_indices(net)
        self._gone[live] = ~Holdings(net).anywhere(live & net.hops.shape[1] - 1)
        try:
            if self._routes:
                self._routes.note()
        except InputError:  # the other columns are worth having without the routes
            self._routes = None
            warnings.warn(
                "the message table has no routes, as there are too many transfers; lower duration_s",
                stacklevel=1,
            )

    def _route_texts(self) -> dict[int, str]:
        """By message, the nodes that the copy which arrived first went through."""
        net, texts = self._log.net, {}
        for index, transfers in self._routes.finish().items() if self._routes else ():
            message = net.messages[index]
            route = transfers[trace_back(transfers, message, recipients_of(net, message))[0]]
            texts[index] = " ".join(map(str, [route[0, 1], *route[:, 2]]))
        return texts

    def csv(self, messages: dict[str, np.ndarray]) -> str:
        """A row for each of the result's `messages`, with empty cells for what never happened."""
        inputs, net, count = self._simulator.inputs, self._log.net, len(messages["source"])
        table = {name: column.tolist() for name, column in messages.items()}
        table["destination"] = [None if node < 0 else node for node in table["destination"]]
        table["delivered_s"] = [None if math.isnan(time_s) else time_s for time_s in table["delivered_s"]]
        table["hops"] = [
            None if math.isnan(hops) else hops if hops % 1 else int(hops) for hops in table["hops"]
        ]
        if inputs.scenario.traffic:
            table["kind"] = [inputs.scenario.traffic_kinds[kind].name for kind in table["kind"]]
        else:
            del table["kind"], table["reached"]
        expired = net.messages["rank"][:count] < net.totals[0]["expired"]
        table["fate"] = np.select(
            [messages["reached"] == 1, self._gone[:count], expired],
            ["delivered", "dropped", "expired"],
            "carried",
        ).tolist()
        table["route"] = list(map(self._route_texts().get, range(count)))
        return csv_text(["message", *table], map(list, zip(inputs.message_names(count), *table.values())))
