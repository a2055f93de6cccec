"""Per-agent rewards, action repeat, and models as policies. None of it needs torch."""

import json
import pickle
import zipfile
from dataclasses import replace
from pathlib import Path

import naive
import numpy as np
import pytest
from helpers import ROOT, episode, python, random_actions, staged
from uav_env.policies.learned.model import Model

import uav_env
from uav_env.task.observations import LAYOUT
from uav_env.task.symmetry import symmetries

SHIPPED = ROOT / "policies" / "learned" / "ppo.npz"


@pytest.mark.parametrize("ratio", [0.7, 1.3, 1.77])
def test_a_uavs_reward_is_its_marginal_coverage(ratio):
    overrides = {"reward.delivery": 0, "cell.capacity_ratio": ratio, "cell.range_m": 1800}
    own, team = (
        uav_env.parallel_env("paper-slaw", overrides | {"reward.per_agent": flag}) for flag in (True, False)
    )
    rng = np.random.default_rng(0)
    own.reset(seed=0), team.reset(seed=0)
    for _ in range(20):
        actions = random_actions(own, rng)
        observations, rewards, _, _, infos = own.step(actions)
        assert np.array_equal(observations["uav_0"], team.step(actions)[0]["uav_0"])
        view = own.view()
        without = [
            naive.coverage(view.users_xy, np.delete(view.uavs_xy, k, 0), 1800, 10 * ratio) for k in range(10)
        ]
        np.testing.assert_allclose(
            [*rewards.values()], 5 * (infos["uav_0"]["coverage"] - np.array(without)), atol=1e-9
        )


def test_credit_for_carrying():
    paths = [[(0, 0, 80), (100, 2000, 80)], (7000, 7000)]
    weights = {"reward__per_agent": True, "reward__coverage": 0, "reward__delivery": 1, "reward__carrying": 1}
    env = staged([(300, 0), (900, 0)], paths, [(1, 0, 1, 1000)], duration_s=60, dtn__ttl_s=100, **weights)
    env.reset(seed=0)
    rewards = np.array([[*env.step(dict.fromkeys(env.agents, (0, 0)))[1].values()] for _ in range(6)])
    # Two UAVs, and a sixth of a message expected in each step.
    np.testing.assert_allclose(
        rewards / 12, [(0, 0), (1, 0), (0, 0), (0, 0), (1 - 0.411, 0), (0, 0)], atol=1e-9
    )


def test_action_repeat_adds_up_single_steps():
    held, plain = (uav_env.parallel_env("tiny", {"action.repeat": repeat}) for repeat in (7, 1))
    rng, decisions = np.random.default_rng(0), 0
    held.reset(seed=0), plain.reset(seed=0)
    while held.agents:
        actions = random_actions(held, rng)
        observations, rewards, *_ = held.step(actions)
        steps = [plain.step(actions) for _ in range(7) if plain.agents]
        assert np.array_equal(observations["uav_1"], steps[-1][0]["uav_1"])
        assert rewards["uav_0"] == pytest.approx(sum(step[1]["uav_0"] for step in steps))
        decisions += 1
    assert (decisions, held.result()) == (18, plain.result())


def test_observations_turn_with_the_map():
    rng = np.random.default_rng(0)
    users, starts = rng.random((64, 2)) * 8000, rng.uniform(1000, 7000, (5, 2))

    def observed(turn):
        places = [(points - 4000) @ turn.T + 4000 for points in (users, starts, starts + np.array([90, 30]))]
        env = staged(list(places[0]), [[(0, *a), (10, *b)] for a, b in zip(*places[1:])])
        env.reset(seed=0)
        return np.array([*env.step(dict.fromkeys(env.agents, (0, 0)))[0].values()])

    for turn, matrix in symmetries(LAYOUT):
        np.testing.assert_allclose(observed(turn), observed(np.eye(2)) @ matrix.T, atol=1e-5)


def test_the_shipped_model_is_small_and_needs_no_torch():
    assert SHIPPED.stat().st_size < 10**6
    code = """
import sys, uav_env
from uav_env import policies
env = uav_env.parallel_env(overrides={"duration_s": 3000, "users.count": 150, "uavs.count": 14})
print(*(uav_env.run_episode(env, policies.make(name)).coverage for name in ("ppo", "rwp")), "torch" in sys.modules)
"""
    learned, aimless, has_torch = python(code).split()
    assert float(learned) > float(aimless) + 0.25
    assert has_torch == "False"


@pytest.mark.slow
def test_the_shipped_model_beats_the_planner(shared):
    files = sorted((shared / "traces/paper").glob("*_0[12].movements.gz"))
    envs = [uav_env.parallel_env(overrides={"users.trace": file}) for file in files]
    scores = {
        name: np.mean([episode(env, name).finish().score for env in envs])
        for name in ("ppo", "tsp", "binary")
    }
    assert scores["ppo"] > max(scores["tsp"], scores["binary"])


def test_a_model_is_a_policy_like_any_other(cli):
    rows = [
        json.loads(cli("run", "--scenario", "tiny", "--policy", name, "--json")) for name in ("ppo", SHIPPED)
    ]
    assert rows[0] | {"policy": ""} == rows[1] | {"policy": ""}


class Payload:
    def __reduce__(self):
        return Path.touch, (Path("ran"),)


def test_bad_models_are_named_and_never_run(cli):
    model = Model.from_bytes(SHIPPED.read_bytes(), "ppo")
    replace(model, observation_version=7).save(Path("other.npz"))
    replace(model, blocks=[*model.blocks, "sonar"]).save(Path("more.npz"))
    replace(model, layers=model.layers[:-1]).save(Path("headless.npz"))
    Path("cut.npz").write_bytes(SHIPPED.read_bytes()[:5000])
    Path("sb3.zip").write_bytes(pickle.dumps(Payload()))
    model.save(Path("sly.npz"))
    with zipfile.ZipFile("sly.npz", "a") as archive, archive.open("extra.npy", "w") as member:
        np.save(member, np.array([Payload()], object))
    causes = {
        "other.npz": "observation version 7",
        "more.npz": "sonar",
        "sb3.zip": "trust=true",
        "gone.npz": "cannot read",
    }
    for name, cause in (causes | dict.fromkeys(["cut.npz", "headless.npz", "sly.npz"], "damaged")).items():
        assert cause in cli("run", "--scenario", "tiny", "--policy", name, status=2)
    assert not Path("ran").exists()


def test_training_without_the_extra_says_what_to_install(cli, monkeypatch):
    monkeypatch.setattr("uav_env.imports.extras.find_spec", lambda name: None)
    assert "[train]" in cli("train", "--out", "out", status=2)
