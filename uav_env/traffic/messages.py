"""The messages of an episode: who sends what when, and what became of each."""

from typing import NamedTuple

import numpy as np

from uav_env.compiled.arrays import Floats, Ints, Records
from uav_env.config.scenario import TICKS_PER_S, Scenario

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
    """All messages of an episode, made in advance, with their kinds and recipients."""

    messages: Records  # (messages,) MESSAGE
    kinds: Records  # (kinds,) KIND
    members: Ints  # every node in order, so that one destination is a slice too; then each kind's members

    def expiries(self) -> Ints:
        """(messages,) the tick at which each expires."""
        return self.messages["created"] + self.kinds["ttl_ticks"][self.messages["kind"]]


def traffic_of(scenario: Scenario, messages: Records) -> Traffic:
    """These messages, with the scenario's kinds and nothing delivered yet."""
    kinds, messages = np.zeros(len(scenario.traffic_kinds), KIND), messages.copy()
    members = [np.arange(scenario.users.count + scenario.uavs.count)]
    for row, kind in zip(kinds, scenario.traffic_kinds):
        row["ttl_ticks"], row["weight"] = round(kind.ttl_s * TICKS_PER_S), kind.weight
        row["for_all"], row["first_member"] = kind.deliver == "all", sum(map(len, members))
        members.append(members_of(scenario, () if kind.deliver == "one" else kind.targets))
        row["end_member"] = sum(map(len, members))
    messages["reached"] = messages["delay_ticks"] = messages["hops"] = 0
    messages["delivered"] = -1
    return Traffic(messages, kinds, np.concatenate(members))


def members_of(scenario: Scenario, groups: tuple[str, ...]) -> Ints:
    """The users in these groups, in order."""
    chosen = np.zeros(scenario.users.count, bool)
    for group in scenario.user_groups:
        chosen[group.nodes] = group.name in groups
    return np.flatnonzero(chosen)


def to_ticks(time_s: Floats) -> Ints:
    """Round up to the tick, without being misled by 0.1 having no exact float."""
    return np.ceil(np.minimum(time_s * TICKS_PER_S, 2.0**31 - 1) - 1e-6).astype(np.int64)


def message_table(times_s: Floats, sources: Ints, destinations: Ints, sizes: Ints) -> Records:
    """Records of messages that have one recipient each, and have not arrived."""
    messages = np.zeros(len(times_s), MESSAGE)
    messages["created"], messages["bytes"] = to_ticks(times_s), sizes
    messages["source"], messages["destination"] = sources, destinations
    messages["recipients"], messages["delivered"] = 1, -1
    return messages
