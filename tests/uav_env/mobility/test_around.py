"""Settlements, and the positions that settings give to them and to depots."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

import uav_env
from uav_env import InputError
from uav_env.flight.batteries import HOVER_W, power_w
from uav_env.world.inputs import load_inputs
from uav_env.world.place_checks import charge_needed

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
AROUND = {"users.model": "around", "users.count": 14}
BATTERY = {"uavs.battery_s": 2100}


def tracks(inputs, seed=0):
    trace = inputs.trace_of_users(seed)
    return [trace.track(user) for user in range(trace.users)]


@pytest.mark.parametrize("ground", [{}, {"map.generate": "town"}])
def test_people_are_dealt_evenly_and_walk_within_the_radius_and_the_area(ground):
    places = np.array([[0, 0], [1000, 1500], [1950, 300]])
    settings = AROUND | ground | {"users.positions_m": places, "users.around.radius_m": 150}
    walks = tracks(load_inputs("tiny", settings))
    assert len(walks) == 14
    for user, walk in enumerate(walks):
        assert cdist(walk[:, 1:], places[[user % 3]]).max() <= 150
        assert walk[:, 1:].min() >= 0 and walk[:, 1:].max() <= 2000
        steps = np.diff(walk, axis=0)
        assert 0.8 <= (np.hypot(*steps[:, 1:].T) / steps[:, 0]).max() <= 1.8
        assert walk[0, 0] <= 0 and walk[-1, 0] >= 1200


def test_people_fill_their_disc_evenly():
    settings = AROUND | {"users.count": 2000, "users.positions_m": [[900, 900]]}
    stops = np.array([walk[-1, 1:] for walk in tracks(load_inputs("tiny", settings))])
    assert np.mean(np.hypot(*(stops - 900).T) < 100) == pytest.approx(0.25, abs=0.03)


def test_villages_lie_far_apart_and_follow_their_seed():
    inputs = load_inputs("villages", {"duration_s": 60, "users.around.radius_m": 1})
    places = [inputs.trace_of_users(seed).positions(0)[:6] for seed in (*range(30), 0)]
    assert min(pdist(xy).min() for xy in places) > 1500
    assert np.array_equal(places[0], places[-1]) and len({xy.tobytes() for xy in places}) == 30


def test_random_settlements_on_a_map_are_where_its_buildings_are():
    inputs = load_inputs("villages", {"map.generate": "valley", "users.around.places": 4, "duration_s": 60})
    xy = inputs.trace_of_users(3).positions(0)
    assert inputs.scenario.area_m == 8000 and pdist(xy[:4]).min() > 1500
    assert cdist(xy, inputs.terrain.streets.building_xy).min(axis=1).max() < 240


def test_settlements_and_depots_in_degrees_share_the_frame_and_grow_the_area():
    villages, depots = [[26.9, 60.5], [26.96, 60.52]], [[26.85, 60.49], [26.93, 60.51]]
    settings = AROUND | BATTERY | {"users.positions_lon_lat": villages, "depots.positions_lon_lat": depots}
    inputs = load_inputs("tiny", settings)
    terrain, side_m = inputs.terrain, inputs.scenario.area_m
    assert inputs.scenario.depots.count == 2 and inputs.scenario.users.count == 14 and side_m == 6300
    np.testing.assert_allclose(terrain.to_lon_lat(terrain.places["users"]), villages, atol=1e-7)
    assert terrain.places["users"].max() + 200 <= side_m
    assert cdist(inputs.trace_of_users(0).positions(9), terrain.places["users"]).min(axis=1).max() <= 200
    env = uav_env.parallel_env(inputs)
    env.reset(seed=0)
    np.testing.assert_allclose(terrain.to_lon_lat(env.view().depots_xy), depots, atol=1e-7)
    for again in (load_inputs(inputs.scenario), load_inputs("tiny", settings | {"area_m": side_m})):
        np.testing.assert_array_equal(again.terrain.places["depots"], terrain.places["depots"])


def test_a_depot_beside_a_map_file_grows_the_area(tmp_path):
    (tmp_path / "a.wkt").write_text("LINESTRING (0 0, 500 500)")
    settings = BATTERY | {"map.file": tmp_path / "a.wkt", "map.centre": "10,50"}
    assert load_inputs("tiny", settings | {"depots.positions_m": [[1450, 20]]}).scenario.area_m == 1500
    terrain = load_inputs("tiny", settings | {"depots.positions_lon_lat": [[9.98, 50]]}).terrain
    np.testing.assert_allclose(terrain.to_lon_lat(terrain.places["depots"]), [[9.98, 50]], atol=1e-7)
    assert terrain.streets.xy[:, 0].min() == 1200


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (
            {"depots.positions_m": [[5, 5], [2500, 9]]},
            r"depots.positions_m has \[2500.0, 9.0\], outside the area",
        ),
        (
            {"depots.positions_m": [[5, 5], [900, 900]], "zones.circles_m": [[880, 900, 50]]},
            r"depots.positions_m has \[900.0, 900.0\], in a no-fly zone",
        ),
        ({"depots.positions_m": [[5, 5]], "depots.count": 3}, "depots.count is 3, but 1 positions"),
        ({"depots.positions_m": [[5, 5]], "depots.positions_lon_lat": [[5, 5]]}, "both set"),
        ({"depots.positions_lon_lat": [[5, 95]]}, "not on the globe"),
        ({"depots.positions_lon_lat": [[60, 26]], "map.generate": "town"}, "depots.positions_lon_lat lies"),
        (AROUND | {"users.positions_m": [[5, 2001]]}, "users.positions_m has .* outside the area"),
        (
            AROUND | {"users.positions_m": [[900, 900]], "zones.flood.circles_m": [[900, 900, 300]]},
            "wholly flooded",
        ),
        ({"map.generate": "town", "users.positions_m": [[5, 5]]}, "or map.parts to all"),
    ],
)
def test_bad_places_are_refused(settings, words):
    with pytest.raises(InputError, match=words):
        load_inputs("tiny", BATTERY | settings)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"depots.positions_m": [[26.95, 60.53]]}, "give degrees in depots.positions_lon_lat"),
        ({"zones.flood.circles_m": [[26.95, 60.53, 9]], **AROUND}, "give degrees in zones.flood.file"),
        (
            {"depots.positions_m": [[9, 9]], "zones.flood.circles_m": [[0, 0, 50]], **AROUND},
            "9.0., on flooded",
        ),
        ({"zones.flood.circles_m": [[0, 0, 50]]}, "gaussian, whose users cross flooded"),
        (AROUND | {"users.count": 3}, "some of its 5 settlements are empty"),
        (AROUND | {"users.positions_m": [[9, 9]], "users.around.places": 3}, "places has no effect"),
        (
            AROUND | {"area_m": 80_000},
            "of the places of users, such as that at .* beyond any battery's reach",
        ),
        ({"map.generate": "valley", "map.parts": "all", "uavs.battery_s": 200}, "of the places of users"),
    ],
)
def test_doubtful_places_get_a_warning(settings, words):
    with pytest.warns(UserWarning, match=words):
        load_inputs("tiny", BATTERY | settings)


@pytest.mark.parametrize("model", ["around", "fixed"])
def test_wind_puts_a_village_beyond_reach(model):
    settings = {"users.model": model, "users.positions_m": [[500, 0], [6000, 0]], "area_m": 6000}
    settings |= {"uavs.battery_s": 800, "depots.positions_m": [[0, 0]]}
    load_inputs("tiny", settings)
    with pytest.warns(
        UserWarning, match=r"users.positions_m has \[6000.0, 0.0\], beyond any battery's reach"
    ):
        load_inputs("tiny", settings | {"wind.speed_m_s": 12})


@pytest.mark.parametrize("offset", [(3000, 0), (0, -3000), (1000, 2000)])
def test_the_charge_needed_is_that_of_the_best_ground_speed(offset):
    scenario = uav_env.load_scenario("tiny", BATTERY | {"wind.speed_m_s": 9, "wind.from_deg": 270})
    joules, length_m = 0, np.hypot(*offset)
    for course in (np.array(offset) / length_m, -np.array(offset) / length_m):
        airspeeds = {ground: np.hypot(*(ground * course - (9, 0))) for ground in np.arange(0.01, 30, 0.01)}
        joules += min(power_w(air) * length_m / ground for ground, air in airspeeds.items() if air <= 20)
    needed = charge_needed(scenario, np.array([[0.0, 0], [-9e4, 0]]), np.array([offset], float))
    assert needed[0] == pytest.approx(joules / (HOVER_W * 2100), rel=0.005)
