"""The messages of an episode: who sends what when, and what became of each."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from uav_env.compiled.arrays import Floats, Ints, Records
from uav_env.config.scenario import TICKS_PER_S, Scenario
from uav_env.mobility import Trace

MAX_MESSAGES = 10_000_000

MESSAGE = np.dtype(
    [
        ("bytes", np.int64),
        ("rank", np.int32),  # its place in the order of expiry
        ("destination", np.int32),  # or -1 if it is for the members of its kind
        ("created", np.int32),  # tick; ascending
        ("source", np.int32),
        ("kind", np.int32),
        ("recipients", np.int32),  # that it has to reach
        ("reached", np.int32),
        ("delivered", np.int32),  # tick of its first arrival, or -1
        ("delay_ticks", np.int64),  # summed over those reached
        ("hops", np.int64),  # likewise
    ]
)

KIND = np.dtype(
    [
        ("ttl_ticks", np.int64),
        ("weight", np.float64),
        ("for_all", np.int64),  # 1 if every member has to be reached, and forwards it too
        ("first_member", np.int64),  # its members are this slice of `Traffic.members`
        ("end_member", np.int64),
        ("delivered", np.float64),  # so far; a message for all counts by the share that it has reached
        ("delay_ticks", np.float64),
    ]
)


class Traffic(NamedTuple):
    messages: Records  # (messages,) MESSAGE
    kinds: Records  # (kinds,) KIND
    members: Ints  # every node in order, so that one destination is a slice too; then each kind's members

    def expiries(self) -> Ints:
        """(messages,) the tick at which each expires."""
        return self.messages["created"] + self.kinds["ttl_ticks"][self.messages["kind"]]


def traffic_of(scenario: Scenario, messages: Records) -> Traffic:
    """These messages, with the scenario's kinds and nothing delivered yet."""
    kinds, messages = np.zeros(1, KIND), messages.copy()
    kinds["ttl_ticks"], kinds["weight"] = round(scenario.dtn.ttl_s * TICKS_PER_S), 1
    messages["reached"] = messages["delay_ticks"] = messages["hops"] = 0
    messages["delivered"] = -1
    return Traffic(messages, kinds, np.arange(scenario.users.count + scenario.uavs.count))


def to_ticks(time_s: Floats) -> Ints:
    """Round up to the tick, without being misled by 0.1 having no exact float."""
    return np.ceil(np.minimum(time_s * TICKS_PER_S, 2.0**31 - 1) - 1e-6).astype(np.int64)


def message_table(times_s: Floats, sources: Ints, destinations: Ints, sizes: Ints) -> Records:
    messages = np.zeros(len(times_s), MESSAGE)
    messages["created"], messages["bytes"] = to_ticks(times_s), sizes
    messages["source"], messages["destination"] = sources, destinations
    messages["recipients"], messages["delivered"] = 1, -1
    return messages


def generate_traffic(scenario: Scenario, trace: Trace, rng: np.random.Generator) -> Records:
    """One message each interval, between two random users. With fewer than two present there is none."""
    dtn = scenario.dtn
    count = int(np.ceil(scenario.duration_s / dtn.message_interval_s - 1e-9)) - 1
    times_s = dtn.message_interval_s * np.arange(1, count + 1)
    draws = rng.random((len(times_s), 3))
    if np.isnan(trace.waypoints[:, 1]).any():
        ends = _pick_present(trace, times_s, draws)
    else:
        ends = np.column_stack(_pick_two(draws[:, 0], draws[:, 1], trace.users))
    spread = (dtn.message_max_bytes or dtn.message_bytes) - dtn.message_bytes + 1
    sizes = dtn.message_bytes + (draws[:, 2] * spread).astype(np.int64)
    sent = (ends >= 0).all(axis=1) & (trace.users > 1)
    return message_table(times_s[sent], ends[sent, 0], ends[sent, 1], sizes[sent])


def _pick_two(first: Floats, second: Floats, among: int) -> tuple[Ints, Ints]:
    source = (first * among).astype(np.int64)
    other = (second * (among - 1)).astype(np.int64)
    return source, other + (other >= source)


def _pick_present(trace: Trace, times_s: Floats, draws: Floats) -> Ints:
    ends = np.full((len(times_s), 2), -1)
    user, arrivals, departures = trace.presence()
    begin, end = np.searchsorted(times_s, arrivals), np.searchsorted(times_s, departures, side="right")
    changes = np.unique(np.concatenate([begin, end]))
    for first, last in pairwise(changes):  # messages between two changes see the same users
        present = np.unique(user[(begin <= first) & (first < end)])
        if len(present) > 1:
            picks = _pick_two(draws[first:last, 0], draws[first:last, 1], len(present))
            ends[first:last] = present[np.column_stack(picks)]
    return ends
