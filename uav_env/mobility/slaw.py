"""SLAW (Lee et al. 2009): least-action walks over self-similar waypoints."""

from typing import Self

import numpy as np
from pydantic import model_validator

from uav_env.compiled import kernel, routine
from uav_env.compiled.arrays import Floats, Ints
from uav_env.config.bounds import MAX_DURATION_S
from uav_env.config.scenario import Scenario
from uav_env.mobility.trace import Trace, append_waypoint
from uav_env.mobility.walks import WARM_UP_S, walk_all
from uav_env.parts.part import Part
from uav_env.parts.settings import Settings, setting

_LEVELS = 8
_FIRST_VARIANCE = 0.8
_CLUSTER_RANGE_M = 50.0
_CLUSTER_RATIO = 3
_WAYPOINT_RATIO = 5
_QUADRANTS = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])


class Slaw(Part):
    """Users walk among popular places, the near ones first."""

    class Options(Settings):
        """The places, and the pace of the walks between them."""

        waypoints: int = setting(500, "places that walkers visit", ge=2, le=100_000)
        hurst: float = setting(0.75, "self-similarity of the places", ge=0.5, le=1)
        speed_m_s: float = setting(1.0, "walking speed", ge=0.01, le=1000)
        min_pause_s: float = setting(10.0, "shortest pause", ge=0.1, le=MAX_DURATION_S)
        max_pause_s: float = setting(50.0, "longest pause", ge=0.1, le=MAX_DURATION_S)

        @model_validator(mode="after")
        def _check(self) -> Self:
            self._in_order("users.slaw", "min_pause_s", "max_pause_s")
            return self

    def generate(self, scenario: Scenario, rng: np.random.Generator) -> Trace:
        """Draw self-similar places, join near ones into clusters, and let each user walk among a few of those."""
        slaw = self.options
        places = fractal_points(slaw.waypoints, slaw.hurst, rng) * scenario.area_m
        cluster = _chain(places)
        order = np.argsort(cluster, kind="stable")
        bounds = np.concatenate([[0], np.cumsum(np.bincount(cluster))])
        pauses_s = (slaw.min_pause_s, slaw.max_pause_s)
        return walk_all(
            _walk, scenario, rng, places[order], cluster[order], bounds, slaw.speed_m_s, *pauses_s
        )


def fractal_points(count: int, hurst: float, rng: np.random.Generator) -> Floats:
    """Deal points down a quadtree on the unit square, so that the cells' variance grows as prescribed."""
    cells, counts = np.zeros((1, 2), np.int64), np.array([count])
    for level in range(_LEVELS):
        target = 1 + _FIRST_VARIANCE * 4 ** ((2 - 2 * hurst) * level)
        so_far = 4**level * np.sum((counts / count) ** 2)
        shares = _split(rng.random((len(cells), 4)), target / so_far - 1)
        dealt = np.diff(np.rint(np.cumsum(shares, axis=1) * counts[:, None]), axis=1, prepend=0).ravel()
        cells = (2 * cells[:, None] + _QUADRANTS).reshape(-1, 2)[dealt > 0]
        counts = dealt[dealt > 0].astype(np.int64)
    return (np.repeat(cells, counts, axis=0) + rng.random((count, 2))) / 2**_LEVELS


@kernel
def _split(draws: Floats, variance: float) -> Floats:
    """Sharpen each row into four shares whose normalised variance is as near `variance` as can be."""
    shares = np.empty_like(draws)
    for row in range(len(draws)):
        top = max(draws[row, 0], draws[row, 1], draws[row, 2], draws[row, 3])
        low, high = -7.0, 9.0  # logarithm of the sharpness
        for _ in range(12):
            sharpness = np.exp((low + high) / 2)
            total = squares = 0.0
            for k in range(4):
                shares[row, k] = np.exp(sharpness * (draws[row, k] - top))
                total += shares[row, k]
            for k in range(4):
                shares[row, k] /= total
                squares += shares[row, k] ** 2
            if 4 * squares - 1 < variance:
                low = (low + high) / 2
            else:
                high = (low + high) / 2
    return shares


def _chain(places: Floats) -> Ints:
    """Label the groups of places that are linked by short hops."""
    from scipy.sparse import coo_array, csgraph  # slow to import, and only this model needs it
    from scipy.spatial import KDTree

    pairs = KDTree(places).query_pairs(_CLUSTER_RANGE_M, output_type="ndarray")
    links = coo_array((np.ones(len(pairs)), pairs.T), shape=(len(places), len(places)))
    return csgraph.connected_components(links, directed=False)[1].astype(np.int64)


@routine
def _draw_places(rng: np.random.Generator, chosen: Ints, bounds: Ints, todo: Ints) -> int:
    """Put a fifth of each chosen cluster's places, at least one, in `todo`; return their number."""
    count = 0
    for cluster in chosen:
        first, end = bounds[cluster], bounds[cluster + 1]
        wanted = max(1, (end - first) // _WAYPOINT_RATIO)
        for place in range(first, end):
            if rng.random() * (end - place) < wanted:
                todo[count] = place
                count += 1
                wanted -= 1
    return count


@kernel
def _walk(
    rng: np.random.Generator,
    starts: Ints,
    rows: Floats,
    duration_s: float,
    places: Floats,
    cluster_of: Ints,
    bounds: Ints,
    speed_m_s: float,
    min_pause_s: float,
    max_pause_s: float,
) -> None:
    """Write every user's waypoints. `places` are sorted by cluster, and `bounds` says where each cluster begins."""
    clusters = len(bounds) - 1
    chosen = np.empty(min(clusters, max(2, clusters // _CLUSTER_RATIO)), np.int64)
    todo, weight = np.empty(len(places), np.int64), np.empty(len(places))
    owner = np.full(clusters, -1, np.int64)
    low_angle, high_angle = np.arctan(min_pause_s), np.arctan(max_pause_s)
    count = 0
    for user in range(len(starts) - 1):
        for k in range(len(chosen)):
            cluster = cluster_of[int(rng.random() * len(places))]
            while owner[cluster] == user:
                cluster = cluster_of[int(rng.random() * len(places))]
            chosen[k], owner[cluster] = cluster, user
        left = _draw_places(rng, chosen, bounds, todo)
        pick = int(rng.random() * left)
        time_s, x, y = -WARM_UP_S, places[todo[pick], 0], places[todo[pick], 1]
        while time_s < duration_s:
            to_x, to_y = places[todo[pick], 0], places[todo[pick], 1]
            time_s += np.sqrt((to_x - x) ** 2 + (to_y - y) ** 2) / speed_m_s
            x, y = to_x, to_y
            count = append_waypoint(rows, count, time_s, x, y)
            time_s += np.tan(low_angle + (high_angle - low_angle) * rng.random())  # a truncated Cauchy
            count = append_waypoint(rows, count, time_s, x, y)
            left -= 1
            todo[pick] = todo[left]
            if left == 0:
                if len(chosen) < clusters:
                    cluster, k = int(rng.random() * clusters), int(rng.random() * len(chosen))
                    while owner[cluster] == user:
                        cluster = int(rng.random() * clusters)
                    owner[chosen[k]], owner[cluster], chosen[k] = -1, user, cluster
                left = _draw_places(rng, chosen, bounds, todo)
            for k in range(left):
                weight[k] = (places[todo[k], 0] - x) ** 2 + (places[todo[k], 1] - y) ** 2
            for k in range(left):  # apart, so that the slow roots are taken several at once
                weight[k] = 1.0 / (weight[k] * np.sqrt(weight[k])) if weight[k] > 0 else 0.0
            total = 0.0
            for k in range(left):
                total += weight[k]
                weight[k] = total
            total *= rng.random()
            pick = 0
            while pick < left - 1 and weight[pick] <= total:
                pick += 1
        starts[user + 1] = count
