"""The libraries' own conformance tests, and the faults that users of such environments report."""

import copy
import pickle
from functools import partial

import gymnasium
import numpy as np
import pettingzoo
import pytest
from gymnasium.utils.env_checker import check_env
from helpers import python, random_actions
from pettingzoo import test as conformance

import uav_env
from uav_env import policies
from uav_env.config.scenario import NAMED_SCENARIOS

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("scenario", NAMED_SCENARIOS)
def test_conformance(scenario):
    small = uav_env.load_scenario(scenario).uavs.count < 100
    parallel, aec = partial(uav_env.parallel_env, scenario), partial(uav_env.env, scenario)
    conformance.parallel_api_test(parallel(), num_cycles=130 if small else 2)
    conformance.api_test(aec(), num_cycles=130 if small else 1)
    # This one takes a step for each agent in each cycle, so a large swarm would fly its whole episode.
    conformance.parallel_seed_test(partial(parallel, None if small else {"duration_s": 200}), num_cycles=20)
    conformance.seed_test(aec, num_cycles=20 if small else 2)
    conformance.state_test(aec(), parallel())
    conformance.render_test(aec)
    check_env(gymnasium.make("uav_env:UavSwarm-v0", scenario=scenario).unwrapped)


def test_conformance_with_discrete_actions():
    overrides = {"action.kind": "discrete"}
    conformance.parallel_api_test(uav_env.parallel_env("tiny", overrides), num_cycles=130)
    conformance.api_test(uav_env.env("tiny", overrides), num_cycles=130)
    check_env(gymnasium.make("uav_env:UavSwarm-v0", scenario="tiny", overrides=overrides).unwrapped)


@pytest.mark.skipif(not hasattr(pettingzoo, "make"), reason="this PettingZoo has no registry")
def test_pettingzoo_registry():
    assert pettingzoo.make("parallel", "uav_env/uav_swarm-v0", scenario="tiny").possible_agents == [
        "uav_0",
        "uav_1",
    ]
    assert isinstance(pettingzoo.make("aec", "uav_env/uav_swarm-v0"), pettingzoo.AECEnv)


def test_every_way_in_gives_the_same_episode():
    expected = uav_env.run_episode(uav_env.parallel_env("tiny"), policies.make("rwp"), seed=4)
    central = gymnasium.make("uav_env:UavSwarm-v0", scenario="tiny")
    assert uav_env.run_episode(central, policies.make("rwp"), seed=4) == expected
    assert uav_env.run_episode(uav_env.env("tiny"), policies.make("rwp"), seed=4) == expected
    policy, (observations, _), truncated = policies.make("rwp"), central.reset(seed=4), False
    policy.reset(central.unwrapped.scenario, 4)
    while not truncated:
        observations, _, _, truncated, _ = central.step(policy.act(observations.reshape(2, -1), None).ravel())
    assert central.unwrapped.result().metrics() == expected.metrics() | {"qos": None}


def test_reset_without_a_seed_starts_the_next_episode():
    def starts():
        env = uav_env.parallel_env("tiny")
        return [env.reset(seed=seed)[0]["uav_0"].tobytes() for seed in (5, None, None)]

    assert len(set(starts())) == 3
    assert starts() == starts()


def test_the_time_limit_truncates():
    env = uav_env.parallel_env("tiny", {"duration_s": 20})
    env.reset(seed=0)
    actions = dict.fromkeys(env.agents, (0, 0))
    assert not any(env.step(actions)[3].values())
    observations, _, terminated, truncated, _ = env.step(actions)
    assert (len(observations), any(terminated.values()), all(truncated.values()), env.agents) == (
        2,
        False,
        True,
        [],
    )
    with pytest.raises(uav_env.InputError, match="reset"):
        env.step(actions)


def test_a_step_leaves_earlier_results_and_the_actions_alone():
    env = gymnasium.make("uav_env:UavSwarm-v0", scenario="tiny")
    first, _ = env.reset(seed=0)
    kept, action = first.copy(), np.ones(4)
    env.step(action)
    assert np.array_equal(first, kept)
    assert (action == 1).all()


@pytest.mark.parametrize(
    "action", [[3, 4], (0.6, 0.8), np.array([0.6, 0.8]), np.array([3e30, 4e30], np.float32)]
)
def test_actions_of_any_type_are_scaled_to_top_speed(action):
    env = uav_env.parallel_env(overrides={"uavs.count": 1})
    env.reset(seed=1)
    before = env.view().uavs_xy
    env.step({"uav_0": action})
    np.testing.assert_allclose(env.view().uavs_xy - before, [(120, 160)], rtol=1e-6)


@pytest.mark.parametrize(
    ("actions", "cause"),
    [
        ({"uav_0": (0, 0), "uav_1": (np.nan, 0)}, "uav_1.*NaN"),
        ({"uav_0": (0, 0)}, "no action for uav_1"),
        ({"uav_0": (0, 0), "uav_1": (0, 0), "uav_2": (0, 0)}, "unknown agent 'uav_2'"),
        ({"uav_0": (0, 0, 0), "uav_1": (0, 0)}, "uav_0.*Box"),
        ({"uav_0": 0, "uav_1": 1}, "uav_0.*Box"),
        ({"uav_0": (0, 0), "uav_1": None}, "uav_1"),
        (np.zeros((2, 2)), "dict"),
    ],
)
def test_bad_actions_are_named_and_change_nothing(actions, cause):
    env = uav_env.parallel_env("tiny")
    env.reset(seed=0)
    with pytest.raises(uav_env.InputError, match=cause):
        env.step(actions)
    assert env.view().time_s == 0


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_in_mid_episode_goes_on_alike_and_apart(clone):
    env, rng = uav_env.parallel_env("paper-smooth", render_mode="rgb_array"), np.random.default_rng(0)
    env.reset(seed=0)
    for _ in range(50):
        env.step(random_actions(env, rng))
    frame, twin = env.render(), clone(env)
    plan = [random_actions(env, rng) for _ in range(50)]
    ours = [env.step(actions)[0]["uav_3"] for actions in plan]
    assert np.array_equal(twin.render(), frame)
    assert np.array_equal(ours, [twin.step(actions)[0]["uav_3"] for actions in plan])
    assert twin.result() == env.result()


def test_render_mode_survives_wrappers():
    central = gymnasium.make("uav_env:UavSwarm-v0", scenario="tiny", render_mode="rgb_array")
    for env in (central, uav_env.env("tiny", render_mode="rgb_array")):
        env.reset(seed=0)
        assert env.render_mode == "rgb_array"
        assert env.render().shape == (640, 880, 3)


def test_nothing_heavy_is_imported_until_it_is_used(tmp_path):
    (tmp_path / "policies.py").write_text("raise SystemExit('the wrong policies')")
    code = """
import sys, uav_env
env = uav_env.parallel_env("tiny")
env.reset(seed=0)
env.step(dict.fromkeys(env.agents, (0, 0)))
print([name for name in ("torch", "ot", "ortools", "pygame", "matplotlib") if name in sys.modules])
"""
    assert python(code, cwd=tmp_path) == "[]\n"
