"""Wind, from the triangle of velocities to the picture."""

import numpy as np
import pytest
from helpers import episode
from scipy.optimize import brentq

import uav_env
from uav_env.flight.batteries import HOVER_W, power_w
from uav_env.flight.wind import slowing
from uav_env.render import picture
from uav_env.viewer.recording import Recording

OPEN = {"area_m": 1e6, "uavs.count": 16, "uavs.battery_s": 1000}


@pytest.mark.parametrize(
    ("from_deg", "towards"), [(270, (1, 0)), (0, (0, -1)), (135, (-(0.5**0.5), 0.5**0.5))]
)
def test_a_uav_holds_its_course_as_fast_as_its_airspeed_allows(from_deg, towards):
    env = uav_env.parallel_env("tiny", OPEN | {"wind": {"speed_m_s": 12, "from_deg": from_deg}})
    env.reset(seed=0)
    rng, wind, before = np.random.default_rng(0), 12 * np.array(towards), env.view()
    angles, paces = rng.uniform(0, 2 * np.pi, 16), np.r_[0, rng.uniform(0, 1, 7), np.ones(8)]
    courses = np.column_stack([np.cos(angles), np.sin(angles)])
    seen = env.step(dict(zip(env.agents, paces[:, None] * courses)))[0]
    most = np.array([brentq(lambda v, c=course: np.hypot(*(v * c - wind)) - 20, 0, 40) for course in courses])
    velocities = np.minimum(20 * paces, most)[:, None] * courses
    np.testing.assert_allclose(env.view().uavs_xy - before.uavs_xy, 10 * velocities, atol=1e-6)
    used = [power_w(airspeed) * 10 / (1000 * HOVER_W) for airspeed in np.hypot(*(velocities - wind).T)]
    np.testing.assert_allclose(1 - env.view().charge, used, atol=1e-9)
    np.testing.assert_allclose(seen["uav_3"][-2:], wind / 20, atol=1e-6)
    np.testing.assert_allclose(slowing(wind, np.full(1, 20.0), courses[None])[0], np.maximum(20 / most, 1))


def test_a_wind_as_fast_as_a_fleet_is_refused():
    with pytest.raises(uav_env.InputError, match=r"wind.speed_m_s is 20, .* fleets.cells.speed_m_s"):
        uav_env.load_scenario("relief", {"wind.speed_m_s": 20})


@pytest.mark.parametrize(
    ("policy", "more"),
    [
        ("hover", {}),
        ("binary", {"action.kind": "discrete"}),
        ("courier", {"zones.circles_m": [[1200, 1500, 200]], "uavs.separation_m": 20}),
        ("courier-2", {"action.repeat": 3}),
        ("dispatcher", {"action.repeat": 3}),
        ("scout", {"uavs.knowledge": "own"}),
        ("ferry-routes", {}),
        ("oldest-first", {}),
        ("kmeans", {}),
    ],
)
def test_scripted_policies_reach_their_depot(policy, more):
    values = {
        "area_m": 3000,
        "duration_s": 3000,
        "uavs.count": 3,
        "uavs.battery_s": 900,
        "wind.speed_m_s": 14,
    }
    result = episode(uav_env.parallel_env("tiny", values | more), policy, 1).finish()
    assert result.strandings == 0 and result.energy_kwh * 3.6e6 > 3 * 900 * HOVER_W


def test_it_is_the_same_in_a_batch_and_shows_in_a_recording(tmp_path):
    scenarios = [
        uav_env.load_scenario("tiny", {"wind.speed_m_s": speed, "duration_s": 50}) for speed in (5, 15)
    ]
    batch, env = uav_env.SwarmBatch(2, scenarios), uav_env.parallel_env(scenarios[1])
    batch.reset(0), env.reset(seed=1)
    west = np.tile([-1.0, 0], (2, 2, 1))
    assert np.array_equal(batch.step(west)[0][1], list(env.step(dict(zip(env.agents, west[1])))[0].values()))
    assert batch.result(0).distance_km == pytest.approx(3 * batch.result(1).distance_km)
    Recording.of(episode(env), "").save(tmp_path / "a.rec")
    scene = Recording.load(tmp_path / "a.rec").scene(5)
    (arrow,), drawn = scene.now.shown("arrow"), picture.picture(scene)
    assert (arrow.label, arrow.values.round(3).tolist()) == ("wind, 15 m/s", [15, 0])
    scene.now = scene.now._replace(signs=tuple(scene.now.shown("cells")))
    assert not np.array_equal(drawn, picture.picture(scene))
