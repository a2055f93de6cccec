"""Drawing each kind's messages: when, from whom and to whom."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from uav_env.compiled.arrays import Floats, Ints, Records
from uav_env.config.resolved import TrafficKind
from uav_env.config.scenario import Scenario
from uav_env.config.seeds import Stream, generator
from uav_env.mobility import Trace
from uav_env.traffic.messages import members_of, message_table


def generate_traffic(scenario: Scenario, trace: Trace, seed: int) -> Records:
    """All kinds' messages in order of time. Each kind has a stream of its own, so a change to one spares the others."""
    first = generator(seed, Stream.TRAFFIC)
    names = list(scenario.traffic) or [
        scenario.traffic_kinds[0].name
    ]  # with those that a count of 0 leaves out
    streams = dict(zip(names, [first, *first.spawn(len(names) - 1)]))
    tables = [_messages(scenario, kind, trace, streams[kind.name]) for kind in scenario.traffic_kinds]
    for number, table in enumerate(tables):
        table["kind"] = number
    messages = np.concatenate(tables)
    return messages[np.argsort(messages["created"], kind="stable")] if len(tables) > 1 else messages


def active_s(scenario: Scenario, kind: TrafficKind) -> float:
    """For how long a kind of traffic is sent within an episode."""
    end_s = scenario.duration_s if kind.end_s is None else min(kind.end_s, scenario.duration_s)
    return max(end_s - kind.start_s, 0.0)


def planned_messages(scenario: Scenario, kind: TrafficKind) -> int:
    """How many of a kind are sent if senders and recipients are always present."""
    return max(int(np.ceil(active_s(scenario, kind) / kind.interval_s - 1e-9)) - 1, 0)


def _messages(scenario: Scenario, kind: TrafficKind, trace: Trace, rng: np.random.Generator) -> Records:
    """One each interval, from a sender who is present. Without a sender or a recipient there is none."""
    times_s = kind.start_s + kind.interval_s * np.arange(1, planned_messages(scenario, kind) + 1)
    draws, ends = rng.random((len(times_s), 3)), np.full((len(times_s), 2), -1)
    senders, members = members_of(scenario, kind.sources), members_of(scenario, kind.targets)
    for span, present in _spans(trace, times_s):
        # One destination is drawn among those present. Members of "any" and "all" may come later.
        targets = np.intersect1d(members, present) if kind.deliver == "one" else members
        ends[span] = _pick(np.intersect1d(senders, present), targets, draws[span])
    spread = (kind.message_max_bytes or kind.message_bytes) - kind.message_bytes + 1
    sizes, sent = kind.message_bytes + (draws[:, 2] * spread).astype(np.int64), (ends >= 0).all(axis=1)
    messages = message_table(times_s[sent], ends[sent, 0], ends[sent, 1], sizes[sent])
    if kind.deliver != "one":
        messages["destination"] = -1
    if kind.deliver == "all":
        messages["recipients"] = len(members) - np.isin(messages["source"], members)
    return messages


def _spans(trace: Trace, times_s: Floats) -> Iterable[tuple[slice, Ints]]:
    """Runs of messages that see the same users, each with those users."""
    if not np.isnan(trace.waypoints[:, 1]).any():
        return [(slice(None), np.arange(trace.users))]
    user, arrivals, departures = trace.presence()
    begin, end = np.searchsorted(times_s, arrivals), np.searchsorted(times_s, departures, side="right")
    changes = np.unique(np.concatenate([begin, end]))
    return ((slice(a, b), np.unique(user[(begin <= a) & (a < end)])) for a, b in pairwise(changes))


def _pick(senders: Ints, targets: Ints, draws: Floats) -> Ints:
    """(messages, 2) a sender and a target other than it; -1 where there is none."""
    if len(targets) == 1:
        senders = senders[senders != targets[0]]
    if not len(senders) or not len(targets):
        return np.full((len(draws), 2), -1)
    source = senders[(draws[:, 0] * len(senders)).astype(np.int64)]
    among = np.isin(source, targets)
    other = (draws[:, 1] * (len(targets) - among)).astype(np.int64)
    return np.column_stack([source, targets[other + (among & (other >= np.searchsorted(targets, source)))]])
