"""Refusing what is too large, before it is allocated."""

import math
from collections.abc import Sequence
from operator import attrgetter
from typing import Any

import numpy as np

from uav_env.config.nodes import node_table
from uav_env.config.scenario import TICKS_PER_S, Scenario
from uav_env.errors import InputError
from uav_env.formats.one_events import MessageList
from uav_env.mobility.trace import Trace
from uav_env.network.routing import make_router, state_bytes
from uav_env.network.state import MAX_NETWORK_BYTES, live_messages, network_bytes, slots_for
from uav_env.traffic.generation import active_s
from uav_env.traffic.messages import MAX_MESSAGES, MESSAGE, to_ticks
from uav_env.world.components import physics_of

MAX_PAIRS = 5e7  # within cell range, or within DTN range
_SAMPLED_USERS, _SAMPLED_TIMES = 1000, 9  # from which the pairs in crowds are estimated
MAX_BATCH_BYTES = 16e9
_BYTES_PER_NODE = 4000  # outside the network: trace, observation and the rest


def check_size(
    scenario: Scenario, given: MessageList | None, worlds: int = 1, reads_rows: bool = False
) -> None:
    """Refuse too many messages or pairs, or a network too large for `worlds` copies. The error names what to lower."""
    users, uavs = scenario.users.count, scenario.uavs.count
    kinds, count_key = scenario.traffic_kinds, _largest(scenario.user_groups, "count")
    sent = [active_s(scenario, kind) / kind.interval_s for kind in kinds]
    messages = len(given.names) if given else sum(sent)
    if messages > MAX_MESSAGES:
        busiest = kinds[sent.index(max(sent))].table
        raise InputError(
            f"the episode would have {messages:.3g} messages, and the limit is {MAX_MESSAGES:,}; "
            f"raise {busiest}.{'interval_s' if scenario.traffic else 'message_interval_s'} or lower duration_s"
        )
    _check_pairs(scenario)
    longest_s = max(kind.ttl_s for kind in kinds)
    if given:
        created = to_ticks(given.times_s)
        live = live_messages(scenario, created, created + round(longest_s * TICKS_PER_S))
        smallest, largest = int(given.sizes.min()), int(given.sizes.max())
    else:  # a message keeps its slot for as long as an older one of any kind is alive
        live = sum(
            math.ceil(min(count, (longest_s + scenario.step_s) / kind.interval_s)) + 1
            for kind, count in zip(kinds, sent)
        )
        smallest = min(kind.message_bytes for kind in kinds)
        largest = max(kind.message_max_bytes or kind.message_bytes for kind in kinds)
    components = physics_of(scenario).values()
    for component in components:
        component.check(scenario)
    needed = network_bytes(
        scenario, live, smallest, largest, reads_rows or any(one.reads_rows for one in components)
    )
    fix = f"{_largest(kinds, 'ttl_s')}, or the traffic"
    if needed <= MAX_NETWORK_BYTES:  # arrays of zeros take no memory until they are written
        needed += state_bytes(make_router(scenario, users + uavs, slots_for(live)))
        fix = "use another dtn.router"
    if needed > MAX_NETWORK_BYTES:
        raise InputError(
            f"{users + uavs:,} nodes and {live:,} live messages need {needed / 1e9:.1f} GB, "
            f"and the limit is {MAX_NETWORK_BYTES / 1e9:g} GB; lower {count_key}, or {fix}"
        )
    needed += sum(one._bytes(scenario, slots_for(live)) for one in components)
    needed = worlds * (
        needed + 8 * scenario.steps + messages * MESSAGE.itemsize + (users + uavs) * _BYTES_PER_NODE
    )
    if needed > MAX_BATCH_BYTES:
        raise InputError(
            f"{worlds:,} worlds need {needed / 1e9:,.0f} GB, and the limit is {MAX_BATCH_BYTES / 1e9:g} GB; use fewer"
        )


def check_crowds(scenario: Scenario, trace: Trace) -> None:
    """Refuse users who stand so close that too many pairs are in contact. `with_room` stops a crowd that this misses."""
    users = trace.users
    if users * (users - 1) / 2 <= MAX_PAIRS:
        return
    some = np.random.default_rng(0).choice(users, min(users, _SAMPLED_USERS), replace=False)
    first, second = (some[index] for index in np.triu_indices(len(some), 1))
    range_m = node_table(scenario).range_m
    reach_m = np.minimum(range_m[first], range_m[second])
    for time_s in np.linspace(0, scenario.end_s, _SAMPLED_TIMES):
        xy = trace.positions(time_s)
        pairs = (np.hypot(*(xy[first] - xy[second]).T) <= reach_m).mean() * users * (users - 1) / 2
        if pairs > MAX_PAIRS:
            group = max(scenario.user_groups, key=attrgetter("count")).table
            raise InputError(
                f"the users crowd together: at {time_s:g} s about {pairs:.2g} pairs are within dtn.range_m, and "
                f"the limit is {MAX_PAIRS:.0g}; lower it or {group}.count, or spread the users out"
            )


def _check_pairs(scenario: Scenario) -> None:
    """Refuse ranges within which evenly spread nodes would make too many pairs."""

    def near(range_m: float) -> float:
        return min(1, math.pi * (range_m / scenario.area_m) ** 2)

    groups, fleets = scenario.user_groups, scenario.uav_fleets
    in_cells = [(scenario.users.count * one.count * near(one.cell.range_m), one.table) for one in fleets]
    nodes: list[Any] = [*groups, *fleets]
    in_contact = [
        (one.count * other.count / 2 * near(min(one.dtn.range_m, other.dtn.range_m)), one.table)
        for one in nodes
        for other in nodes
    ]
    for key, parts in (("cell.range_m", in_cells), ("dtn.range_m", in_contact)):
        if (pairs := sum(count for count, _ in parts)) > MAX_PAIRS:
            table = max(parts)[1]
            raise InputError(
                f"about {pairs:.2g} pairs would be within {f'{table}.{key}' if '.' in table else key}, and the "
                f"limit is {MAX_PAIRS:.0g}; lower it or {_largest(groups, 'count')}, or raise area_m"
            )


def _largest(tables: Sequence[Any], key: str) -> str:
    """The dotted name of `key` in the table where it is largest."""
    return f"{max(tables, key=attrgetter(key)).table}.{key}"
