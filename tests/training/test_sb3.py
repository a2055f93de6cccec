"""SB3's own archives as policies, and the options of its vector env."""

import gymnasium
import numpy as np
import pytest
from stable_baselines3 import A2C, DQN, PPO, SAC, TD3
from uav_env.training.sb3 import SwarmVecEnv

import uav_env
from uav_env import policies
from uav_env.task.actions import DECISION_MARK

SHORT = {"duration_s": 120}


def small():
    return {"policy_kwargs": {"net_arch": [8]}, "seed": 0}


@pytest.mark.filterwarnings("error:.*action.repeat")
@pytest.mark.parametrize(
    ("algorithm", "kind", "central", "settings"),
    [
        (SAC, "continuous", False, {"buffer_size": 8}),
        (TD3, "continuous", True, {"buffer_size": 8}),
        (DQN, "discrete", False, {"buffer_size": 8}),
        (A2C, "continuous", False, {"use_sde": True}),
        (PPO, "discrete", True, {}),
        (PPO, "discrete", False, {}),
    ],
)
def test_an_archive_flies_as_it_did_in_training(algorithm, kind, central, settings, tmp_path):
    overrides = SHORT | {"action.kind": kind, "action.repeat": 3}
    env = gymnasium.make("uav_env:UavSwarm-v0", scenario="tiny", overrides=overrides)
    learner = algorithm(
        "MlpPolicy", env if central else SwarmVecEnv(1, "tiny", overrides), **small(), **settings
    )
    learner.save(tmp_path / "m.zip")
    seen, _ = env.reset(seed=5)
    for _ in range(4):
        seen = env.step(learner.predict(seen if central else seen.reshape(2, -1), deterministic=True)[0])[0]
    policy, exam = policies.make(tmp_path / "m.zip", trust=True), uav_env.parallel_env("tiny", SHORT)
    uav_env.run_episode(exam, policy, seed=5)
    assert policy.centralised == central
    np.testing.assert_allclose(exam.view().uavs_xy, env.view().uavs_xy, atol=1e-6)


def test_an_archive_without_its_repeat_and_other_mistakes(tmp_path):
    path, env = tmp_path / "m.zip", uav_env.parallel_env("tiny", SHORT)
    learner = PPO("MlpPolicy", SwarmVecEnv(1, "tiny", {"action.repeat": 3}), **small())
    learner.save(path)
    expected = uav_env.run_episode(env, policies.make(path, trust=True))
    with pytest.warns(UserWarning, match="every 30 s, and here decides every 40 s"):
        policies.make(path, trust=True).reset(uav_env.load_scenario("tiny", {"action.repeat": 2}), 0)
    delattr(learner.action_space, DECISION_MARK)
    learner.save(path)
    with pytest.warns(UserWarning, match="repeat=3"):
        assert uav_env.run_episode(env, policies.make(path, trust=True)) != expected
    assert uav_env.run_episode(env, policies.make(path, trust=True, repeat=3)) == expected
    for options, cause in [
        ({}, "trust=true"),
        ({"trust": "false"}, "trust=true"),
        ({"trust": True, "repeat": 0}, "whole number"),
        ({"trust": True, "normalizer": "a"}, "did you mean 'normaliser'"),
        ({"trust": True, "normaliser": path}, "not the VecNormalize"),
    ]:
        with pytest.raises(uav_env.InputError, match=cause):
            policies.make(path, **options)
    PPO("MlpPolicy", "CartPole-v1", **small()).save(path)
    with pytest.raises(uav_env.InputError, match="train it on this environment"):
        policies.make(path, trust=True)


def test_the_vector_env_follows_options_and_a_limit():
    env = SwarmVecEnv(2, "tiny", max_episode_steps=3)
    env.seed(0)
    env.set_options([{"grounded": True}] * 2 + [{"qos": True}] * 2)
    env.reset()
    steps = [env.step(np.ones((4, 2))) for _ in range(3)]
    assert [step[2].all() for step in steps] == [False, False, True]
    assert [[*map(type, info.values())] for info in env.reset_infos] == [
        [*map(type, info.values())] for info in steps[0][3]
    ]
    assert env.reset_infos[0].keys() == steps[0][3][0].keys()
    grounded, _, measured, _ = (info["result"] for info in steps[2][3])
    assert grounded.distance_km == 0 < measured.distance_km and measured.qos is not None
    env.set_options([{"grounded": True}, {}, {}, {}])
    with pytest.raises(uav_env.InputError, match="share a world"):
        env.reset()
