"""Capacity, masts, failures at a set time, calls over cells and depots, in cases that can be worked out by hand."""

import copy

import numpy as np
import pytest
from helpers import episode
from scipy.spatial.distance import pdist

import uav_env
from uav_env.render import picture
from uav_env.viewer.journey import FollowedMessage
from uav_env.viewer.recording import Recording

FAR = {
    "depots.positions_m": [[9000, 9000]],
    "uavs.start": "depot",
    "uavs.count": 1,
}  # an idle UAV that serves nobody
LINKS = ["one", "ideal", "wifi"]


def fixed(*positions, **more):
    return {"positions_m": list(positions), **more}


def made(**values):
    return uav_env.parallel_env(overrides={"duration_s": 100, "area_m": 10_000} | values)


def mast(*positions, **cell):
    return fixed(*positions, demand=0, cell={"range_m": 1000, "capacity": 99} | cell)


@pytest.mark.parametrize(("uavs", "coverage"), [(1, 0.25), (3, 0.75), (5, 1)])
def test_each_further_uav_adds_capacity(uavs, coverage):
    fleets = {"cells": {"count": uavs}, "ferries": {"count": 2, "cell": {"share": 0}}}
    env = made(**{"users.count": 10, "cell": {"capacity": 2.5, "range_m": 2e4}, "fleets": fleets})
    assert episode(env).finish().coverage == pytest.approx(coverage)
    assert env.view().uavs_capacity.tolist() == [2.5] * uavs + [0, 0]


@pytest.mark.parametrize("cell", [{"model": "disc", "capacity": 3}, {"model": "radio"}])
@pytest.mark.parametrize("knowledge", ["shared", "own"])
def test_a_mast_serves_until_it_fails(cell, knowledge, tmp_path):
    people = fixed([100, 0], [0, 200], [300, 300], [400, 0])
    groups = {"mast": fixed([0, 0], demand=0, cell={}, fails_at_s=35), "people": people}
    env = made(groups=groups, cell=cell, **{"uavs.knowledge": knowledge, "uavs.count": 1})
    result = episode(env, "none").finish()
    assert result.coverage == pytest.approx(0.3 * (0.75 if "capacity" in cell else 1))
    assert (result.coverage_p05, len(env.possible_agents)) == (0, 1)
    Recording.of(episode(env, "hover"), "").save(tmp_path / "a.rec")
    recording = Recording.load(tmp_path / "a.rec")
    assert [recording.scene(step).now.marked("struck", 5)[0] for step in (3, 4)] == [False, True]
    assert not np.array_equal(
        picture.picture(recording.scene(3))[:, :600], picture.picture(recording.scene(4))[:, :600]
    )


def test_what_has_failed_relays_nothing():
    groups = {"a": fixed([0, 0]), "relay": fixed([90, 0], fails_at_s=50), "b": fixed([180, 0])}
    env = made(
        groups=groups,
        traffic={"calls": {"from": "a", "to": "b"}},
        fleets={"f": {"count": 2, "fails_at_s": 0}},
    )
    result = episode(env).finish()
    assert (result.delivered, result.failures, result.coverage) == (4, 2, 0)


def test_the_fifth_percentile_is_that_of_the_steps():
    env = uav_env.parallel_env("tiny")
    steps = [world.progress[0]["coverage"] for world in episode(env, "rwp")]
    assert env.result().coverage_p05 == np.percentile(steps, 5) < env.result().coverage


def calls(groups, link="one", **more):
    traffic = {
        "help": {"from": "people", "to": "base", "over_cells": True},
        "chat": {"from": "people", "to": "base"},
    }
    return made(groups=groups, traffic=traffic, **FAR | {"dtn.link": link} | more)


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("model", ["disc", "radio"])
def test_one_cell_connects_a_caller_and_the_base_within_a_step(link, model):
    cell = {"range_m": 1000, "capacity": 9} if model == "disc" else {}
    groups = {
        "people": fixed([0, 0]),
        "mast": fixed([300, 0], demand=0, cell=cell),
        "base": fixed([600, 0], demand=0),
    }
    env = calls(groups, link, **{"cell.model": model, "dtn.air_range_m": 300})
    recording = Recording.of(episode(env), "")
    assert [hop[1:] for hop in FollowedMessage(recording, 0).hops] == [[0, 1], [1, 2]]
    by_traffic = env.result().by_traffic
    assert (
        by_traffic["help"]["p_deliver"],
        by_traffic["help"]["ttd_mean_s"],
        by_traffic["chat"]["p_deliver"],
    ) == (1, 0, 0)


def test_cells_are_not_wired_to_each_other():
    groups = {"people": fixed([0, 0]), "masts": mast([900, 0], [1800, 0]), "base": fixed([2700, 0], demand=0)}
    assert episode(calls(groups)).finish().delivered == 0


@pytest.mark.parametrize("link", LINKS)
def test_a_uav_carries_calls_from_its_cell_to_the_base(link):
    groups = {"people": fixed([9030, 8500]), "base": fixed([9030, 7100], demand=0)}
    env = calls(groups, link, **{"cell.range_m": 600, "dtn.range_m": 1})
    env.reset(seed=0)
    while env.agents:
        env = copy.deepcopy(env)
        env.step({"uav_0": (0, -1)})
    # It serves the caller until 50 s, and the base from 70 s.
    assert env.result().messages["delivered_s"][:10:2].tolist() == [70] * 5 and env.result().delivered == 5


@pytest.mark.parametrize("link", ["one", "wifi"])
def test_a_call_that_overtakes_its_slow_transfer_arrives_once(link):
    groups = {"people": fixed([0, 0]), "mast": mast([50, 0]), "base": fixed([90, 0], demand=0)}
    env = calls(groups, link, **{"dtn.bytes_per_s": 2000, "traffic.help.interval_s": 7})
    for world in episode(env):
        assert np.array_equal(env.view().holds @ env.view().message_bytes, world.network.nodes["used_bytes"])
    help_ = env.result().by_traffic["help"]
    assert help_["p_deliver"] == 1 and help_["ttd_mean_s"] < 10


def test_no_group_calls_first_through_a_full_cell():
    crowd = fixed(*([0, 100 + k] for k in range(10)))
    groups = {"a": crowd, "b": crowd, "mast": mast([500, 0], capacity=10), "base": fixed([900, 0], demand=0)}
    traffic = {name: {"from": name, "to": "base", "over_cells": True, "interval_s": 1} for name in "ab"}
    env = made(groups=groups, traffic=traffic, **FAR | {"duration_s": 600, "dtn.router": "direct"})
    delays = [kind["ttd_mean_s"] for kind in episode(env).finish().by_traffic.values()]
    assert delays == pytest.approx([14.5, 14.5], abs=2)  # half a step, and then on average one more


def take_offs(**depots):
    """Three idle UAVs land together after 10 s, with 0.8 of their charge. Returns when each first flies again."""
    env = uav_env.parallel_env(
        "tiny", {"uavs": {"count": 3, "battery_s": 50, "start": "depot"}, "depots": depots}
    )
    env.reset(seed=0)
    assert (env.view().uavs_xy == env.view().depots_xy).all()
    flying = []
    for _ in range(40):
        env.step(dict.fromkeys(env.agents, (0, 0)))
        flying.append(env.view().airborne)
    return (10 + 10 * np.argmax(flying, axis=0)).tolist()


def test_pads_and_spares():
    assert take_offs(charge_s=475) == [110, 110, 110]
    assert take_offs(charge_s=475, pads=1) == [110, 210, 310]
    assert take_offs(charge_s=475, pads=1, spare_batteries=3, swap_s=30) == [40, 70, 100]
    # The one spare is full again at 120 s, which is too late for the second UAV and in time for the third.
    assert take_offs(charge_s=475, pads=1, spare_batteries=1, swap_s=30) == [40, 140, 170]


def test_uavs_that_keep_apart_start_around_their_depots():
    values = {
        "uavs": {"count": 30, "start": "depot", "separation_m": 20},
        "depots.positions_m": [[0, 0], [900, 900]],
    }
    env = uav_env.parallel_env("tiny", values | {"zones.circles_m": [[960, 900, 50]]})
    env.reset(seed=0)
    xy = env.view().uavs_xy
    assert pdist(xy).min() >= 20 and xy.min() >= 0 and np.hypot(*(xy - (960, 900)).T).min() > 50
    assert np.hypot(*(xy - np.tile([[0, 0], [900, 900]], (15, 1))).T).max() < 200
