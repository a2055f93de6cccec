"""Batteries, limited sensing, collision avoidance, alternation and SNR: all off by default."""

import naive
import numpy as np
import pytest
from helpers import episode, random_actions, staged
from scipy.spatial.distance import cdist
from uav_env.policies.registry import BUILT_IN

import uav_env
from uav_env import policies
from uav_env.coverage.radio import path_loss_db
from uav_env.flight.batteries import power_w
from uav_env.task.observations import SIZE

ALL_ON = {
    "uavs.battery_s": 1500,
    "uavs.sensing_range_m": 700,
    "uavs.separation_m": 80,
    "cell.qos": "snr",
    "depots.count": 3,
}


def test_power_has_the_sources_landmarks():
    speeds = np.arange(0.1, 30, 0.01)
    power = np.array([power_w(speed) for speed in speeds])
    assert power_w(0.0) == pytest.approx(168.49)
    assert speeds[power.argmin()] == pytest.approx(10.2, abs=0.05)  # of longest endurance
    assert speeds[(power / speeds).argmin()] == pytest.approx(18.3, abs=0.05)  # of longest range


def test_an_empty_uav_stays_an_agent_but_does_nothing():
    env = uav_env.parallel_env("tiny", {"uavs.battery_s": 95, "cell.range_m": 3000, "dtn.range_m": 3000})
    env.reset(seed=0)
    coverage = [env.step(dict.fromkeys(env.agents, (0, 0)))[4]["uav_0"]["coverage"] for _ in range(11)]
    assert coverage == [1] * 9 + [0] * 2
    where = env.view().uavs_xy
    observations = env.step(dict.fromkeys(env.agents, (1, 1)))[0]
    assert env.agents == ["uav_0", "uav_1"]
    assert np.array_equal(env.view().uavs_xy, where)
    assert observations["uav_0"][SIZE : SIZE + 2].tolist() == [0, 0]
    assert not env.view().holds[12:, -1].any()
    assert (env.result().strandings, env.result().energy_kwh) == (2, pytest.approx(2 * 168.49 * 95 / 3.6e6))


def test_a_uav_lands_charges_and_takes_off():
    env = uav_env.parallel_env(
        "tiny", {"uavs.battery_s": 310, "depots.radius_m": 2000, "depots.charge_s": 200}
    )
    flying = [bool(world.airborne[0]) for world in episode(env)][:8]
    assert flying == [True] * 3 + [False] * 3 + [True] * 2  # it lands at 87%, and gains 5% in a step
    assert env.result().strandings == 0


@pytest.mark.parametrize("name", ["tsp", "binary", "hover", "alternating", "courier"])
@pytest.mark.parametrize("separation_m", [0, 80])
def test_planners_strand_no_uav(name, separation_m):
    env = uav_env.parallel_env(
        "battery", {"duration_s": 9000, "uavs.separation_m": separation_m, "dtn.message_interval_s": 200}
    )
    result = episode(env, name).finish()
    assert result.strandings == 0
    assert result.energy_kwh > 1.5 * 10 * 168.49 / 1000  # more than the first charge


@pytest.mark.parametrize("name", BUILT_IN)
def test_an_unsensed_user_changes_nothing_that_the_swarm_sees_or_does(name):
    users = list(np.random.default_rng(0).random((30, 2)) * 1500)

    def history(hermit):
        env = staged([*users, hermit], area_m=1500, duration_s=900, uavs__count=3, uavs__sensing_range_m=400)
        run, seen = episode(env, name), []
        for _ in run:
            view = env.view()
            seen += [
                run._observations,
                view.uavs_xy,
                view.users_xy,
                view.users_seen_s,
                view.server,
                view.holds,
                view.message_delivered,
            ]
        return [array.tobytes() for array in seen]

    # The second place is within cell range of some UAVs, but never within sensing range.
    assert history((9000, 9000)) == history((1950, 700))


def test_the_swarm_remembers_where_it_last_saw_a_user():
    env = staged(
        [[(0, 100, 0), (100, 1100, 0)], (5000, 5000)], [(0, 0)], duration_s=100, uavs__sensing_range_m=450
    )
    episode(env).finish()
    np.testing.assert_array_equal(env.view().users_xy, [(400, 0), (np.nan, np.nan)])
    np.testing.assert_array_equal(env.view().users_seen_s, [30, np.nan])


def test_sensing_matches_its_twin():
    env, last = uav_env.parallel_env("blind", {"duration_s": 1000}), np.full((100, 2), np.nan)
    run = episode(env, "rwp")
    for world in (world for part in ([run.simulator.world], run) for world in part):
        sensed = (cdist(world.xy[:100], world.xy[100:]) <= 1000).any(axis=1)
        last[sensed] = world.xy[:100][sensed]
        np.testing.assert_array_equal(env.view().users_xy, last)
        assert not env.view().holds[:100][~sensed].any()


def closest_m(before, after):
    """By dense sampling within the step."""
    xy = before + np.linspace(0, 1, 201)[:, None, None] * (after - before)
    return (np.linalg.norm(xy[:, None] - xy[:, :, None], axis=3) + 1e9 * np.eye(len(before))).min()


@pytest.mark.parametrize("name", ["binary", "tsp", "rwp", "courier"])
def test_city_keeps_its_separation_within_steps(name):
    run = episode(uav_env.parallel_env("city", {"uavs.separation_m": 150, "duration_s": 3000}), name)
    before = run.simulator.world.xy[40:].copy()
    for world in run:
        assert closest_m(before, world.xy[40:]) >= 150
        assert np.linalg.norm(world.xy[40:] - before, axis=1).max() <= 200 + 1e-6
        before = world.xy[40:].copy()
    assert run.finish().violations == 0


@pytest.mark.parametrize("avoid", [True, False])
@pytest.mark.parametrize("count", [2, 8])
def test_uavs_that_meet_head_on_pass_each_other(count, avoid):
    env = uav_env.parallel_env(
        "city", {"uavs.count": count, "uavs.separation_m": 100, "uavs.avoid_collisions": avoid}
    )
    env.reset(seed=0)
    ring = 1000 * np.exp(2j * np.pi * np.arange(count) / count)
    env._simulator.world.xy[40:] = 2000 + np.column_stack([ring.real, ring.imag])
    targets, nearest = 4000 - env.view().uavs_xy, np.inf
    for _ in range(25):
        before = env.view().uavs_xy
        env.step(dict(zip(env.agents, (targets - before) / 200)))
        nearest = min(nearest, closest_m(before, env.view().uavs_xy))
    np.testing.assert_allclose(env.view().uavs_xy, targets, atol=1)
    assert (nearest >= 100) == (env.result().violations == 0) == avoid


def test_a_crowded_swarm_starts_and_stays_apart():
    env, rng = (
        uav_env.parallel_env("tiny", {"uavs.count": 40, "uavs.separation_m": 150}),
        np.random.default_rng(0),
    )
    env.reset(seed=0)
    for _ in range(30):
        before = env.view().uavs_xy
        env.step(random_actions(env, rng))
        assert closest_m(before, env.view().uavs_xy) >= 150
    with pytest.raises(uav_env.InputError, match="cannot start"):
        uav_env.parallel_env("tiny", {"uavs.count": 40, "uavs.separation_m": 900}).reset(seed=0)


@pytest.mark.parametrize("seed", range(3))
def test_two_jumps_still_reach_every_cluster_of_the_city(seed):
    env = uav_env.parallel_env("city", {"uavs.separation_m": 100, "duration_s": 1790, "dtn.range_m": 200})
    messages = episode(env, "binary", seed).finish().messages
    assert not np.isnan(messages["delivered_s"][messages["created_s"] < 590]).any()


def test_alternating_covers_like_hover_and_delivers_sooner():
    double = {"uavs.count": 20, "cell.capacity_ratio": 2.6}
    hover, alternating = (
        episode(uav_env.parallel_env("paper-slaw", values), name).finish()
        for name, values in (("hover", {}), ("alternating", double))
    )
    assert alternating.coverage >= hover.coverage - 0.02
    assert alternating.ttd_mean_s < hover.ttd_mean_s


@pytest.mark.parametrize(
    ("surroundings", "degrees"),
    [("suburban", 20.34), ("urban", 42.44), ("dense-urban", 54.62), ("high-rise", 75.52)],
)
def test_path_loss_gives_the_published_best_elevations(surroundings, degrees):
    angles = np.radians(np.arange(1, 89, 0.005))
    # The cell of a given loss is widest where the loss at a unit of ground distance is least.
    assert np.degrees(
        angles[path_loss_db(np.ones_like(angles), np.tan(angles), surroundings).argmin()]
    ) == pytest.approx(degrees, abs=0.01)


def test_snr_quality_matches_pot():
    def rate(ground_m):
        return np.log2(1 + 10 ** ((130 - path_loss_db(ground_m, 300, "urban")) / 10))

    env = uav_env.parallel_env("paper-slaw", {"cell.qos": "snr", "duration_s": 300})
    expected = []
    for world in episode(env, "hover"):
        distances = cdist(world.xy[:100], world.xy[100:])
        losses = np.where(distances <= 1000, 1 - rate(distances) / rate(0.0), 1)
        expected.append(1 - naive.transport_cost(losses, 13, 1) / 100)
        assert env.result().qos == pytest.approx(np.mean(expected), abs=1e-6)


@pytest.mark.parametrize(
    ("snr", "least", "most"),
    [({"altitude_m": 30_000, "power_dbm": -50}, 0, 0), ({"power_dbm": -10}, 0.1, 0.2), ({}, 0.99, 1)],
)
def test_a_weak_link_has_a_low_snr_quality(snr, least, most):
    env = staged([(0, 0), (10, 0)], [(0, 0)], duration_s=10, cell__qos="snr", cell__snr=snr)
    assert least <= episode(env).finish().qos <= most


def test_all_at_once_appends_to_the_observation_and_keeps_the_invariants():
    env = uav_env.parallel_env(overrides=ALL_ON | {"duration_s": 3000}, render_mode="rgb_array")
    run = episode(env, "courier")
    for world in run:
        assert all(env.observation_space("uav_0").contains(row) for row in run._observations)
        assert ((world.components["depots"].charge > 0) & (world.components["depots"].charge <= 1)).all()
    assert env.state_space.contains(env.state())
    assert run._observations.shape == (10, SIZE + 13)
    assert (run.finish().violations, run.finish().strandings) == (0, 0)
    assert uav_env.run_episode(env, policies.make("ppo")).coverage > 0.1  # trained without any of them
    plain, charged = (
        uav_env.parallel_env(name).reset(seed=0)[0]["uav_0"] for name in ("paper-slaw", "battery")
    )
    assert np.array_equal(plain, charged[:SIZE])


def test_unseen_messages_change_nothing_that_the_swarm_sees():
    users = [*(np.random.default_rng(0).random((12, 2)) * 1500), (9000, 9000), (9050, 9000)]
    seen_traffic = [(10.0 * k, k % 12, (k + 5) % 12, 25_000) for k in range(1, 25)]

    def history(unseen):
        traffic = sorted(seen_traffic + [(7.0 * k, 12, 13 - k % 2 * 13, 25_000) for k in range(1, unseen)])
        env = staged(
            users, None, traffic, area_m=1500, duration_s=600, uavs__count=3, uavs__sensing_range_m=400
        )
        run = episode(env, "rwp")
        return [(run._observations.copy(), env.view().holds, env.view().message_created_s) for _ in run]

    quiet, busy = history(0), history(30)
    assert any(observations[:, 7].any() for observations, _, _ in quiet)
    np.testing.assert_equal(quiet, busy)
