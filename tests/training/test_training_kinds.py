"""Learning with entities, images and targets, and flying what was learned."""

from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from helpers import episode
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize
from uav_env.training.learning import cloning, learning_curve
from uav_env.training.sb3 import SwarmVecEnv, plain_model, save_model

import uav_env
from uav_env import policies

SHORT = {"duration_s": 240}
ENTITIES = {"observation.kind": "entities", "observation.nearest_users": 3, "action.kind": "target"}
IMAGE = {"observation.kind": "image", "observation.image.pixels": 5, "observation.image.ranges": 4}


def untrained(env):
    kind = "MultiInputPolicy" if isinstance(env.observation_space, gymnasium.spaces.Dict) else "MlpPolicy"
    return PPO(kind, env, policy_kwargs={"net_arch": [8]}, n_steps=8, batch_size=8, n_epochs=1, seed=0)


def end_of(policy, **values):
    env = uav_env.parallel_env("tiny", SHORT | values)
    uav_env.run_episode(env, policy, seed=5)
    return env.view().uavs_xy


def test_each_uav_gets_its_own_observation_and_mask():
    values = ENTITIES | {"duration_s": 20, "uavs.knowledge": "own"}
    env, single = SwarmVecEnv(2, ["city", "tiny"], values), uav_env.parallel_env("tiny", values)

    def check(seen, infos, expected, their_infos):
        np.testing.assert_equal({name: rows[-1] for name, rows in seen.items()}, expected["uav_1"])
        np.testing.assert_array_equal(infos[-1]["action_mask"], their_infos["uav_1"]["action_mask"])

    env.seed(7)
    check(env.reset(), env.reset_infos, *single.reset(seed=10))
    for over in (False, True):
        seen, _, _, infos = env.step(np.full(env.num_envs, 20))
        last, *_, their_infos = single.step(dict.fromkeys(single.agents, 20))
        check(seen, infos, *(single.reset() if over else (last, their_infos)))
    np.testing.assert_equal(infos[-1]["terminal_observation"], last["uav_1"])


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("values", "flat"),
    [(ENTITIES, False), (ENTITIES, True), (IMAGE, False), ({"action.kind": "target"}, False)],
)
def test_a_saved_model_brings_its_settings_and_flies_as_in_sb3(values, flat, tmp_path):
    swarm = SwarmVecEnv(1, "tiny", values | {"action.repeat": 3}, flat=flat)
    learner = untrained(env := VecNormalize(swarm)).learn(16)
    save_model(learner, tmp_path / "m.npz"), learner.save(tmp_path / "m.zip"), env.save(tmp_path / "m.pkl")
    env.training = False
    env.seed(5)
    seen = env.reset()
    for _ in range(8):
        seen = env.step(learner.predict(seen, deterministic=True)[0])[0]
    archive = policies.make(tmp_path / "m.zip", trust=True, normaliser=tmp_path / "m.pkl")
    for policy in (policies.make(tmp_path / "m.npz"), archive):
        np.testing.assert_allclose(end_of(policy), swarm._batches[0].view(0).uavs_xy, atol=1e-2)


@pytest.mark.parametrize("values", [ENTITIES, IMAGE])
def test_an_archive_for_the_whole_swarm(values, tmp_path):
    env = gymnasium.make("uav_env:UavSwarm-v0", scenario="tiny", overrides=SHORT | values)
    (learner := untrained(env)).save(tmp_path / "m.zip")
    seen = env.reset(seed=5)[0]
    for _ in range(24):
        seen = env.step(learner.predict(seen, deterministic=True)[0])[0]
    policy = policies.make(tmp_path / "m.zip", trust=True)
    np.testing.assert_allclose(end_of(policy), env.view().uavs_xy)
    with pytest.raises(uav_env.InputError, match="number of UAVs"):
        end_of(policy, **{"uavs.count": 3})


def test_a_model_of_vectors_gets_them_in_any_scenario():
    with pytest.warns(UserWarning, match="its own observation.kind of vector"):
        found = end_of(policies.make("ppo"), **IMAGE)
    np.testing.assert_array_equal(found, end_of(policies.make("ppo")))


def test_a_target_is_held_for_as_long_as_in_training(tmp_path):
    save_model(untrained(SwarmVecEnv(1, "tiny", ENTITIES | {"action.repeat": 3})), tmp_path / "m.npz")
    policy = policies.make(tmp_path / "m.npz")
    end_of(policy, step_s=5)
    assert policy.scenario.action.repeat == 6
    with pytest.raises(uav_env.InputError, match="among 51 targets"):
        policy.reset(uav_env.load_scenario("tiny", ENTITIES), 0)


def test_a_model_cannot_name_code_or_other_settings(tmp_path):
    (tmp_path / "trap.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    model = plain_model(untrained(SwarmVecEnv(1, "tiny", IMAGE)))
    for change in (
        {"interface": {"observation.kind": f"{tmp_path / 'trap.py'}:Trap"}},
        {"interface": {"uavs.count": 3}},
        {"interface": {"observation.image.pixels": -1}},
        {"symmetric": True},
    ):
        replace(model, **change).save(tmp_path / "m.npz", overwrite=True)
        with pytest.raises(uav_env.InputError, match="damaged"):
            policies.make(tmp_path / "m.npz")
    assert not (tmp_path / "ran").exists()


def test_train_clones_targets(cli, monkeypatch):
    monkeypatch.setattr(cloning, "EXAMPLES", 1500)
    monkeypatch.setattr(cloning, "BATCH", 64)
    monkeypatch.setattr(learning_curve, "_STEPS_PER_SCENARIO", 1)
    values = ENTITIES | {"duration_s": 300, "ppo.agents": 4, "ppo.rollout_steps": 2, "ppo.width": 32}
    run = ["train", "--scenario", "tiny", "--steps", 1, "--threads", 1, "--out", "out"]
    run += [word for key, value in values.items() for word in ("--set", f"{key}={value}")]
    assert "--set observation.kind=vector" in cli(*run, "--clone", "ppo", status=2)
    cli(*run, "--clone", "hover")
    env = uav_env.parallel_env("tiny", {"duration_s": 600})
    student, idle = (
        np.mean([episode(env, one, seed).finish().score for seed in range(8)]) for one in ("out", "idle")
    )
    assert student > idle + 0.15
