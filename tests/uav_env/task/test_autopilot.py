"""Target actions: what each one names, and how the autopilot gets there."""

import numpy as np
import pytest
from helpers import episode, trace_of
from naive_observations import spots

import uav_env
from uav_env.task.autopilot import nearest_targets

STAY, DEPOT, FIRST_USER, FIRST_UAV = 0, 41, 42, 58
TARGETS = {"action.kind": "target"}


def alone(users, start_xy, **settings):
    """An env with one UAV, which begins at `start_xy`."""
    values = {key.replace("__", "."): value for key, value in settings.items()}
    values |= {"users.trace": trace_of(*users), "uavs.count": 1, "area_m": 8000, "duration_s": 1000}
    env = uav_env.parallel_env(overrides=TARGETS | values)
    env.reset(seed=0)
    env._simulator.world.xy[-1] = start_xy
    env.step({"uav_0": STAY})
    return env


def fly(env, action):
    info = env.step({"uav_0": action})[4]["uav_0"]
    return env.view().uavs_xy[0], info["action_mask"]


@pytest.mark.parametrize(
    ("scenario", "values"),
    [("relief", {"fleets.cells.mean_failure_s": 300}), ("city", {"uavs.battery_s": 250, "depots.count": 2})],
)
def test_targets_and_flights_match_their_twin(scenario, values):
    env = uav_env.parallel_env(scenario, values | TARGETS | {"duration_s": 400})
    infos, rng, grounded = env.reset(seed=2)[1], np.random.default_rng(0), 0
    while env.agents:
        view, actions = env.view(), rng.integers(64, size=len(env.agents))
        expected = np.array([spots(view, uav, env.scenario)[0] for uav in range(len(actions))])
        np.testing.assert_allclose(view.targets_xy, expected, atol=1e-3)
        masks = [info["action_mask"] for info in infos.values()]
        np.testing.assert_array_equal(masks, np.isfinite(expected[..., 0]))
        infos = env.step(dict(zip(env.agents, actions)))[4]
        for uav, action in enumerate(actions):
            way = np.nan_to_num(expected[uav, action] - view.uavs_xy[uav]) * view.airborne[uav]
            reach_m = 10 * view.uavs_speed_m_s[uav]
            if np.linalg.norm(way) > reach_m:
                way *= reach_m / np.linalg.norm(way)
            np.testing.assert_allclose(env.view().uavs_xy[uav], view.uavs_xy[uav] + way, atol=1e-3)
        grounded += (~view.airborne).sum()
    assert grounded


def test_it_stops_on_a_place_and_stays_for_a_target_that_is_not_valid():
    env = alone([(7000, 7000)], (100, 1000), action__repeat=5)
    xy, mask = fly(env, 9)  # 0.45 cell ranges east, with time for 1000 m
    np.testing.assert_allclose(xy, (550, 1000))
    west_of_the_area = 21
    for action in (west_of_the_area, DEPOT, FIRST_USER, FIRST_UAV):
        assert not mask[action]
        np.testing.assert_array_equal(fly(env, action)[0], xy)
    with pytest.raises(uav_env.InputError, match="0 to 63"):
        fly(env, 64)


def test_it_follows_a_user_who_walks():
    env = alone([[(0, 1000, 1000), (1000, 1000, 3000)]], (900, 1000), action__repeat=10)
    xy = fly(env, FIRST_USER)[0]
    np.testing.assert_allclose(xy, env.view().users_xy[0] - (0, 20))  # where the last step found the user


@pytest.mark.parametrize("knowledge", ["shared", "own"])
def test_it_does_not_follow_a_user_whom_it_cannot_sense(knowledge):
    runner = [(0, 1100, 1000), (110, 1100, 1000), (120, 7000, 7000)]
    settings = {"uavs__sensing_range_m": 300, "cell__range_m": 300, "uavs__knowledge": knowledge}
    env = alone([runner], (1000, 1000), action__repeat=10, **settings)
    xy, mask = fly(env, FIRST_USER)
    np.testing.assert_allclose(xy, (1100, 1000))
    assert not mask[FIRST_USER]


def test_it_flies_around_a_zone_and_waits_at_its_edge():
    wall = [[(1400, 500), (1600, 500), (1600, 1500), (1400, 1500)]]
    env = alone([(2000, 1000), (1590, 1000)], (1000, 1000), action__repeat=12, zones__polygons_m=wall)
    np.testing.assert_allclose(fly(env, FIRST_USER + 1)[0], (2000, 1000), atol=1e-3)
    detour_m = 1000 * env.result().distance_km - (2 * np.hypot(400, 500) + 200)
    assert 0 <= detour_m < 200  # a UAV turns only between steps
    np.testing.assert_allclose(fly(env, FIRST_USER + 1)[0], (1600, 1000), atol=2)


def test_it_lands_at_the_depot_and_charges():
    env = alone([(10, 10)], (3000.123, 3500.456), action__repeat=3, uavs__battery_s=600)
    views = [(fly(env, DEPOT), env.view())[1] for _ in range(6)]
    np.testing.assert_allclose(views[-1].uavs_xy, views[-1].depots_xy, atol=1e-3)
    assert not views[2].airborne[0] and views[3].charge[0] > views[2].charge[0]


def test_a_uav_sees_only_its_own_targets_under_own_knowledge():
    values = TARGETS | {"uavs.knowledge": "own", "users.trace": trace_of((500, 500))}
    env = uav_env.parallel_env("tiny", values)
    env.reset(seed=0)
    np.testing.assert_array_equal(env.view(1).targets_xy[1], env.view().targets_xy[1])
    assert np.isnan(env.view(1).targets_xy[0]).all()


def test_a_velocity_becomes_the_target_that_is_flown_most_like_it():
    targets = np.array([[(0, 0, 0), (50, 0, 0), (900, 0, 0), (0, 900, 0), (np.nan,) * 3]], float)
    for velocity, expected in [
        ((0.1, 0), 0),
        ((0.3, 0.1), 1),
        ((0.9, 0.3), 2),
        ((0.3, 0.9), 3),
        ((-1, 0), 0),
    ]:
        assert nearest_targets(np.array([velocity]), targets, np.array([200])) == [expected]


def test_a_scripted_policy_keeps_its_score_under_targets():
    free, named, idle = (
        episode(uav_env.parallel_env("city", {"duration_s": 900} | values), policy).finish().score
        for policy, values in [("hover", {}), ("hover", TARGETS), ("idle", TARGETS)]
    )
    assert named == pytest.approx(free, abs=0.01) and named > idle + 0.2
