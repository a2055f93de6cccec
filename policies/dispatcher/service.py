"""The service that one UAV's tour adds to what the other tours give, in user-seconds."""

from typing import NamedTuple

import numpy as np
from uav_env.policies.courier.search import group_gaps
from uav_env.policies.dispatcher.tours import (
    ARRIVES,
    LEAVES,
    PATIENCE_S,
    Fleet,
    Scene,
    X,
    Y,
    fading,
    length,
    place_on,
    place_on_leg,
    user_ahead,
)

from uav_env.compiled import inline, lean, routine
from uav_env.compiled.arrays import Floats, Ints
from uav_env.compiled.simd import if_above, load, split
from uav_env.coverage.flow import Cells, associate, empty_association, graph_of

_LOOKS = 9
_MOST_MOMENTS = 12  # in a look
_BLUR = (0.03, 0.33)  # of a cell's rim, in squared ranges: now, and at most
_STRAYING_M_S = 0.5  # at which users' places grow unsure
_UNIT = 10**6
_LANES = 8  # users that are tested at once
_LAST = 2.5  # times the patience, after which only the station counts


class Gaps(NamedTuple):
    """At each look ahead, the users by whom one more cell would add to the service.

    They come in groups that share full cells, and serving a group adds no more than its shortfall.
    """

    users: Floats  # (looks, blocks, 3, lanes) x and y in cell ranges from the UAV, and demand
    ends: Ints  # (looks, groups) the block of users with which each group ends
    shortfall: Floats  # (looks, groups)
    groups: Ints  # (looks,)
    sharpness: Floats  # (looks,) of the cell's rim, which softens as the users' places grow less sure
    moments: (
        Floats  # (moments, 4) at which a tour is sampled: time, weight in s, look, and the look's last moment
    )


@routine
def find_gaps(scene: Scene, fleet: Fleet, uav: int, near: Ints, within_m: float) -> Gaps:
    """Those among the users `near`, who lie `within_m` of `uav`."""
    users, range_m, looks = len(scene.demand), fleet.range_m[uav], _LOOKS
    x, y, patience_s = scene.xy[users + uav, 0], scene.xy[users + uav, 1], scene.outlook[PATIENCE_S]
    people, count = np.empty(len(near), np.int64), 0
    for user in near:
        people[count] = user
        count += scene.demand[user] > 0 and fleet.capacity[uav] > 0
    others, cells = np.empty(len(fleet.calls), np.int64), 0
    for other in range(len(fleet.calls)):
        apart_m = length(scene.xy[users + other, 0] - x, scene.xy[users + other, 1] - y)
        others[cells] = other
        cells += (
            other != uav
            and fleet.on_duty[other]
            and fleet.capacity[other] > 0
            and apart_m < within_m + fleet.range_m[other]
        )
    needs, capacity, ranges_m = np.empty(count, np.int64), np.empty(cells, np.int64), np.empty(cells)
    longest_m = range_m
    for k in range(count):
        needs[k] = int(scene.demand[people[k]] * _UNIT)
    for k in range(cells):
        capacity[k], ranges_m[k] = int(fleet.capacity[others[k]] * _UNIT), fleet.range_m[others[k]]
        longest_m = max(longest_m, ranges_m[k])
    offers = Cells(float(_UNIT), needs, capacity, ranges_m, longest_m)
    blocks = count // _LANES + min(cells, count) + 2
    gaps = Gaps(
        np.zeros((looks, blocks, 3, _LANES), np.float32),
        np.zeros((looks, blocks), np.int64),
        np.zeros((looks, blocks)),
        np.zeros(looks, np.int64),
        np.empty(looks),
        _moments(scene, looks, 0.5 * range_m / fleet.speed_m_s[uav]),
    )
    users_xy, cells_xy, association = (
        np.empty((count, 2)),
        np.empty((cells, 2)),
        empty_association(count, cells),
    )
    for look in range(looks):
        time_s = _time_of((look + 0.5) / looks, patience_s)
        gaps.sharpness[look] = 1 / min(_BLUR[0] + _STRAYING_M_S * time_s / range_m, _BLUR[1])
        for k in range(count):
            users_xy[k, 0], users_xy[k, 1] = user_ahead(scene, people[k], time_s)
        for k in range(cells):
            other = others[k]
            cells_xy[k, 0], cells_xy[k, 1] = place_on(fleet.tours[other], fleet.calls[other], time_s)
            if time_s > fleet.until_s[other]:
                cells_xy[k, 0] = cells_xy[k, 1] = np.nan
        graph = graph_of(users_xy, cells_xy, offers)
        associate(graph, offers, association)
        group, listed = group_gaps(graph, association.served, cells, True)
        at, groups = 0, 0
        for place in range(len(listed)):
            k = listed[place]
            if place == 0 or group[k] != group[listed[place - 1]]:
                at, groups = -(-at // _LANES) * _LANES, groups + 1
            block, lane, demand = at // _LANES, at % _LANES, scene.demand[people[k]]
            gaps.users[look, block, 0, lane] = (users_xy[k, 0] - x) / range_m
            gaps.users[look, block, 1, lane] = (users_xy[k, 1] - y) / range_m
            gaps.users[look, block, 2, lane] = demand
            gaps.shortfall[look, groups - 1] += (1 - association.served[k]) * demand
            gaps.ends[look, groups - 1], gaps.groups[look], at = at // _LANES + 1, groups, at + 1
    return gaps


@inline
def _time_of(share: float, patience_s: float) -> float:
    """Looks lie close together at first."""
    return patience_s * _LAST * share * (0.1 + 0.9 * share * share)


@routine
def _moments(scene: Scene, looks: int, stride_s: float) -> Floats:
    """They lie about `stride_s` apart, and further where they count less."""
    patience_s = scene.outlook[PATIENCE_S]
    moments, count = np.empty((_MOST_MOMENTS * looks, 4)), 0
    for look in range(looks):
        start_s, end_s = _time_of(look / looks, patience_s), _time_of((look + 1) / looks, patience_s)
        parts = min(int((end_s - start_s) * np.sqrt(fading(scene, start_s)) / stride_s) + 1, _MOST_MOMENTS)
        for part in range(parts):
            from_s, to_s = (
                start_s + (end_s - start_s) * part / parts,
                start_s + (end_s - start_s) * (part + 1) / parts,
            )
            row = moments[count + part]
            row[0], row[1] = (from_s + to_s) / 2, patience_s * (fading(scene, from_s) - fading(scene, to_s))
            row[2], row[3] = look, count + parts - 1
        count += parts
    return moments[:count]


@inline
def _served(gaps: Gaps, look: int, x: float, y: float) -> float:
    """The demand that a cell without limits would add there."""
    users, sharpness, served, start = gaps.users, gaps.sharpness[look], 0.0, 0
    for group in range(gaps.groups[look]):
        reached = load(users, 0, _LANES) * 0
        for block in range(start, gaps.ends[look, group]):
            at = (look * users.shape[1] + block) * 3 * _LANES
            dx, dy = load(users, at, _LANES) - x, load(users, at + _LANES, _LANES) - y
            inside = (0.5 + sharpness) - (dx * dx + dy * dy) * sharpness
            inside = if_above(inside, 1, 1, if_above(inside, 0, inside, 0))
            reached = reached + inside * load(users, at + 2 * _LANES, _LANES)
        a, b, c, d, e, f, g, h = split(reached)
        served += min(((a + e) + (c + g)) + ((b + f) + (d + h)), gaps.shortfall[look, group])
        start = gaps.ends[look, group]
    return served


@inline
def wanting(gaps: Gaps, look: int, draw: float) -> tuple[bool, float, float]:
    """By a `draw` from 0 to 1, the place of a user who lacks service, in cell ranges from the UAV. There may be none."""
    at = int(draw * _LANES * gaps.ends[look, max(gaps.groups[look] - 1, 0)])
    block, lane = gaps.users[look, at // _LANES], at % _LANES
    while lane and block[2, lane] == 0:
        lane -= 1
    return block[2, lane] > 0, block[0, lane], block[1, lane]


@lean
def service_worth(
    scene: Scene, fleet: Fleet, uav: int, gaps: Gaps, tour: Floats, calls: int, until_s: float
) -> float:
    """What a tour adds until `until_s`."""
    per_m, capacity, moments = 1 / fleet.range_m[uav], fleet.capacity[uav], gaps.moments
    if capacity == 0:
        return 0.0
    total, served, row, known = 0.0, 0.0, 1, -1.0
    for moment in range(len(moments)):
        time_s = moments[moment, 0]
        if time_s > until_s:
            return total
        if moment > known:
            while row <= calls and time_s > tour[row, LEAVES]:
                row += 1
            x, y = place_on_leg(tour, row, time_s)
            served = min(
                _served(gaps, int(moments[moment, 2]), (x - tour[0, X]) * per_m, (y - tour[0, Y]) * per_m),
                capacity,
            )
            known = moments[moment, 3] if time_s >= tour[calls + 1, ARRIVES] else known
        total += moments[moment, 1] * served
    station, patience_s = tour[calls + 1], scene.outlook[PATIENCE_S]
    served = _served(gaps, _LOOKS - 1, (station[X] - tour[0, X]) * per_m, (station[Y] - tour[0, Y]) * per_m)
    from_s = min(max(station[ARRIVES], _LAST * patience_s), until_s)
    return total + min(served, capacity) * patience_s * (fading(scene, from_s) - fading(scene, until_s))
