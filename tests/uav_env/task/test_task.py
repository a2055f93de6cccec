import naive
import numpy as np
import pytest
from helpers import episode, random_actions, staged

import uav_env
from uav_env import policies
from uav_env.config.scenario import NAMED_SCENARIOS


@pytest.mark.parametrize("scenario", NAMED_SCENARIOS)
def test_invariants(scenario):
    env, rng = uav_env.parallel_env(scenario), np.random.default_rng(0)
    env.reset(seed=0)
    settings = env.scenario
    for step in range(min(settings.steps, 30_000 // settings.users.count)):
        if step % 20 == 0:
            actions = random_actions(env, rng)
        before = env.view().uavs_xy
        observations, rewards, _, _, infos = env.step(actions)
        after, info = env.view().uavs_xy, infos["uav_0"]
        assert all(env.observation_space(agent).contains(seen) for agent, seen in observations.items())
        assert env.state_space.contains(env.state())
        assert ((after >= 0) & (after <= settings.area_m)).all()
        speeds_m_s = [fleet.speed_m_s for fleet in settings.uav_fleets for _ in range(fleet.count)]
        assert (np.linalg.norm(after - before, axis=1) <= np.array(speeds_m_s) * settings.step_s + 1e-6).all()
        assert 0 <= info["coverage"] <= 1
        assert rewards["uav_0"] == info["reward_coverage"] + info["reward_delivery"] + info["reward_distance"]


@pytest.mark.parametrize(
    ("scenario", "more"),
    [
        ("paper-slaw", {}),
        ("paper-smooth", {}),
        ("tiny", {}),
        ("paper-rwp", {"users.count": 300, "uavs.count": 17}),
    ],
)
def test_observations_match_their_twin(scenario, more):
    env, rng = (
        uav_env.parallel_env(scenario, {"dtn.ttl_s": 500, "dtn.buffer_bytes": 700_000} | more),
        np.random.default_rng(1),
    )
    env.reset(seed=1)
    for _ in range(8):
        actions = random_actions(env, rng)
        for _ in range(15):
            observations = env.step(actions)[0]
        for uav, seen in enumerate(observations.values()):
            np.testing.assert_allclose(
                seen, naive.observation(env._simulator.world, env.view(), uav), atol=1e-5
            )


def test_the_observations_size_does_not_depend_on_the_counts():
    envs = [
        uav_env.parallel_env(overrides={"users.count": m, "uavs.count": n}) for m, n in ((1, 1), (300, 40))
    ]
    assert len({env.reset(seed=0)[0]["uav_0"].shape for env in envs}) == 1


def test_the_mean_reward_is_the_score():
    env, total = uav_env.parallel_env("city"), 0
    policy = policies.make("binary", rotation_s=300)
    env.reset(seed=0)
    policy.reset(env.scenario, 0)
    while env.agents:
        total += env.step(dict(zip(env.agents, policy.act(None, env.view()))))[1]["uav_0"]
    result = env.result()
    assert result.timeliness > 0.5
    assert total / 720 == pytest.approx((result.coverage + result.timeliness * 719 / 720) / 2)


def test_the_distance_penalty_is_the_share_of_top_speed():
    env = uav_env.parallel_env(overrides={"uavs.count": 2, "reward.distance": 2})
    env.reset(seed=1)
    assert env.step({"uav_0": (0.5, 0), "uav_1": (0, 0)})[4]["uav_0"]["reward_distance"] == pytest.approx(
        -0.5
    )


def test_discrete_moves():
    env = uav_env.parallel_env(overrides={"uavs.count": 3, "action.kind": "discrete"})
    env.reset(seed=1)
    before = env.view().uavs_xy
    env.step({"uav_0": 0, "uav_1": 3, "uav_2": np.int64(5)})
    np.testing.assert_allclose(env.view().uavs_xy - before, [(0, 0), (0, 200), (-200, 0)], atol=1e-9)
    with pytest.raises(uav_env.InputError, match="uav_1 is 9"):
        env.step({"uav_0": 0, "uav_1": 9, "uav_2": 1})


def test_every_policy_meets_the_same_users_and_messages():
    seen = []
    for name in ("rwp", "binary", "none"):
        env = uav_env.parallel_env("paper-rwp", {"duration_s": 900})
        messages = episode(env, name, seed=3).finish().messages
        seen.append(
            (env.view().users_xy.tobytes(), messages["source"].tobytes(), messages["destination"].tobytes())
        )
        assert (messages["source"] != messages["destination"]).all()
    assert len(set(seen)) == 1


def test_the_view_is_a_read_only_copy():
    env = uav_env.parallel_env("tiny")
    run = iter(episode(env, "rwp"))
    next(run)
    view = env.view()
    kept = view.uavs_xy.copy()
    next(run)
    assert np.array_equal(view.uavs_xy, kept)
    for array in (view.uavs_xy, view.users_xy, view.server, view.holds, view.message_source):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


def test_an_episode_without_uavs_is_the_same_in_one_call():
    env = uav_env.parallel_env("paper-smooth", {"duration_s": 900})
    assert episode(env, "none").finish() == episode(env, "none").finish(lambda world: None)


def test_metrics_without_a_value_are_none():
    result = episode(staged([(5, 5)], duration_s=50), "none").finish()
    assert (result.created, result.coverage, result.distance_km) == (0, 0, 0)
    assert result.score is result.p_deliver is result.ttd_mean_s is result.hops_mean is None


def test_time_with_nobody_present_is_left_out_of_the_means():
    brief = [(0, 500, 500), (100, 500, 500), (100.1, np.nan, np.nan)]
    env = staged([brief, brief], [(500, 1000)], duration_s=1000, dtn__ttl_s=100)
    grounded, flown = episode(env, "none").finish(), episode(env).finish()
    assert (grounded.coverage, grounded.qos, grounded.score) == (0, 0, grounded.timeliness / 2)
    assert (flown.coverage, flown.qos) == (1, pytest.approx(0.5))
    late = [(0, np.nan, np.nan), (5000, 500, 500)]
    empty = episode(staged([late], duration_s=100)).finish()
    assert empty.coverage is empty.qos is empty.score is None
