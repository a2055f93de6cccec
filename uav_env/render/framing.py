"""The part of the area in which things happen."""

from collections.abc import Sequence

import numpy as np

from uav_env.compiled.arrays import Floats
from uav_env.config.scenario import Scenario
from uav_env.render.scene import Snapshot

_MOST_INSTANTS = 200
_STRAY = 0.03  # the share of the UAVs' time that may lie beyond each edge, as on the way from a random start
_MARGIN, _LEAST_SIDE = 0.09, 0.08  # of the box's side, and of the area's


def focus_of(scenario: Scenario, snapshots: Sequence[Snapshot]) -> Floats:
    """(2, 2) the south-west and north-east corners of a box round users, depots and UAVs, as shares of the area's side."""
    some, users = snapshots[:: -(-len(snapshots) // _MOST_INSTANTS)], scenario.users.count
    points = [one.xy[:users] for one in some] + [sign.values for one in some for sign in one.shown("places")]
    if len(flying := np.concatenate([one.xy[users:][one.airborne] for one in some])):
        points.append(np.quantile(flying, (_STRAY, 1 - _STRAY) if len(some) > 1 else (0, 1), axis=0))
    shares = np.concatenate(points) / scenario.area_m
    shares = shares[np.isfinite(shares).all(axis=1)].clip(0, 1)
    if not len(shares):
        return np.array([(0.0, 0.0), (1.0, 1.0)])
    low, high = shares.min(axis=0), shares.max(axis=0)
    margin = max(_MARGIN * (high - low).max(), (_LEAST_SIDE - (high - low).max()) / 2)
    return np.array([low - margin, high + margin]).clip(0, 1)
