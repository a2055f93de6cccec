"""Noticing longitudes and latitudes in settings that take metres."""

import numpy as np

from uav_env.config.scenario import Scenario
from uav_env.errors import warn_once
from uav_env.parts.settings import flatten

_WIDEST_DEGREES = 2.0  # of a scenario on the globe; in metres, no layout is as small


def warn_of_degrees(scenario: Scenario) -> None:
    """Warn of each list of points, circles or polygons in metres that looks like degrees."""
    for key, value in flatten(scenario.model_dump()).items():
        if not (key.endswith("_m") and isinstance(value, tuple) and value and isinstance(value[0], tuple)):
            continue
        in_degrees = key.removesuffix("_m") + "_lon_lat" if key.endswith("positions_m") else None
        polygons = all(one and isinstance(one[0], tuple) for one in value)
        for points in value if polygons else [value] if in_degrees else [[one] for one in value]:
            if all(len(point) >= 2 for point in points) and _look_like_degrees([one[:2] for one in points]):
                other = in_degrees or (key.rpartition(".")[0] + ".file" if key.startswith("zones.") else None)
                warn_once(
                    f"{key} has {list(points[0])}, which looks like degrees, but is read as metres from the "
                    "area's corner" + (f"; give degrees in {other}" if other else "")
                )
                break


def _look_like_degrees(points: list[tuple[float, ...]]) -> bool:
    """On the globe in either order, close together, and more finely given than metres would be."""
    xy = np.array(points, float)
    reach = np.abs(xy).max(axis=0)
    if reach.max() > 180 or reach.min() > 90 or np.ptp(xy, axis=0).max() > _WIDEST_DEGREES:
        return False
    return bool((np.abs(xy - xy.round(1)) > 1e-9).any() or 0 < np.ptp(xy, axis=0).max() < 0.5)
