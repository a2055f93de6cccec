"""Learning to choose heights, and flying models where height is treated otherwise than in their training."""

from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from helpers import ROOT, slow_except
from pettingzoo.test import api_test
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize
from uav_env.policies.learned.attention import INTERFACE
from uav_env.policies.learned.model import Learned
from uav_env.training.learning import cloning, learning_curve, mappo
from uav_env.training.learning.mappo_settings import MappoSettings
from uav_env.training.sb3 import SwarmVecEnv, plain_model, save_model

import uav_env
from uav_env import policies
from uav_env.world.inputs import load_inputs

KINDS = ["continuous", "discrete", "target"]
SHORT = {"duration_s": 120}
UP = {"action.altitude": True, "uavs.altitude_m": 75}
FORMS = [(kind, "vector") for kind in KINDS] + [("target", "entities"), ("continuous", "image")]


def settings_of(kind, seen="vector"):
    image = {"observation.image.pixels": 5} if seen == "image" else {}
    return SHORT | {"action.kind": kind, "action.repeat": 3, "observation.kind": seen} | image


def untrained(env):
    kind = "MultiInputPolicy" if isinstance(env.observation_space, gymnasium.spaces.Dict) else "MlpPolicy"
    learner = PPO(kind, env, policy_kwargs={"net_arch": [8]}, n_steps=8, batch_size=8, n_epochs=1, seed=0)
    learner.policy.action_net.weight.data *= 50  # so that it gets somewhere
    return learner


def place(view):
    return np.column_stack([view.uavs_xy, view.uavs_altitude_m])


def end_of(policy, values):
    env = uav_env.parallel_env("tiny", SHORT | values)
    uav_env.run_episode(env, policy, seed=5)
    return place(env.view())


def saved(values, folder):
    """A learner after one update, its env, and its two kinds of file as policies."""
    learner = untrained(env := VecNormalize(SwarmVecEnv(1, "tiny", values))).learn(16)
    save_model(learner, folder / "m.npz"), learner.save(folder / "m.zip"), env.save(folder / "m.pkl")
    archive = policies.make(folder / "m.zip", trust=True, normaliser=folder / "m.pkl")
    return learner, env, [policies.make(folder / "m.npz"), archive]


@pytest.mark.parametrize(("kind", "seen"), slow_except(FORMS, ("discrete", "vector")))
def test_a_saved_model_chooses_heights_as_in_sb3_or_drops_them(kind, seen, tmp_path):
    learner, env, both = saved(settings_of(kind, seen) | UP | {"duration_s": 150}, tmp_path)
    env.training = False
    env.seed(5)
    observations = env.reset()
    if kind == "target":
        assert env.action_space.sample(env.venv.reset_infos[0]["action_mask"]) in env.action_space
    for _ in range(4):
        observations = env.step(learner.predict(observations, deterministic=True)[0])[0]
    expected = place(env.venv._batches[0].view(0))
    assert (expected[:, 2] != 30).any()
    for policy in both:
        np.testing.assert_allclose(end_of(policy, UP), expected, atol=1e-2)
    for values, height_m in (({}, 0), ({"uavs.altitude_m": 50}, 50)):
        with pytest.warns(UserWarning, match="that choice is dropped"):
            plain, archive = (end_of(policy, values) for policy in both)
        np.testing.assert_allclose(plain, archive, atol=1e-2)
        assert (plain[:, 2] == height_m).all()


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "seen"), FORMS)
def test_a_model_of_a_flat_world_holds_a_good_height(kind, seen, tmp_path):
    for policy in saved(settings_of(kind, seen), tmp_path)[2]:
        assert end_of(policy, UP | {"action.kind": kind})[:, 2].tolist() == [30, 30]
        assert end_of(policy, {"action.kind": kind, "cell.model": "radio"})[:, 2].all()


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("trained", [UP, {}])
def test_an_archive_for_the_whole_swarm(kind, trained, tmp_path):
    env = gymnasium.make("uav_env:UavSwarm-v0", scenario="tiny", overrides=settings_of(kind) | trained)
    (learner := untrained(env)).save(tmp_path / "m.zip")
    seen = env.reset(seed=5)[0]
    for _ in range(4):
        seen = env.step(learner.predict(seen, deterministic=True)[0])[0]
    policy = policies.make(tmp_path / "m.zip", trust=True)
    if trained:
        np.testing.assert_allclose(end_of(policy, UP), place(env.view()), atol=1e-3)
        with pytest.warns(UserWarning, match="that choice is dropped"):
            assert not end_of(policy, {})[:, 2].any()
    else:
        assert end_of(policy, UP)[:, 2].tolist() == [30, 30]


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "up"), [("continuous", [1]), ("discrete", [0, 0, 0, 1])])
def test_symmetry_leaves_the_height_alone(kind, up):
    model = plain_model(untrained(SwarmVecEnv(1, "tiny", settings_of(kind) | UP)), symmetric=True)
    weights, biases = model.layers[-1]
    weights[:, -len(up) :], biases[-len(up) :] = 0, up
    assert end_of(Learned(model), UP)[:, 2].tolist() == [120, 120]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ppo", "mappo"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_shipped_models_hold_a_good_height(name, kind):
    assert end_of(policies.make(name), UP | {"action.kind": kind})[:, 2].tolist() == [30, 30]


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_train_clones_the_held_height_and_goes_on(kind, cli, monkeypatch):
    monkeypatch.setattr(cloning, "EXAMPLES", 600)
    monkeypatch.setattr(cloning, "BATCH", 32)
    monkeypatch.setattr(learning_curve, "_STEPS_PER_SCENARIO", 1)
    values = settings_of(kind) | UP | {"ppo.agents": 4, "ppo.rollout_steps": 2, "ppo.width": 32}
    run = ["train", "--scenario", "tiny", "--steps", 1, "--threads", 2, "--clone", "hover", "--out", "out"]
    run += [word for key, value in values.items() for word in ("--set", f"{key}={str(value).lower()}")]
    cli(*run)
    student = policies.make("out")
    assert student.model.height_outputs and (end_of(student, UP)[:, 2] < 40).all()
    first = Path("out/model.npz").read_bytes()
    cli(*run)
    assert Path("out/model.npz").read_bytes() == first


@pytest.mark.slow
def test_mappo_trains_at_the_held_height():
    settings = MappoSettings(agents=2, rollout_steps=3)
    worlds = mappo.Worlds([load_inputs("tiny", INTERFACE | UP)], settings, 1, "cpu")
    worlds.reset(5)
    mappo.roll_out(mappo.Network(4), worlds, settings)
    assert worlds._batches[0].view(0).uavs_altitude_m.tolist() == [30, 30]


def test_a_climb_and_a_fixed_height_are_not_learned_together():
    with pytest.raises(uav_env.InputError, match="same observations, actions"):
        SwarmVecEnv(1, [uav_env.load_scenario("tiny", one) for one in (UP, {"uavs.altitude_m": 75})])


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_the_aec_and_gymnasium_envs_conform(kind):
    values = settings_of(kind) | UP
    api_test(uav_env.env("tiny", values), num_cycles=10)
    single = gymnasium.make("uav_env:UavSwarm-v0", scenario="tiny", overrides=values)
    check_env(single.unwrapped, skip_render_check=True)
    many = gymnasium.make_vec("uav_env:UavSwarm-v0", 2, scenario="tiny", overrides=values)
    many.reset(seed=0), many.action_space.seed(0), single.reset(seed=1)
    for step in range(6):  # past the end of an episode
        seen = many.step(actions := many.action_space.sample())[0]
        assert seen in many.observation_space
        if step < 4:
            np.testing.assert_array_equal(seen[1], single.step(actions[1])[0])


def test_a_stored_model_of_format_3_flies_as_it_did():
    env = uav_env.parallel_env("tiny", SHORT | UP | {"uavs.altitude_m": 90})
    result = uav_env.run_episode(env, policies.make(ROOT / "tests/fixtures/format_3/model.npz"), 0)
    assert (result.coverage, result.distance_km) == pytest.approx((0.845833, 4.8), rel=1e-5)
    assert env.view().uavs_altitude_m.tolist() == [60, 60]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ppo", "mappo"])
def test_the_shipped_models_cover_with_radio_cells_in_wind(name):
    env = uav_env.parallel_env("radio", {"duration_s": 600, "wind.speed_m_s": 3})
    flown, idle = (uav_env.run_episode(env, policies.make(one), 0).coverage for one in (name, "idle"))
    assert flown > idle + 0.1
