"""Floods, and maps with people on several parts."""

import json

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist

import uav_env
from uav_env import InputError
from uav_env.geography.valley import TOWN_XY, VILLAGES_XY
from uav_env.geography.zones import shape_of
from uav_env.mobility import streets as model
from uav_env.viewer.recording import Recording
from uav_env.world.inputs import load_inputs

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
MIDDLES = np.array([TOWN_XY, *VILLAGES_XY])
RIVER = [[0, 4200], [3500, 3800], [3500, 0], [4300, 0], [4300, 4600], [0, 5000]]
VALLEY = {"map.generate": "valley", "area_m": 8000, "map.parts": "all", "zones.flood.polygons_m": [RIVER]}
STRIP = [[[900, -9], [1010, -9], [1100, 2009], [990, 2009]]]


def paths(inputs, seed=0):
    trace = inputs.trace_of_users(seed)
    return [np.vstack([trace.track(user)[:1, 1:], trace.track(user)[:, 1:]]) for user in range(trace.users)]


def settlement(xy):
    return cdist(xy, MIDDLES).argmin(axis=1)


def test_the_valley_is_one_piece_until_it_is_flooded():
    streets = load_inputs("tiny", {"map.generate": "valley", "map.parts": "all"}).terrain.streets
    away_m = cdist(MIDDLES[:1], MIDDLES[1:])
    assert streets.network().parts == 1 and away_m.min() > 3000 and away_m.max() < 5000
    assert load_inputs("tiny", VALLEY).terrain.streets.network().parts == 4


@pytest.mark.parametrize("shared_stops", [False, True])
def test_people_live_on_each_part_by_its_buildings_and_stay_there(shared_stops, monkeypatch):
    if shared_stops:
        monkeypatch.setattr(model, "_SEARCH_POINTS", 1)
        monkeypatch.setattr(model, "_FEWEST_SHARED", 8)
    inputs = load_inputs("tiny", VALLEY | {"users.count": 1500})
    homes = [set(settlement(path)) for path in paths(inputs)]
    assert {len(home) for home in homes} == {1}
    buildings = np.bincount(settlement(inputs.terrain.streets.building_xy))
    people = np.bincount([home.pop() for home in homes])
    np.testing.assert_allclose(people / 1500, buildings / buildings.sum(), atol=0.035)


def test_positions_choose_the_parts():
    inputs = load_inputs("tiny", VALLEY | {"users.positions_m": [[6500, 1500], [1500, 6300]]})
    assert [set(settlement(path)) for path in paths(inputs)] == [{3}, {1}] * 6


def test_without_all_parts_the_villages_are_empty_and_a_warning_says_so():
    with pytest.warns(UserWarning, match="set map.parts to all"):
        inputs = load_inputs("tiny", VALLEY | {"map.parts": "largest"})
    assert set(settlement(np.vstack(paths(inputs)))) == {0}
    with pytest.warns(UserWarning, match="set map.parts to all"):
        load_inputs("villages", VALLEY | {"map.parts": "largest"})


def test_those_who_cannot_reach_a_shelter_stay():
    groups = {"groups.people.count": 60, "groups.people.streets.to": "shelter"}
    inputs = load_inputs(
        "tiny", VALLEY | groups | {"groups.shelter.positions_m": [TOWN_XY], "duration_s": 4000}
    )
    for path in paths(inputs)[:60]:
        in_town = settlement(path[:1])[0] == 0
        assert np.hypot(*(path[-1] - (TOWN_XY if in_town else path[0]))) < (30 if in_town else 1e-9)


@pytest.mark.parametrize(
    "settings",
    [
        {"map.generate": "town", "map.parts": "all"},
        {"map.generate": "town", "map.parts": "all", "users.streets.mode": "car"},
        {"map.generate": "town", "map.parts": "all", "users.model": "fixed"},
        {"map.generate": "town", "map.parts": "all", "users.model": "around"},
        {
            "users.model": "around",
            "users.positions_m": [[900, 1000], [1150, 1000]],
            "users.around.radius_m": 500,
        },
        {"users.model": "around", "users.around.places": 20},
        {"users.model": "fixed"},
    ],
)
@pytest.mark.parametrize("table", ["zones.flood", "zones"])
def test_nobody_enters_the_water(settings, table):
    water = {f"{table}.polygons_m": STRIP, f"{table}.circles_m": [[700, 1200, 120]]}
    inputs = load_inputs(
        "tiny", settings | water | {"users.count": 80, "zones.close_streets": table == "zones"}
    )
    walks = paths(inputs)
    assert not any(shape_of(inputs.terrain.flood).intersects(shapely.LineString(walk)) for walk in walks)
    assert {bool(walk[0, 0] > 1000) for walk in walks} == {False, True}
    assert (inputs.terrain.zones is None) == (table == "zones.flood")
    if settings.get("users.model") != "fixed":
        assert np.mean([np.ptp(walk, axis=0).max() > 10 for walk in walks]) > 0.6


def test_fragments_and_drowned_buildings_are_left_out_with_a_note(tmp_path):
    houses = [f"POLYGON (({x} 20, {x + 9} 20, {x} 29, {x} 20))" for x in (100, 500, 900)]
    lines = ["LINESTRING (0 0, 1000 0)", "LINESTRING (0 900, 50 900)", "LINESTRING (500 900, 900 900)"]
    (tmp_path / "a.wkt").write_text("\n".join(lines + houses))
    water = [[[400, -9], [600, -9], [600, 99], [400, 99]]]
    settings = {"map.file": tmp_path / "a.wkt", "map.parts": "all", "zones.flood.polygons_m": water}
    inputs = load_inputs("tiny", settings)
    notes, network = " ".join(inputs.notes()), inputs.terrain.streets.network()
    assert "on foot: 3; fragments" in notes and "1 (50 m in all)" in notes and "1 of 3" in notes
    assert network.length_m == pytest.approx(2 * 399.5 + 400)
    assert set(np.vstack(paths(inputs))[:, 0].round()) == {103, 903}
    with pytest.raises(InputError, match="no street joins"):
        network.routes(network.nearest([[0, 0]]), network.nearest([[900, 0]]))
    on_the_bare_part = np.vstack(paths(load_inputs("tiny", settings | {"users.positions_m": [[700, 800]]})))
    assert set(on_the_bare_part[:, 1]) == {900} and np.ptp(on_the_bare_part[:, 0]) > 200


def test_a_flood_file_lies_in_the_frame_beside_its_scenario_file(tmp_path):
    ring = [[10, 49.99], [10.002, 49.99], [10.002, 50.005], [10, 50.005], [10, 49.99]]
    (tmp_path / "water.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    (tmp_path / "s.toml").write_text('base = "villages"\nzones.flood.file = "water.geojson"\n')
    for ground in ({}, {"map.generate": "valley", "map.centre": "10,50"}):
        inputs = load_inputs(tmp_path / "s.toml", ground)
        assert cdist(ring, inputs.terrain.to_lon_lat(inputs.terrain.flood.xy)).min(axis=1).max() < 1e-7
        assert list(inputs.files()) == ["zones.flood.file"]


def test_uavs_fly_over_a_flood_and_a_recording_keeps_it(cli, tmp_path):
    dry = {"users.model": "fixed", "users.positions_m": [[5, 5], [1900, 5]]}
    wet = dry | {"zones.flood.polygons_m": [[[50, 50], [1950, 50], [1950, 1950], [50, 1950]]]}
    seen = []
    for settings in (dry, wet):
        env = uav_env.parallel_env("tiny", settings)
        env.reset(seed=0)
        seen.append(env.step(dict.fromkeys(env.agents, np.ones(2, np.float32)))[0])
    np.testing.assert_equal(*seen)
    sets = [f"--set={key}={value}" for key, value in (wet | {"duration_s": 20}).items()]
    cli("run", "--scenario", "tiny", "--policy", "idle", "--record", "wet.rec", *sets)
    terrain = Recording.load(tmp_path / "wet.rec").terrain
    assert terrain.zones is None and shape_of(terrain.flood).area == 1900**2


def test_another_map_drops_what_was_drawn_for_the_generated_one():
    valley = load_inputs("tiny", VALLEY | {"uavs.battery_s": 3600, "depots.positions_m": [[9, 9]]}).scenario
    with pytest.warns(UserWarning, match="^depots.positions_m: chosen for the generated valley"):
        assert load_inputs(valley, {"map.generate": "town"}).terrain.flood is None
    moved = load_inputs(valley, {"map.generate": "town", "depots.positions_lon_lat": [[-30, 30]]})
    np.testing.assert_allclose(moved.terrain.places["depots"], [[4000, 4000]])
