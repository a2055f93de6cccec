"""Heights: fixed and chosen, in contacts, separation, batteries and what is known."""

import json

import gymnasium
import numpy as np
import pytest
from helpers import episode, staged
from pettingzoo import test as conformance

import uav_env
from uav_env.flight.batteries import HOVER_W
from uav_env.network.contacts import UP

CHOSEN = {"action.altitude": True, "dtn.air_range_m": 300}


@pytest.mark.parametrize(("air_m", "begins_s"), [(None, 46.0), (200, 40.5)])
def test_a_contact_begins_where_the_slant_range_is_reached(air_m, begins_s):
    """At 60 m, a range of 100 m reaches 80 m along the ground, and one of 200 m reaches 190.8 m."""
    path = [(0, 0, 0), (100, 2000, 0)]
    env = staged(
        [(1000, 0), (5000, 5000)], [path], duration_s=100, uavs__altitude_m=60, dtn__air_range_m=air_m
    )
    run = episode(env)
    assert [tick / 10 for _ in run for tick, _, kind, *_ in run.simulator.events.tolist() if kind == UP] == [
        begins_s
    ]


@pytest.mark.parametrize("users", [20, 420])
def test_contacts_in_three_dimensions_match_dense_sampling(users):
    values = {
        "users.model": "rwp",
        "users.count": users,
        "area_m": 40 * users**0.5 * 5,
        "duration_s": 60,
        "uavs.count": 5,
    }
    env = uav_env.parallel_env(overrides=values | CHOSEN | {"dtn.air_range_m": 150, "dtn.range_m": 40})
    env.reset(seed=0)
    world, rng, links, in_air = env._simulator.world, np.random.default_rng(0), set(), 0
    first, second = np.triu_indices(users + 5, 1)
    while env.agents:
        before = np.column_stack([world.xy, world.heights])
        env.step(dict(zip(env.agents, rng.uniform(-1, 1, (5, 3)))))
        world, events = env._simulator.world, env._simulator.events.tolist()
        for tenth in range(10, 101, 10):
            while events and events[0][0] <= 10 * env.view().time_s - 100 + tenth:
                links ^= {tuple(events.pop(0)[3:])}
            xyz = before + (np.column_stack([world.xy, world.heights]) - before) * tenth / 100
            near = np.linalg.norm(xyz[first] - xyz[second], axis=1) <= np.where(second >= users, 150, 40)
            assert links == set(zip(first[near].tolist(), second[near].tolist()))
            in_air += (second[near] >= users).sum()
    assert in_air > 20


def test_a_climb_is_bounded_and_costs_weight_times_speed():
    env = uav_env.parallel_env("tiny", CHOSEN | {"uavs.altitude_m": 60, "uavs.battery_s": 1000})
    env.reset(seed=0)
    heights = []
    for _ in range(5):
        seen = env.step({"uav_0": [0, 0, 0.5], "uav_1": [0, 0, -9]})[0]
        heights.append(env.view().uavs_altitude_m.tolist())
    assert heights == [[75, 30], [90, 30], [105, 30], [120, 30], [120, 30]]
    np.testing.assert_allclose(
        1 - env.view().charge, (50 * HOVER_W + np.array([20 * 60, 0])) / (1000 * HOVER_W)
    )
    assert seen["uav_0"][-2:].tolist() == [0.5, 0]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["continuous", "discrete", "target"])
def test_every_interface_takes_a_height(kind):
    values = CHOSEN | {"action.kind": kind, "duration_s": 60, "action.repeat": 2}
    conformance.parallel_api_test(uav_env.parallel_env("tiny", values), num_cycles=4)
    env, batch = uav_env.parallel_env("tiny", values), uav_env.SwarmBatch(2, "tiny", values)
    central = gymnasium.make("uav_env:UavSwarm-v0", scenario="tiny", overrides=values)
    env.reset(seed=1), batch.reset(0), central.reset(seed=1)
    actions = (
        np.array([[0.3, 0, 1], [0, 1, 0.5]], np.float32)
        if kind == "continuous"
        else np.array([[1, 3], [2, 2]])
    )
    assert env.action_space("uav_0").contains(actions[0]) and central.action_space.contains(actions.ravel())
    for _ in range(2):
        seen = np.array(list(env.step(dict(zip(env.agents, actions)))[0].values()))
        assert np.array_equal(batch.step([actions, actions])[0][1], seen)
        assert np.array_equal(central.step(actions.ravel())[0], seen.ravel())
    assert env.view().uavs_altitude_m.tolist() == [120, 90]


class Answers:
    def __init__(self, answer):
        self.act = lambda observations, view: answer

    def reset(self, scenario, seed):
        pass


@pytest.mark.parametrize(
    ("kind", "answer", "heights"),
    [
        ("continuous", np.zeros((2, 2)), [30, 30]),
        ("discrete", np.zeros(2), [30, 30]),
        ("discrete", np.array([[0, 3], [0, 1]]), [120, 60]),
        ("target", np.array([[0, 0, 1.0], [0, 0, 0]]), [120, 90]),
    ],
)
def test_a_policy_chooses_a_height_or_holds_a_good_one(kind, answer, heights):
    env = uav_env.parallel_env(
        "tiny", CHOSEN | {"action.kind": kind, "uavs.altitude_m": 90, "duration_s": 60}
    )
    uav_env.run_episode(env, Answers(answer))
    assert env.view().uavs_altitude_m.tolist() == heights


@pytest.mark.parametrize(("heights", "meet"), [((30, 90), True), ((30, 60), False)])
def test_uavs_far_enough_above_each_other_need_not_part(heights, meet):
    fleets = {f"f{k}": {"count": 1, "altitude_m": height} for k, height in enumerate(heights)}
    env = uav_env.parallel_env("tiny", {"fleets": fleets, "uavs.separation_m": 45, "duration_s": 200})
    env.reset(seed=0)
    while env.agents:
        env.step(dict(zip(env.agents, env.view().toward([1000, 1000]))))
        apart_m = np.hypot(*np.diff(env.view().uavs_xy, axis=0)[0])
        assert np.hypot(apart_m, np.ptp(heights)) >= 45
    assert (apart_m < 1e-6) == meet and env.result().violations == 0


@pytest.mark.parametrize(("mesh_m", "known"), [(0, np.nan), (9000, 60)])
def test_anothers_height_is_known_only_if_it_was_told(mesh_m, known):
    values = {"uavs.knowledge": "own", "uavs.mesh_range_m": mesh_m, "uavs.sensing_range_m": 1}
    env = uav_env.parallel_env("tiny", CHOSEN | values)
    env.reset(seed=0)
    env.step({"uav_0": [0, 0, 0], "uav_1": [0, 0, 1]})
    np.testing.assert_array_equal(env.view(0).uavs_altitude_m, [30, known])


@pytest.mark.parametrize(
    "policy", ["courier", "courier-2", "dispatcher", "scout", "oldest-first", "ferry-routes"]
)
def test_planners_come_near_enough_for_their_height(policy):
    """From 95 m, a link of 100 m reaches only 31 m along the ground."""
    env = uav_env.parallel_env("tiny", {"uavs.altitude_m": 95, "duration_s": 900})
    alone = episode(env, "none").finish().p_deliver
    assert episode(env, policy).finish().p_deliver > alone + 0.1


@pytest.mark.parametrize(
    ("values", "key"),
    [
        ({"uavs.altitude_m": -1}, "uavs.altitude_m"),
        (CHOSEN | {"uavs.altitude_m": 121}, "uavs.altitude_m is 121"),
        (CHOSEN | {"fleets.a": {"count": 1, "min_altitude_m": 130}}, "fleets.a.min_altitude_m is 130"),
    ],
)
def test_a_height_outside_its_bounds_is_named(values, key):
    with pytest.raises(uav_env.InputError, match=key):
        uav_env.load_scenario("tiny", values)


def test_uavs_that_can_meet_nobody_get_a_warning():
    with pytest.warns(UserWarning, match="never meet anyone .* dtn.air_range_m"):
        uav_env.load_scenario("tiny", {"uavs.altitude_m": 100})


@pytest.mark.parametrize(("altitude_m", "holds"), [(60, False), (90, True)])
def test_a_zone_holds_if_it_begins_below_the_uavs(altitude_m, holds, tmp_path):
    def zone(west, lower):
        ring = [[west, 60], [west + 0.002, 60], [west + 0.002, 60.001], [west, 60.001], [west, 60]]
        layer = {"lower": lower, "lowerReference": "AGL", "upper": 500, "upperReference": "AGL", "uom": "m"}
        return {
            "type": "Feature",
            "properties": {},
            "geometry": {"type": "Polygon", "coordinates": [ring], "layer": layer},
        }

    path = tmp_path / "zones.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": [zone(25, 0), zone(25.005, 80)]}))
    env = uav_env.parallel_env("tiny", {"zones.file": path, "uavs.altitude_m": altitude_m})
    env.reset(seed=0)
    assert env.view().zones.count == 1 + holds
