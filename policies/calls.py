"""Flying to a user until the two are in contact."""

import numpy as np
from uav_env.policies.navigation import navigator_in

from uav_env import View
from uav_env.compiled.arrays import Bools, Floats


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
