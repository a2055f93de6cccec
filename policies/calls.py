"""Flying to a user until the two are in contact, and how long an exchange takes."""

import numpy as np
from uav_env.policies.navigation import navigator_in

from uav_env import Scenario, View
from uav_env.compiled.arrays import Bools, Floats
from uav_env.config.nodes import NodeTable, link_of
from uav_env.config.scenario import TICKS_PER_S

_WIFI_SHARE = 0.25  # of the link speed, at the rim of its range


def can_be_called(view: View, uav: int, users_xy: Floats) -> Bools:
    """(users,) those with a place, unless it is so deep in a no-fly zone that no link of `uav` reaches it."""
    if not (navigator := navigator_in(view)):
        return ~np.isnan(users_xy[:, 0])
    ranges_m, users = view.dtn_range_m, len(users_xy)
    gap_m = np.hypot(*(navigator.reachable(view.uavs_xy[uav], users_xy) - users_xy).T)
    return gap_m <= np.minimum(ranges_m[:users], ranges_m[users + uav])


def has_arrived(view: View, targets_xy: Floats, link_m: Floats, reach_m: Floats) -> Bools:
    """(uavs,) within `link_m` of the target, or as near as moves of `reach_m` get if they are discrete."""
    if view._scenario.action.kind == "discrete":
        link_m = np.maximum(link_m, 0.6 * reach_m)
    return np.hypot(*(targets_xy - view.uavs_xy).T) <= link_m


def usual_transfer_s(scenario: Scenario, table: NodeTable) -> float:
    """The time that a usual message takes over a usual link."""
    if not link_of(scenario).limited:
        return 1e-3
    kinds = scenario.traffic_kinds
    sizes = np.array(
        [(kind.message_bytes + (kind.message_max_bytes or kind.message_bytes)) / 2 for kind in kinds]
    )
    ticks = TICKS_PER_S * sizes / np.median(table.bytes_per_s)
    ticks = np.ceil(ticks) if scenario.dtn.link == "one" else ticks / _WIFI_SHARE
    return float(np.average(ticks, weights=[kind.ttl_s / kind.interval_s for kind in kinds])) / TICKS_PER_S
