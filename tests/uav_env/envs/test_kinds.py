"""Entities, images and targets, through every interface and together with the other settings."""

import copy
import json
from functools import partial

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import SyncVectorEnv
from helpers import episode, trace_of
from pettingzoo import test as conformance

import uav_env

KINDS = ["vector", "entities", "image"]
TARGETS = {"action.kind": "target", "observation.image.pixels": 8}
GONE = (np.nan, np.nan)
COMING_AND_GOING = trace_of(
    *([(0, *GONE), (9 + 20 * k, 300 * k, 900), (100 + 30 * k, 1800, 300 * k), (999, *GONE)] for k in range(6))
)
CROWDED = {
    "zones and batteries": ("town", {"uavs.battery_s": 120, "uavs.separation_m": 30}),
    "fleets that fail": ("relief", {"fleets.cells.mean_failure_s": 200}),
    "absent users": ("tiny", {"users.trace": COMING_AND_GOING, "uavs.sensing_range_m": 500}),
}


@pytest.mark.filterwarnings("error", "ignore:observation.image.pixels has no effect")
@pytest.mark.parametrize(("kind", "knowledge"), [*zip(KINDS, ["own", "shared", "own"]), ("entities", "own")])
def test_conformance(kind, knowledge):
    overrides = TARGETS | {"observation.kind": kind, "uavs.knowledge": knowledge, "duration_s": 60}
    parallel, aec = partial(uav_env.parallel_env, "tiny", overrides), partial(uav_env.env, "tiny", overrides)
    conformance.parallel_api_test(parallel(), num_cycles=8)
    conformance.api_test(aec(), num_cycles=8)
    conformance.parallel_seed_test(parallel, num_cycles=4)
    conformance.seed_test(aec, num_cycles=4)
    check_env(gymnasium.make("uav_env:UavSwarm-v0", scenario="tiny", overrides=overrides).unwrapped)


def entry(observations, *index):
    if isinstance(observations, dict):
        return {name: values[index] for name, values in observations.items()}
    return observations[index]


@pytest.mark.parametrize("knowledge", ["shared", "own"])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("case", CROWDED)
def test_a_world_of_the_batch_is_a_single_env(case, kind, knowledge):
    scenario, values = CROWDED[case]
    values = values | TARGETS | {"duration_s": 290, "action.repeat": 3}
    values |= {"observation.kind": kind, "uavs.knowledge": knowledge}
    env, batch = uav_env.parallel_env(scenario, values), uav_env.SwarmBatch(2, scenario, values, threads=2)
    (seen, infos), (together, info) = env.reset(seed=1), batch.reset(0)
    for step, actions in enumerate(np.random.default_rng(0).integers(64, size=(12, 2, batch.num_agents))):
        for uav, agent in enumerate(env.agents):
            assert env.observation_space(agent).contains(seen[agent])
            np.testing.assert_equal(entry(together, 1, uav), seen[agent])
            np.testing.assert_array_equal(info["action_mask"][1, uav], infos[agent]["action_mask"])
        env = copy.deepcopy(env) if step == 4 else env
        seen, rewards, _, _, infos = env.step(dict(zip(env.agents, actions[1])))
        together, earned, _, truncated, info = batch.step(actions)
        assert earned[1].tolist() == list(rewards.values()) and truncated[1] == (step == 9)
        if truncated[1]:
            np.testing.assert_equal(entry(info["final_obs"], 1, 0), seen["uav_0"])
            assert info["final_result"][1] == env.result() and env.result().distance_km > 0
            seen, infos = env.reset()


@pytest.mark.parametrize(("kind", "mode"), [("entities", "SameStep"), ("image", "NextStep")])
def test_the_vector_env_is_gymnasiums_own(kind, mode):
    given = {"scenario": "tiny", "overrides": TARGETS | {"observation.kind": kind, "duration_s": 30}}
    ours = gymnasium.make_vec("uav_env:UavSwarm-v0", 2, autoreset_mode=mode, **given)
    theirs = SyncVectorEnv([partial(gymnasium.make, "uav_env:UavSwarm-v0", **given)] * 2, autoreset_mode=mode)
    assert (ours.observation_space, ours.action_space) == (theirs.observation_space, theirs.action_space)
    ours.reset(seed=3), theirs.reset(seed=3)
    for actions in np.random.default_rng(0).integers(64, size=(8, 2, 2)):
        (*found, info), (*expected, their_info) = ours.step(actions), theirs.step(actions)
        np.testing.assert_equal(found, expected)
        np.testing.assert_array_equal(info["action_mask"], their_info["action_mask"])
        np.testing.assert_equal(list(info.get("final_obs", ())), list(their_info.get("final_obs", ())))


@pytest.mark.parametrize("policy", ["rwp", "hover"])
def test_the_kind_of_observation_changes_no_scripted_flight(policy):
    results = [
        episode(uav_env.parallel_env("tiny", {"observation.kind": kind, "duration_s": 300}), policy).finish()
        for kind in KINDS
    ]
    assert results[1] == results[2]
    assert results[0].metrics() == pytest.approx(results[1].metrics())  # a vector's position is a float32


def test_a_run_is_recorded_viewed_and_evaluated(cli):
    values = ("observation.kind=entities", "action.kind=target", "uavs.knowledge=own", "duration_s=100")
    run = ("--scenario", "tiny", "--policy", "hover", *(word for one in values for word in ("--set", one)))
    score = json.loads(cli("run", *run, "--record", "a.rec", "--json"))["score"]
    cli("view", "a.rec", "--video", "a.png", "--scale", 0.25)
    assert f"{score:.3f}" in cli("evaluate", *run, "--episodes", 1, "--jobs", 1, "--out", "out")


def test_images_that_would_not_fit_in_memory_are_refused():
    with pytest.raises(uav_env.InputError, match=r"need 23\.6 GB.*smaller observation"):
        uav_env.SwarmBatch(1000, overrides={"observation.kind": "image", "observation.image.pixels": 256})
