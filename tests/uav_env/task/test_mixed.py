"""Groups, fleets and kinds of traffic, in cases that can be worked out by hand."""

import copy

import gymnasium
import numpy as np
import ot
import pytest
from helpers import episode, staged
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import uav_env
from uav_env.coverage import covered_fraction, quality_of_service


def fixed(*positions, **more):
    return {"model": "fixed", "positions_m": list(positions), **more}


def run(policy="none", seed=0, **values):
    return episode(
        uav_env.parallel_env(overrides={"duration_s": 100, "area_m": 2000} | values), policy, seed
    ).finish()


@given(st.integers(0, 10**6), st.floats(0.2, 3))
def test_coverage_with_unlike_demands_shares_and_ranges_equals_pots(seed, ratio):
    rng = np.random.default_rng(seed)
    users, uavs = rng.random((rng.integers(1, 40), 2)) * 3000, rng.random((rng.integers(1, 8), 2)) * 3000
    demand, share = rng.choice([0, 0.1, 1, np.pi, 40], len(users)), rng.choice([0, 1, 2.5], len(uavs))
    demand[0], share[0], ranges_m = 0.7, 1 / 3, rng.uniform(100, 1500, len(uavs))
    capacity, reach = ratio * demand.sum() * share / share.sum(), cdist(users, uavs) / ranges_m
    for ours, costs in ((covered_fraction, 1.0 * (reach > 1)), (quality_of_service, np.minimum(reach, 1))):
        padded = np.pad(costs, ((0, 1), (0, 1)))
        padded[:-1, -1] = 1
        lost = ot.emd2(np.r_[demand, capacity.sum()], np.r_[capacity, demand.sum()], padded)
        assert ours(users, uavs, ranges_m, ratio, demand, share) == pytest.approx(
            1 - lost / demand.sum(), abs=1e-9
        )


def test_a_contact_needs_the_smaller_range_and_runs_at_the_slower_speed():
    def result(far_m):
        groups = {
            "a": fixed([0, 0], dtn={"range_m": 60, "bytes_per_s": 10_000}),
            "b": fixed([far_m, 0], dtn={"range_m": 400}),
        }
        return run(groups=groups, traffic={"calls": {"from": "b", "to": "a"}})

    assert (result(61).delivered, result(59).ttd_mean_s) == (0, 2.5)


def test_any_all_and_weights():
    groups = {"base": fixed([0, 0]), "people": fixed([50, 0], [140, 0], [900, 0], [1500, 0])}
    common = {"from": "base", "to": "people", "ttl_s": 100}
    traffic = {
        "help": common | {"deliver": "any", "weight": 3, "interval_s": 30},
        "alert": common | {"deliver": "all", "start_s": 42, "end_s": 55},
    }
    result = run(groups=groups, traffic=traffic)
    assert result.by_traffic["help"] == pytest.approx(
        {"created": 3, "p_deliver": 1, "timeliness": 0.999, "ttd_mean_s": 0.1}
    )
    # The first person hands the alert on to the second, but keeps no call for help.
    alert = result.by_traffic["alert"]
    assert (alert["created"], alert["p_deliver"], result.relayed, result.delivered) == (1, 0.5, 5, 3.5)
    assert alert["timeliness"] == pytest.approx(0.5 * (1 - alert["ttd_mean_s"] / 100))
    assert result.timeliness == pytest.approx((9 * 0.999 + alert["timeliness"]) / 10)
    assert result.overhead == 0
    assert result.messages["created_s"].tolist() == [30, 52, 60, 90]
    assert (result.by_group["base"]["created"], result.by_group["people"]["p_deliver"]) == (4, None)


def test_demand_shares_and_fairness():
    groups = {
        "near": fixed([900, 900], demand=3),
        "far": fixed([1e5, 1e5]),
        "stations": fixed([0, 0], [10, 0], demand=0),
    }
    fleets = {"cells": {"count": 1, "cell": {"range_m": 2e5}}, "ferries": {"count": 3, "cell": {"share": 0}}}
    whole = run("idle", area_m=1e5, groups=groups, fleets=fleets, cell={"capacity_ratio": 1})
    assert (whole.coverage, whole.fairness, whole.by_group["stations"]["coverage"]) == (1, 1, None)
    short = run("idle", area_m=1e5, groups=groups, fleets=fleets, cell={"capacity_ratio": 0.75})
    shares = np.array([short.by_group[name]["coverage"] for name in ("near", "far")])
    assert short.coverage == pytest.approx(0.75) == shares @ [0.75, 0.25]
    assert short.fairness == pytest.approx(shares.sum() ** 2 / 2 / (shares @ shares))


def test_each_fleet_has_its_speed_and_fails_at_its_rate():
    fleets = {
        "slow": {"count": 200, "speed_m_s": 1},
        "frail": {"count": 400, "speed_m_s": 3, "mean_failure_s": 100},
    }
    env = uav_env.parallel_env("tiny", {"fleets": fleets, "area_m": 1e6, "duration_s": 100})
    env.reset(seed=0)
    before = env.view().uavs_xy
    while env.agents:
        observations = env.step(dict.fromkeys(env.agents, (0, 1)))[0]
    flown_m, flying = (env.view().uavs_xy - before)[:, 1], env.view().airborne
    assert flying[:200].all() and flying[200:].mean() == pytest.approx(np.exp(-1), abs=0.07)
    np.testing.assert_allclose(flown_m[flying], np.repeat([100, 300], [200, 400])[flying])
    assert flown_m[~flying].min() == pytest.approx(30) and env.result().failures == (~flying).sum()
    assert np.array_equal([seen[-1] for seen in observations.values()], ~flying)


def test_relief_is_the_same_in_every_interface_and_its_mean_reward_is_its_score():
    values = {"duration_s": 6000}
    env, batch = uav_env.parallel_env("relief", values), uav_env.SwarmBatch(3, "relief", values, threads=2)
    central = gymnasium.make("uav_env:UavSwarm-v0", scenario="relief", overrides=values)
    env.reset(seed=1), batch.reset(0), central.reset(seed=1)
    rng, total = np.random.default_rng(0), 0
    for step in range(599):
        if step % 30 == 0:
            actions, env = rng.uniform(-1, 1, (3, batch.num_agents, 2)), copy.deepcopy(env)
        seen, rewards, *_ = env.step(dict(zip(env.agents, actions[1])))
        assert all(env.observation_space(agent).contains(one) for agent, one in seen.items())
        assert np.array_equal(batch.step(actions)[0][1], list(seen.values()))
        assert central.step(actions[1].ravel())[1] == rewards["uav_0"]
        total += rewards["uav_0"]
    assert env.state_space.contains(env.state())
    assert env.result() == batch.result(1) == central.result()
    assert total / 599 == pytest.approx(env.result().score, abs=0.01)


@pytest.mark.parametrize(("router", "share"), [("direct", 0.25), ("spray-and-wait", 0.5), ("epidemic", 1)])
def test_a_recipient_passes_a_message_for_all_on_only_as_its_router_would(router, share):
    groups = {"base": fixed([0, 0]), "people": fixed([90, 0], [180, 0], [270, 0], [360, 0])}
    traffic = {"alert": {"from": "base", "to": "people", "deliver": "all"}}
    result = run(groups=groups, traffic=traffic, dtn={"router": router})
    assert (result.p_deliver, result.overhead) == (share, 0)


def test_the_mean_reward_is_the_score_when_senders_are_absent():
    leaves = [(0, 100, 100), (245, 100, 100), (245, np.nan, np.nan)]
    env = staged([leaves, (150, 100)], [(100, 100)], duration_s=1000, area_m=2000)
    env.reset(seed=0)
    rewards = [env.step({"uav_0": (0, 0)})[1]["uav_0"] for _ in range(100)]
    assert env.result().created == 24
    assert np.mean(rewards) == pytest.approx(
        env.result().score, abs=0.006
    )  # 99 messages are planned in 100 steps


@pytest.mark.parametrize("knowledge", ["own", "shared"])
def test_a_fleet_without_a_sensing_range_senses_as_far_as_its_cell(knowledge):
    fleets = {
        "plain": {"count": 1, "cell": {"range_m": 5000, "share": 0}},
        "keen": {"count": 1, "sensing_range_m": 1},
    }
    env = uav_env.parallel_env(
        "tiny", {"fleets": fleets, "uavs.knowledge": knowledge, "uavs.mesh_range_m": 0}
    )
    env.reset(seed=0)
    assert not np.isnan(env.view().of(0).users_xy).any()


def test_a_uav_that_is_absent_from_its_path_neither_covers_nor_relays():
    path = [(0, 0, 0), (35, 0, 0), (35, np.nan, np.nan), (65, np.nan, np.nan), (65, 20, 0), (100, 20, 0)]
    env = staged([(90, 0), (0, 90)], [path], [(45, 0, 1, 100)], duration_s=100, area_m=2000)
    run, flying = episode(env), []
    for _ in run:
        flying.append(env.view().airborne[0])
        assert env.observation_space("uav_0").contains(run._observations[0])
    result = env.result()
    assert flying == [True] * 3 + [False] * 3 + [True] * 4
    assert (result.coverage, result.distance_km) == (np.mean(flying), 0)
    assert 70 < result.messages["delivered_s"][0] < 71
