"""Refusing what is too large, from the settings alone and before anything is allocated."""

import math

from uav_env.config.errors import InputError
from uav_env.config.scenario import TICKS_PER_S, Scenario
from uav_env.formats.one_events import MessageList
from uav_env.network.routing import make_router, state_bytes
from uav_env.network.state import MAX_NETWORK_BYTES, live_messages, network_bytes, slots_for
from uav_env.traffic.messages import MAX_MESSAGES, MESSAGE, to_ticks

MAX_PAIRS = 5e7  # within cell range, or within DTN range, if nodes were spread evenly
MAX_BATCH_BYTES = 16e9
_BYTES_PER_NODE = 4000  # outside the network: trace, observation and the rest


def check_size(scenario: Scenario, given: MessageList | None, worlds: int = 1) -> None:
    dtn, users, uavs = scenario.dtn, scenario.users.count, scenario.uavs.count
    messages = len(given.names) if given else scenario.duration_s / dtn.message_interval_s
    if messages > MAX_MESSAGES:
        raise InputError(
            f"the episode would have {messages:.3g} messages, and the limit is {MAX_MESSAGES:,}; "
            "raise dtn.message_interval_s or lower duration_s"
        )
    reaches = (
        ("cell.range_m", scenario.cell.range_m, users * uavs),
        ("dtn.range_m", dtn.range_m, (users + uavs) ** 2 / 2),
    )
    for key, range_m, pairs in reaches:
        if (near := pairs * min(1, math.pi * (range_m / scenario.area_m) ** 2)) > MAX_PAIRS:
            raise InputError(
                f"about {near:.2g} pairs would be within {key}, and the limit is {MAX_PAIRS:.0g}; "
                "lower it or users.count, or raise area_m"
            )
    if given:
        created = to_ticks(given.times_s)
        live, smallest = (
            live_messages(scenario, created, created + round(dtn.ttl_s * TICKS_PER_S)),
            int(given.sizes.min()),
        )
    else:
        live, smallest = (
            math.ceil(min(messages, (dtn.ttl_s + scenario.step_s) / dtn.message_interval_s)) + 1,
            dtn.message_bytes,
        )
    needed = network_bytes(scenario, live, smallest)
    fix = "dtn.ttl_s, or the traffic"
    if needed <= MAX_NETWORK_BYTES:  # arrays of zeros take no memory until they are written
        needed += state_bytes(make_router(scenario, users + uavs, slots_for(live)))
        fix = "use another dtn.router"
    if needed > MAX_NETWORK_BYTES:
        raise InputError(
            f"{users + uavs:,} nodes and {live:,} live messages need {needed / 1e9:.1f} GB, "
            f"and the limit is {MAX_NETWORK_BYTES / 1e9:g} GB; lower users.count, or {fix}"
        )
    needed = worlds * (needed + messages * MESSAGE.itemsize + (users + uavs) * _BYTES_PER_NODE)
    if needed > MAX_BATCH_BYTES:
        raise InputError(
            f"{worlds:,} worlds need {needed / 1e9:,.0f} GB, and the limit is {MAX_BATCH_BYTES / 1e9:g} GB; use fewer"
        )
