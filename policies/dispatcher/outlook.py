"""How far ahead to plan, from how the users are spread."""

import numpy as np
from uav_env.policies.dispatcher.tours import Fleet, Scene, length

from uav_env.compiled import kernel
from uav_env.compiled.arrays import Floats

_PATIENCE = 1.3  # times the flight over the widest gap and a cell
_MOST_POINTS = 2000


def outlook_of(scene: Scene, fleet: Fleet) -> tuple[float, float, float]:
    """The entries of `Scene.outlook`. The patience grows with the widest gap that a UAV has to cross."""
    users_xy, uavs_xy = np.split(scene.xy, [len(scene.demand)])
    users_xy = users_xy[~np.isnan(users_xy[:, 0])]
    users_xy = users_xy[:: 1 + len(users_xy) // _MOST_POINTS].copy()
    gap_m, across_m = spread_of(users_xy)
    # A UAV may begin far from everyone.
    gap_m = max(gap_m, spread_of(np.vstack([users_xy, uavs_xy[fleet.on_duty]]))[0])
    cell_m = 2 * fleet.range_m[fleet.capacity > 0].max(initial=0)
    flight_s = max((gap_m + cell_m) / fleet.speed_m_s.mean(), 4 * scene.decision_s)
    return _PATIENCE * flight_s, gap_m, max(across_m, scene.link_m.min(), 1.0)


@kernel
def spread_of(xy: Floats) -> tuple[float, float]:
    """The widest gap that must be crossed to join all points, and the mean distance between two of them."""
    gap_m, joined = np.full(len(xy), np.inf), np.zeros(len(xy), np.bool_)
    widest_m, total_m, newest = 0.0, 0.0, 0
    for _ in range(len(xy) - 1):  # Prim's shortest tree
        joined[newest], nearest = True, -1
        for point in range(len(xy)):
            if not joined[point]:
                apart_m = length(xy[point, 0] - xy[newest, 0], xy[point, 1] - xy[newest, 1])
                total_m, gap_m[point] = total_m + apart_m, min(gap_m[point], apart_m)
                nearest = point if nearest < 0 or gap_m[point] < gap_m[nearest] else nearest
        widest_m, newest = max(widest_m, gap_m[nearest]), nearest
    return widest_m, total_m / max(len(xy) * (len(xy) - 1) // 2, 1)
