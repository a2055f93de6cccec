"""People on streets, and the routes that they take."""

import heapq
import pickle

import numpy as np
import pytest
import shapely

from uav_env import InputError, Trace
from uav_env.geography import routes
from uav_env.geography.town import generate_town
from uav_env.mobility import streets as model
from uav_env.world.inputs import load_inputs

SMALL = {"map.generate": "town", "area_m": 1600, "duration_s": 3600, "users.count": 12}


def away_m(xy, streets, usable):
    lines = shapely.multilinestrings(streets.xy[streets.segments[usable]])
    return shapely.distance(shapely.points(xy), lines)


def length_m(xy):
    return np.hypot(*np.diff(xy, axis=0).T).sum()


def plain_distance_m(network, one, other):
    """Dijkstra's search with a heap, on a graph that has the two places as points."""
    points = dict(enumerate(network.xy)) | {-1: one.xy, -2: other.xy}
    pairs = network.segments.tolist()
    pairs += [(name, end) for name, at in ((-1, one), (-2, other)) for end in network.segments[at.segment]]
    pairs += [(-1, -2)] * int(one.segment == other.segment)
    beside = {}
    for a, b in pairs:
        beside.setdefault(a, []).append(b)
        beside.setdefault(b, []).append(a)
    queue, seen = [(0.0, -1)], set()
    while queue[0][1] != -2:
        so_far, point = heapq.heappop(queue)
        for to in beside[point] if point not in seen else ():
            heapq.heappush(queue, (so_far + np.hypot(*(points[to] - points[point])), to))
        seen.add(point)
    return queue[0][0]


@pytest.mark.parametrize("entries", [10**7, 3000])
def test_routes_are_the_shortest(entries, monkeypatch):
    monkeypatch.setattr(routes, "_TREE_ENTRIES", entries)
    network, rng = generate_town(1600).network("car"), np.random.default_rng(0)
    origins = network.random_places(30, rng)
    ends = network.nearest(np.r_[origins.xy[:10] + 3, rng.uniform(0, 1600, (20, 2))])
    starts, xy = network.routes(origins, ends)
    for trip, route in enumerate(np.split(xy, starts[1:-1])):
        assert route[[0, -1]] == pytest.approx(np.array([origins.xy[trip], ends.xy[trip]]))
        assert length_m(route) == pytest.approx(
            plain_distance_m(network, origins.take(trip), ends.take(trip))
        )
    starts, xy = network.routes_to_nearest(origins, ends.take([0, 1, 20, 20]))
    for trip, route in enumerate(np.split(xy, starts[1:-1])):
        best_m = min(plain_distance_m(network, origins.take(trip), ends.take(goal)) for goal in (0, 1, 20))
        assert length_m(route) == pytest.approx(best_m, abs=1e-6)


@pytest.mark.parametrize(("mode", "shared_places"), [("foot", False), ("car", False), ("car", True)])
def test_users_keep_to_their_streets_and_speeds(mode, shared_places, monkeypatch):
    if shared_places:
        monkeypatch.setattr(model, "_SEARCH_POINTS", 1)
        monkeypatch.setattr(model, "_FEWEST_SHARED", 5)
    inputs = load_inputs("tiny", SMALL | {"users.streets.mode": mode, "users.streets.max_pause_s": 200})
    trace, streets = inputs.trace_of_users(1), inputs.terrain.streets
    xy = np.concatenate([trace.positions(time_s) for time_s in range(0, 3601, 30)])
    assert away_m(xy, streets, getattr(streets, f"by_{mode}")).max() < 1e-6
    low, high = model.SPEEDS_M_S[mode]
    for track in map(trace.track, range(12)):
        assert track[0, 0] <= 0 and track[-1, 0] >= 3600
        legs = np.diff(track, axis=0)
        way_m, time_s = np.hypot(legs[:, 1], legs[:, 2]), legs[:, 0]
        moving = way_m > 1e-6
        assert (low * time_s[moving] < way_m[moving] + 1e-6).all() and (way_m < high * time_s + 1e-6).all()
        assert 0 < time_s[~moving].max() <= 200
        pauses = track[:-1][~moving & (time_s > 1e-3), 1:]
        doors = streets.network(mode).nearest(streets.building_xy).xy
        assert np.abs(pauses[:, None] - doors).sum(axis=2).min(axis=1).max() < 1e-6


def test_the_seed_moves_the_users_and_not_the_map():
    inputs = load_inputs("town", {"duration_s": 600})
    first, other = inputs.trace_of_users(0).digest(), inputs.trace_of_users(1).digest()
    routes._networks.clear()
    generate_town.cache_clear()
    assert np.array_equal(generate_town(5000).xy, inputs.terrain.streets.xy)
    assert pickle.loads(pickle.dumps(inputs)).trace_of_users(0).digest() == first != other


def test_people_go_to_shelters_that_stand_on_streets():
    groups = {"groups.people.streets.to": "shelters", "groups.shelters.model": "fixed"}
    inputs = load_inputs("tiny", SMALL | groups | {"groups.shelters.count": 3, "duration_s": 9000})
    trace, streets = inputs.trace_of_users(0), inputs.terrain.streets
    people, shelters = np.split(trace.positions(9000), [12])
    assert away_m(shelters, streets, streets.by_foot).max() < 1e-6
    assert np.abs(people[:, None] - shelters).sum(axis=2).min(axis=1).max() < 1e-6
    assert np.abs(trace.positions(0)[:12] - people).mean() > 50


def test_a_map_with_one_place_ends(tmp_path):
    (tmp_path / "m.wkt").write_text("LINESTRING (0 0, 100 0)\nPOLYGON ((9 9, 11 9, 11 11, 9 11, 9 9))")
    settings = {"map.file": tmp_path / "m.wkt", "users.streets.max_pause_s": 0}
    assert load_inputs("tiny", settings).trace_of_users(0).positions(500).tolist() == [[10, 0]] * 12


def test_an_own_model_gets_the_streets():
    def at_junctions(scenario, rng, terrain):
        return Trace.from_arrays([0], [terrain.streets.xy[: scenario.users.count]])

    inputs = load_inputs("tiny", SMALL | {"users.model": at_junctions})
    assert np.array_equal(inputs.trace_of_users(0).positions(5), inputs.terrain.streets.xy[:12])


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"users.model": "streets"}, "needs a map"),
        (SMALL | {"groups.a.streets.to": "shelter", "groups.shelters.count": 1}, "did you mean 'shelters'"),
        (SMALL | {"users.streets.to": "users"}, "itself"),
        (SMALL | {"groups.a.streets.to": "b", "groups.b.streets.to": "a"}, "itself"),
        (SMALL | {"area_m": 1e6}, "limit"),
        (SMALL | {"users.count": 10_000, "duration_s": 1e7, "dtn.message_interval_s": 1e4}, "waypoints"),
    ],
)
def test_refusals(settings, words):
    with pytest.raises(InputError, match=words):
        load_inputs("tiny", settings)
        load_inputs("tiny", settings).trace_of_users(0)
