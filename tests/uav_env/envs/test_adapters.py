"""What training libraries rely on beyond the conformance tests: infos, options, limits and wrappers."""

import gymnasium
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode
from helpers import staged
from pettingzoo.utils import BaseParallelWrapper, BaseWrapper, aec_to_parallel

import uav_env
from uav_env import policies
from uav_env.task.actions import MOVES

pytestmark = pytest.mark.filterwarnings("error")

ID, SHORT = "uav_env:UavSwarm-v0", {"duration_s": 70}
KEYS = {"coverage", "seed", "reward_coverage", "reward_delivery", "reward_distance", "alive"}


def kinds(info):
    return [
        (key, type(value), np.asarray(value).dtype, np.shape(value))
        for key, value in info.items()
        if "final_" not in key
    ]


def test_single_worlds_give_one_kind_of_info():
    parallel, aec = uav_env.parallel_env("tiny", SHORT), uav_env.env("tiny", SHORT)
    central = gymnasium.make(ID, scenario="tiny", overrides=SHORT)
    infos = [*parallel.reset(seed=2)[1].values(), central.reset(seed=2)[1]]
    assert infos[0].keys() == KEYS and infos[0]["reward_coverage"] == 0
    while parallel.agents:
        infos += [
            *parallel.step(dict.fromkeys(parallel.agents, (1, 0)))[4].values(),
            central.step([0] * 4)[4],
        ]
    aec.reset(seed=2)
    for _ in aec.agent_iter():
        *_, truncated, info = aec.last()
        infos.append(info)
        aec.step(None if truncated else (0, 0))
    for info in infos:  # one controller has an entry for each UAV
        assert np.all(info.pop("alive", True))
    assert all(kinds(info) == kinds(infos[0]) and info["seed"] == 2 for info in infos)
    assert aec.result() == central.result()
    assert aec.view().time_s == central.view().time_s == 70


@pytest.mark.parametrize("mode", [None, AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_batches_give_one_kind_of_info(mode):
    env = uav_env.SwarmBatch(3, "tiny", SHORT)
    if mode:
        env = gymnasium.make_vec(ID, 3, scenario="tiny", overrides=SHORT, autoreset_mode=mode)
    first = env.reset(seed=0)[1]
    assert first.keys() >= KEYS
    for _ in range(16):
        assert kinds(env.step(np.zeros((3, 4)))[4]) == kinds(first)


@pytest.mark.parametrize("limit", [1, 3, 9])
@pytest.mark.parametrize("mode", AutoresetMode)
def test_limits_and_options_act_as_in_gymnasiums_own_batch(mode, limit):
    common = {"scenario": "tiny", "overrides": SHORT | {"action.repeat": 2}, "max_episode_steps": limit}
    both = (
        gymnasium.make_vec(ID, 2, autoreset_mode=mode, **common),
        gymnasium.make_vec(ID, 2, "sync", {"autoreset_mode": mode}, **common),
    )
    ours, theirs = (env.reset(seed=0, options={"grounded": True}) for env in both)
    assert np.array_equal(ours[0], theirs[0]) and not ours[1]["coverage"].any()
    for _ in range(10):
        ours, theirs = (env.step(np.ones((2, 4))) for env in both)
        assert all(np.array_equal(a, b) for a, b in zip(ours[:4], theirs[:4]))
        assert all(np.array_equal(ours[4][key], theirs[4][key]) for key in ("seed", "coverage", "_seed"))
        if mode == AutoresetMode.DISABLED and ours[3].any():
            assert np.array_equal(*(env.reset(options={"reset_mask": ours[3].copy()})[0] for env in both))


def test_each_world_takes_its_own_options():
    batch = uav_env.SwarmBatch(3, "tiny")
    batch.reset(seed=0, options=[{"grounded": True}, None, {"qos": True}])
    info = batch.step(np.ones((3, 2, 2)))[4]
    assert info["seed"].tolist() == [0, 1, 2]
    assert [(batch.result(k).distance_km > 0, batch.result(k).qos is None) for k in range(3)] == [
        (False, True),
        (True, True),
        (True, False),
    ]
    with pytest.warns(UserWarning, match="did you mean 'grounded'"):
        batch.reset(options={"gruonded": True})
    with pytest.raises(uav_env.InputError, match="max_episode_steps"):
        gymnasium.make_vec(ID, 2, max_episode_steps=0)


@pytest.mark.parametrize("per_agent", [False, True])
def test_qos_on_request_is_that_of_run_episode_and_changes_nothing_else(per_agent):
    overrides = SHORT | {"action.repeat": 3, "reward.per_agent": per_agent, "cell.range_m": 5000}
    env = uav_env.parallel_env("tiny", overrides)
    expected = uav_env.run_episode(env, policies.make("idle"), seed=1)
    assert expected.qos > 0 and env.result() == expected
    env.reset(seed=1, options={"qos": True})
    while env.agents:
        env.step(dict.fromkeys(env.agents, (0, 0)))
    assert env.result() == expected
    plain, measured = (uav_env.SwarmBatch(2, "tiny", overrides, stagger=True) for _ in range(2))
    plain.reset(seed=0)
    measured.reset(seed=0, options={"qos": True})
    for step in range(5):
        ours, theirs = (batch.step(np.full((2, 2, 2), float(step > 1))) for batch in (measured, plain))
        assert np.array_equal(ours[0], theirs[0])
        np.testing.assert_allclose(ours[1], theirs[1], atol=1e-12)
        assert all(np.allclose(ours[4][key], theirs[4][key]) for key in KEYS)
        if step == 1:
            assert ours[4]["final_result"][1] == expected
    assert measured.result(0).qos > 0


def test_qos_leaves_out_steps_with_nobody_present():
    def result(until_s, policy):
        users = [[(0, 500, 0), (until_s, 500, 0), (until_s + 1, np.nan, np.nan)]] * 2
        return uav_env.run_episode(staged(users, [(0, 0)], duration_s=300), policies.make(policy))

    assert result(30, "idle").qos == pytest.approx(result(300, "idle").qos) == pytest.approx(0.5)
    assert result(300, "none").qos == 0
    assert result(2, "idle").qos is None


def test_run_episode_refuses_what_it_would_bypass():
    class Windy(type(uav_env.parallel_env("tiny"))):
        def step(self, actions):
            return super().step(dict.fromkeys(actions, (1, 0)))

    for name, env in {
        "TimeLimit": gymnasium.make(ID, scenario="tiny", max_episode_steps=3),
        "NormalizeObservation": gymnasium.wrappers.NormalizeObservation(gymnasium.make(ID, scenario="tiny")),
        "BaseParallelWrapper": BaseParallelWrapper(uav_env.parallel_env("tiny")),
        "BaseWrapper": BaseWrapper(uav_env.env("tiny")),
        "Windy.step": Windy("tiny"),
    }.items():
        with pytest.raises(uav_env.InputError, match=f"bypass.* {name};"):
            uav_env.run_episode(env, policies.make("idle"))
    plain, converted = uav_env.parallel_env("tiny", SHORT), aec_to_parallel(uav_env.env("tiny", SHORT))
    assert uav_env.run_episode(converted, policies.make("rwp")) == uav_env.run_episode(
        plain, policies.make("rwp")
    )


class Constant:
    def __init__(self, answer):
        self.answer = answer

    def reset(self, scenario, seed):
        pass

    def act(self, observations, view):
        return self.answer


@pytest.mark.parametrize("uavs", [1, 2, 3])
def test_a_policy_may_answer_with_the_indices_of_moves(uavs):
    env = uav_env.parallel_env("tiny", SHORT | {"action.kind": "discrete", "uavs.count": uavs})
    moves = np.array([1, 4, 7])[:uavs]
    uav_env.run_episode(env, Constant(MOVES[moves]))
    expected = env.view().uavs_xy
    for answer in (moves, moves.tolist(), moves[:, None]):
        uav_env.run_episode(env, Constant(answer))
        assert np.array_equal(env.view().uavs_xy, expected)
    with pytest.raises(uav_env.InputError, match="0 to 8"):
        uav_env.run_episode(env, Constant([9] * uavs))
