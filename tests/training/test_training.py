import json
import subprocess
import time
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from helpers import COMMAND, episode, slow_except

import uav_env
from uav_env import policies

pytest.importorskip("stable_baselines3")

import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.vec_env import VecNormalize
from uav_env.training.sb3 import SwarmVecEnv, save_model

SMALL = ("--scenario", "tiny", "--threads", "1", "--set", "ppo.agents=16", "--set", "ppo.rollout_steps=24")


def scores(name):
    return np.array([episode(uav_env.parallel_env("tiny"), name, seed).finish().score for seed in range(30)])


@pytest.mark.slow
def test_ppo_learns_tiny(cli):
    cli(
        "train",
        "--scenario",
        "tiny",
        "--steps",
        150_000,
        "--set",
        "ppo.checkpoints=2",
        "--threads",
        1,
        "--out",
        "out",
    )
    learned = scores("out")
    for baseline in ("rwp", "idle"):
        assert learned.mean() > scores(baseline).mean() + 0.15
    assert Path("out/learning_curve.png").stat().st_size > 10_000
    assert len(list(Path("out/checkpoints").iterdir())) == 2
    assert b"eval/score" in next(Path("out/tensorboard").iterdir()).read_bytes()


@pytest.mark.slow
def test_cloning_is_a_warm_start(cli):
    cli("train", *SMALL, "--steps", 1, "--clone", "hover", "--set", "action.repeat=1", "--out", "out")
    assert scores("out").mean() > scores("idle").mean() + 0.15


@pytest.mark.parametrize("kind", slow_except(["continuous", "discrete"], "continuous"))
def test_a_seed_gives_one_model(cli, kind):
    """One thread is SB3's own update, and evaluates in the same process."""
    for threads in (1, 2):
        cli(
            "train",
            *SMALL,
            "--steps",
            700,
            "--set",
            f"action.kind={kind}",
            "--threads",
            threads,
            "--out",
            threads,
        )
    assert Path("1/model.npz").read_bytes() == Path("2/model.npz").read_bytes()
    alone, apart = (torch.load(f"{threads}/resume.pt") for threads in (1, 2))
    for state in (alone, apart):
        assert len([point.pop("seconds") for point in state["history"]["points"]]) == 2
    assert alone.pop("history") == apart.pop("history")
    torch.testing.assert_close(alone["optimizer"]["state"], apart["optimizer"]["state"], rtol=0, atol=0)
    assert "other settings" in cli("train", *SMALL, "--steps", 701, "--out", 1, status=2)


def test_training_does_not_go_on_with_another_trace(cli):
    run = ("train", *SMALL, "--steps", 1, "--set", "users.trace=walk.movements", "--out", "out")
    Path("walk.movements").write_text("0 0 0 100 50 0\n0 40 0\n")
    cli(*run)
    Path("walk.movements").write_text("0 0 0 100 50 0\n0 41 0\n")
    assert "users.trace changed" in cli(*run, status=2)


@pytest.mark.slow
@pytest.mark.parametrize("threads", ["1", "2"])
def test_a_killed_training_goes_on(tmp_path, threads):
    command = [COMMAND, "train", *SMALL, "--steps", "3072", "--set", "ppo.checkpoints=8", "--out", "out"]
    command += ["--threads", threads]
    run = subprocess.Popen(command, cwd=tmp_path)
    while run.poll() is None and not (tmp_path / "out/resume.pt").exists():
        time.sleep(0.02)
    run.kill()
    assert run.wait() != 0
    first = (tmp_path / "out/checkpoints/step_384.npz").stat().st_mtime_ns
    assert (
        "going on from step"
        in subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    )
    assert (tmp_path / "out/checkpoints/step_384.npz").stat().st_mtime_ns == first
    assert policies.make(tmp_path / "out").model.provenance["steps"] == 3072


def test_the_vec_env_reports_time_limits_and_takes_seeds():
    overrides = {"duration_s": 20}
    env, single = SwarmVecEnv(3, "tiny", overrides), uav_env.parallel_env("tiny", overrides)
    env.seed(7)
    assert np.array_equal(env.reset()[2:4], [*single.reset(seed=8)[0].values()])
    for over in (False, True):
        observations, rewards, dones, infos = env.step(np.ones((6, 2)))
        last, expected, *_ = single.step(dict.fromkeys(single.agents, (1, 1)))
        assert dones.tolist() == [info["TimeLimit.truncated"] for info in infos] == [over] * 6
        assert rewards[3] == pytest.approx(expected["uav_1"])
    assert np.array_equal(infos[3]["terminal_observation"], last["uav_1"])
    assert np.array_equal(observations[3], single.reset()[0]["uav_1"])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["continuous", "discrete"])
def test_sb3_accepts_the_centralised_env(kind):
    check_env(
        gymnasium.make("uav_env:UavSwarm-v0", scenario="tiny", overrides={"action.kind": kind}).unwrapped
    )


def test_the_supersuit_route():
    import supersuit

    agents = supersuit.pettingzoo_env_to_vec_env_v1(uav_env.parallel_env("tiny", {"duration_s": 100}))
    env = supersuit.concat_vec_envs_v1(agents, 2, base_class="stable_baselines3")
    observations = env.reset()
    assert not np.array_equal(observations[:2], observations[2:])
    assert PPO("MlpPolicy", env, n_steps=16, batch_size=32).learn(128).num_timesteps == 128


def test_plain_weights_and_trusted_archives_act_as_sb3_does(cli):
    env = VecNormalize(SwarmVecEnv(4, "tiny"))
    learner = PPO("MlpPolicy", env, n_steps=16, batch_size=32, seed=0).learn(256)
    save_model(learner, "plain.npz")
    learner.save("own.zip")
    env.save("moments.pkl")
    seen, policy = env.get_original_obs(), policies.make("plain.npz")
    policy.reset(uav_env.load_scenario("tiny"), 0)
    np.testing.assert_allclose(
        policy.act(seen, None), learner.predict(env.normalize_obs(seen), deterministic=True)[0], atol=1e-5
    )
    names = ("plain.npz", "own.zip,trust=true,normaliser=moments.pkl")
    plain, archived = (
        json.loads(cli("run", "--scenario", "tiny", "--policy", name, "--json")) for name in names
    )
    assert plain["distance_km"] == pytest.approx(archived["distance_km"], rel=1e-3)
