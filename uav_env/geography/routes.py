"""Places on connected streets, and the shortest routes between them."""

import hashlib
import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from uav_env.compiled import kernel
from uav_env.compiled.arrays import Bools, Floats, Ints
from uav_env.errors import InputError

MAX_ROUTE_POINTS = 50_000_000
_TREE_ENTRIES = 12_000_000  # of shortest-path trees that are held at once, at 12 bytes each
_NETWORKS_KEPT = 4
_networks: dict[bytes, "StreetNetwork"] = {}


class Places(NamedTuple):
    """Points on the segments of a network."""

    segment: Ints  # (places,)
    share: Floats  # (places,) of the way from the segment's first point to its second
    xy: Floats  # (places, 2) m

    def take(self, chosen: Any) -> "Places":
        """The places with the indices `chosen`."""
        return Places(self.segment[chosen], self.share[chosen], self.xy[chosen])


class Routes(NamedTuple):
    """Lines along streets. Route i is `xy[starts[i]:starts[i + 1]]`."""

    starts: Ints  # (routes + 1,)
    xy: Floats  # (points, 2) m


def network_of(
    xy: Floats, segments: Ints, building_xy: Floats, min_part_m: float = math.inf, water_wkb: bytes = b""
) -> "StreetNetwork":
    """It is kept by content, as a worker gets a new copy of the map for each episode."""
    contents = [array.tobytes() for array in (xy, segments, building_xy, np.float64(min_part_m))]
    key = b"".join(hashlib.sha256(content).digest() for content in (*contents, water_wkb))
    network = _networks.get(key) or StreetNetwork(xy, segments, building_xy, min_part_m, water_wkb)
    _networks[key] = network
    for old in list(_networks)[:-_NETWORKS_KEPT]:
        _networks.pop(old, None)
    return network


def largest_part(xy: Floats, segments: Ints) -> Bools:
    """Which segments belong to the connected part with the greatest length."""
    part, lengths_m = _parts(xy, segments)
    return part == lengths_m.argmax()


def _parts(xy: Floats, segments: Ints) -> tuple[Ints, Floats]:
    """The number of each segment's connected part, and the length of each part."""
    from scipy.sparse.csgraph import connected_components

    part = connected_components(_graph(xy, segments), directed=False)[1][segments[:, 0]]
    return part, np.bincount(part, _lengths(xy, segments))


class StreetNetwork:
    """The streets that one mode may use: the largest connected part, and any other of at least `min_part_m`.

    Every street runs both ways. A building counts unless water lies on it, or between it and its nearest street.
    """

    def __init__(
        self,
        xy: Floats,
        segments: Ints,
        building_xy: Floats,
        min_part_m: float = math.inf,
        water_wkb: bytes = b"",
    ) -> None:
        segments = np.unique(np.sort(segments, axis=1), axis=0)
        part, lengths_m = _parts(xy, segments)
        is_used = lengths_m >= min_part_m
        is_used[lengths_m.argmax()] = True
        self.unused_m = lengths_m[~is_used & (lengths_m > 0)]  # the length of each other part
        self.parts, self.part = int(is_used.sum()), (is_used.cumsum() - 1)[part[is_used[part]]]  # of segments
        used, segments = np.unique(segments[is_used[part]], return_inverse=True)
        self.xy, self.segments = xy[used], segments.reshape(-1, 2)
        self._building_xy, self._lengths_m = building_xy, _lengths(self.xy, self.segments)
        self._graph, self.length_m = _graph(self.xy, self.segments), float(self._lengths_m.sum())
        if len(building_xy) and (water_wkb or self.parts > 1):
            self._find_doors(water_wkb)

    @property
    def buildings(self) -> int:
        """The number of those that count."""
        return len(self._building_xy)

    def nearest(self, xy: Floats) -> Places:
        """The places on the streets that are nearest to `xy`, (points, 2) in metres."""
        import shapely

        xy = np.asarray(xy, float).reshape(-1, 2)
        point, found = self._index.query_nearest(shapely.points(xy))
        segment = np.full(len(xy), len(self.segments))
        np.minimum.at(segment, point, found)  # ties must not depend on the library's order
        start, end = self.xy[self.segments[segment].T]
        share = ((xy - start) * (end - start)).sum(axis=1) / self._lengths_m[segment] ** 2
        return self._at(segment, np.clip(share, 0, 1))

    def homes(self, count: int, rng: np.random.Generator, near_xy: Floats | None = None) -> Places:
        """`count` random places, which are dealt evenly to the parts nearest to `near_xy`, if that is given."""
        beside = None if near_xy is None else self.nearest(near_xy).take(np.arange(count) % len(near_xy))
        return self.random_places(count, rng, beside)

    def random_places(self, count: int, rng: np.random.Generator, beside: Places | None = None) -> Places:
        """`count` places, each the street point nearest to a random building, or any street point if there are none.

        With `beside`, each lies on the same connected part as the place there with its index.
        """
        if beside and self.parts > 1:
            segments, shares, sums, first = self._spots
            low, high = first[self.part[beside.segment]], first[self.part[beside.segment] + 1]
            spot = np.searchsorted(sums, rng.uniform(sums[low], sums[high]), "right").clip(low + 1, high) - 1
            return self._at(segments[spot], np.where(np.isnan(shares[spot]), rng.random(count), shares[spot]))
        if not len(self._building_xy):
            chance = self._lengths_m / self.length_m
            return self._at(rng.choice(len(chance), count, p=chance), rng.random(count))
        building = rng.integers(len(self._building_xy), size=count)
        segment, share = self._doors
        if len(new := np.unique(building[segment[building] < 0])):
            found = self.nearest(self._building_xy[new])
            share[new], segment[new] = found.share, found.segment
        return self._at(segment[building], share[building])

    def routes(self, origins: Places, destinations: Places) -> Routes:
        """The shortest route from each of `origins` to the one of `destinations` with the same index.

        The work grows with the number of different segments among the origins.
        """
        if (self.part[origins.segment] != self.part[destinations.segment]).any():
            raise InputError("no street joins an origin to its destination; draw it with beside=origins")
        first, last = self.segments[origins.segment], self.segments[destinations.segment]
        out_m, in_m = self._to_ends_m(origins), self._to_ends_m(destinations)
        pieces, points = [], 0
        for trips, rows, distance_m, before in self._trees(origins.segment):
            via_m = (
                distance_m[rows[:, :, None], last[trips, None]] + out_m[trips, :, None] + in_m[trips, None]
            )
            leave, enter = np.divmod(via_m.reshape(-1, 4).argmin(axis=1), 2)
            end = np.where((first[trips] == last[trips]).all(axis=1), -1, last[trips, enter])
            counts, nodes = _followed(before, rows[np.arange(len(trips)), leave], end, points)
            pieces.append((trips, counts, nodes))
            points += len(nodes)
        sizes = np.zeros(len(first), np.int64)
        for trips, counts, _ in pieces:
            sizes[trips] = counts + 2
        starts = np.r_[0, sizes.cumsum()]
        xy = np.empty((starts[-1], 2))
        xy[starts[:-1]], xy[starts[1:] - 1] = origins.xy, destinations.xy
        for trips, counts, nodes in pieces:  # a tree is followed backwards
            xy[np.repeat(starts[trips] + counts.cumsum(), counts) - np.arange(len(nodes))] = self.xy[nodes]
        return Routes(starts, xy)

    def routes_to_nearest(self, origins: Places, targets: Places) -> Routes:
        """The shortest route from each of `origins` to whichever of `targets` is nearest along the streets.

        Where no street leads to a target, the route is the origin alone.
        """
        from scipy.sparse.csgraph import dijkstra

        # The places become points of the graph, which split their segments.
        xy, count = np.r_[self.xy, origins.xy, targets.xy], len(self.segments)
        new = np.arange(len(self.xy), len(xy))
        segment = np.r_[np.arange(count), origins.segment, targets.segment, np.arange(count)]
        order = np.lexsort((np.r_[np.zeros(count), origins.share, targets.share, np.ones(count)], segment))
        chain = np.r_[self.segments[:, 0], new, self.segments[:, 1]][order]
        pieces = np.column_stack([chain[:-1], chain[1:]])[np.diff(segment[order]) == 0]
        starts, ends = new[: len(origins.xy)], new[len(origins.xy) :]
        before = dijkstra(_graph(xy, pieces), indices=ends, min_only=True, return_predecessors=True)[1]
        counts, nodes = _followed(before[None], np.zeros_like(starts), starts, 0)
        return Routes(np.r_[0, counts.cumsum()], xy[nodes])

    def _find_doors(self, water_wkb: bytes) -> None:
        """Find the place of every building at once, and forget those that water cuts off from it."""
        import shapely

        doors, dry = self.nearest(self._building_xy), np.ones(len(self._building_xy), bool)
        if water_wkb:
            water = shapely.from_wkb(water_wkb)
            shapely.prepare(water)
            dry = ~shapely.intersects(
                water, shapely.linestrings(np.stack([self._building_xy, doors.xy], axis=1))
            )
        self._building_xy, self._doors = self._building_xy[dry], (doors.segment[dry], doors.share[dry])

    def _at(self, segment: Ints, share: Floats) -> Places:
        """The places that lie a `share` of the way along each `segment`."""
        start, end = self.xy[self.segments[segment].T]
        return Places(segment, share, start + share[:, None] * (end - start))

    def _to_ends_m(self, places: Places) -> Floats:
        """(places, 2) the distances to the start and to the end of each one's segment."""
        return np.column_stack([places.share, 1 - places.share]) * self._lengths_m[places.segment, None]

    def _trees(self, segment: Ints) -> Iterator[tuple[Ints, Ints, Floats, Any]]:
        """Batches of: indices into `segment`, the rows of the trees from their two ends, distances, predecessors."""
        from scipy.sparse.csgraph import dijkstra

        if len(self.xy) ** 2 <= _TREE_ENTRIES:  # a small map keeps its trees for later episodes
            known, distance_m, before = self._kept_trees
            ends = self.segments[segment]
            if len(new := np.unique(ends[~known[ends]])):
                distance_m[new], before[new] = dijkstra(self._graph, indices=new, return_predecessors=True)
                known[new] = True
            yield np.arange(len(segment)), ends, distance_m, before
            return
        batch = np.unique(segment, return_inverse=True)[1] // max(1, _TREE_ENTRIES // (4 * len(self.xy)))
        for number in range(batch.max(initial=-1) + 1):
            trips = np.flatnonzero(batch == number)
            roots, rows = np.unique(self.segments[segment[trips]], return_inverse=True)
            distance_m, before = dijkstra(self._graph, indices=roots, return_predecessors=True)
            yield trips, rows.reshape(-1, 2), distance_m, before

    @cached_property
    def _kept_trees(self) -> tuple[Bools, Floats, Any]:
        """Room for the shortest paths from each node: whether they are known, the distances, and the predecessors."""
        size = len(self.xy)
        return np.zeros(size, bool), np.empty((size, size)), np.empty((size, size), np.int32)

    @cached_property
    def _doors(self) -> tuple[Ints, Floats]:
        """The segment and share of each building's place, found when first needed."""
        return np.full(len(self._building_xy), -1), np.zeros(len(self._building_xy))

    @cached_property
    def _spots(self) -> tuple[Ints, Floats, Floats, Ints]:
        """What places are drawn from, part by part: its buildings, or without any its segments, at a share of NaN.

        Returns their segments and shares, the sum of the weights before each, and where each part begins.
        """
        doors, shares = self._doors
        bare = np.flatnonzero(~np.isin(self.part, self.part[doors]))
        segment, share = np.r_[doors, bare], np.r_[shares, np.full(len(bare), np.nan)]
        order = np.argsort(self.part[segment], kind="stable")
        sums = np.r_[0, np.r_[np.ones(len(doors)), self._lengths_m[bare]][order].cumsum()]
        first = np.searchsorted(self.part[segment[order]], np.arange(self.parts + 1))
        return segment[order], share[order], sums, first

    @cached_property
    def _index(self) -> Any:
        """A tree of the segments, for finding the nearest one."""
        import shapely

        return shapely.STRtree(shapely.linestrings(self.xy[self.segments]))


def _lengths(xy: Floats, segments: Ints) -> Floats:
    """Never 0, which a sparse matrix takes for no segment."""
    along = xy[segments[:, 1]] - xy[segments[:, 0]]
    return np.maximum(np.sqrt((along**2).sum(axis=1)), 1e-9)


def _graph(xy: Floats, segments: Ints) -> Any:
    """The streets as a sparse matrix of lengths, in both directions."""
    from scipy.sparse import csr_array

    ends = np.r_[segments, segments[:, ::-1]].astype(np.int32)
    return csr_array((np.tile(_lengths(xy, segments), 2), tuple(ends.T)), shape=(len(xy), len(xy)))


def _followed(before: Any, rows: Ints, ends: Ints, points_so_far: int) -> tuple[Ints, Any]:
    """The number of points from each of `ends` to the root of its tree, and those points."""
    counts = _follow(before, rows, ends, np.empty(0, np.int32))
    if points_so_far + counts.sum() > MAX_ROUTE_POINTS:
        raise InputError(
            f"the users' routes would pass the limit of {MAX_ROUTE_POINTS:,} points; "
            "lower users.count or duration_s, or take a part of the map with map.box"
        )
    nodes = np.empty(counts.sum(), np.int32)
    _follow(before, rows, ends, nodes)
    return counts, nodes


@kernel
def _follow(before: Any, rows: Ints, ends: Ints, nodes: Any) -> Ints:
    """Walk from each trip's end back to its start, writing to `nodes` while there is room. Returns each trip's count."""
    counts, at = np.zeros(len(ends), np.int64), 0
    for trip in range(len(ends)):
        node = ends[trip]
        while node >= 0:
            if at < len(nodes):
                nodes[at] = node
            at += 1
            counts[trip] += 1
            node = before[rows[trip], node]
    return counts
