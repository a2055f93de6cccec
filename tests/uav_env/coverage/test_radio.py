import copy
import json
import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest

import uav_env
from uav_env import InputError, policies
from uav_env.config.nodes import node_table
from uav_env.coverage import radio_service
from uav_env.coverage.signal_map import sinr_db_at
from uav_env.errors import UnreadSettingWarning
from uav_env.flight.compass import DIRECTIONS
from uav_env.parts.part import make_part
from uav_env.task.observations import layout_of
from uav_env.task.observations.entities import features_of
from uav_env.task.observations.image import channels_of
from uav_env.task.observations.surroundings import PROBE_STEPS
from uav_env.task.sight import sight_of

EXAMPLE = Path(__file__).parents[3] / "examples" / "own_path_loss.py"
SURROUNDINGS = {
    "suburban": (4.88, 0.43, 0.1, 21),
    "urban": (9.61, 0.16, 1, 20),
    "dense-urban": (12.08, 0.11, 1.6, 23),
    "high-rise": (27.23, 0.08, 2.3, 34),
}
RADIO = {"cell.model": "radio", "dtn.air_range_m": 300, "duration_s": 100}
CROWD = RADIO | {"users.count": 60, "uavs.count": 5, "area_m": 5000}
MIXED = RADIO | {
    "area_m": 4000,
    "groups.people.count": 30,
    "groups.crews.count": 6,
    "groups.crews.demand": 2.5,
    "groups.posts.count": 3,
    "groups.posts.demand": 0,
    "fleets.wide.count": 2,
    "fleets.wide.cell.radio.bandwidth_hz": 2e7,
    "fleets.loud.count": 2,
    "fleets.loud.cell.radio.power_dbm": 36,
    "fleets.loud.altitude_m": 200,
    "fleets.apart.count": 1,
    "fleets.apart.cell.radio.channel": 1,
    "fleets.ferry.count": 1,
    "fleets.ferry.cell.share": 0,
}
MIXED_OPTIONS = {
    "bandwidth_hz": [2e7, 2e7, 1e7, 1e7, 1e7],
    "power_dbm": [30, 30, 36, 36, 30],
    "channel": [0, 0, 0, 0, 1],
}
MIXED_DEMAND = np.repeat([1, 2.5, 0], [30, 6, 3])


def twin(
    users, cells, demand, surroundings="suburban", power_dbm=30, bandwidth_hz=1e7, channel=0, frequency_hz=2e9
):
    """The model, one user at a time. Gives coverage, SINR in dB, cells, rates and QoS."""
    a, b, clear_db, blocked_db = SURROUNDINGS[surroundings]
    power_dbm, bandwidth_hz, channel, frequency_hz = (
        np.broadcast_to(one, len(cells)) for one in (power_dbm, bandwidth_hz, channel, frequency_hz)
    )
    sinr, cell, peak = np.zeros(len(users)), np.full(len(users), -1), np.zeros(len(users))
    for user, xy in enumerate(users):
        ground = np.hypot(*(cells[:, :2] - xy).T)
        clear = 1 / (1 + a * np.exp(-b * (np.degrees(np.arctan2(cells[:, 2], ground)) - a)))
        loss = 20 * np.log10(4 * np.pi * frequency_hz * np.hypot(ground, cells[:, 2]).clip(1) / 299_792_458)
        heard = np.nan_to_num(10 ** ((power_dbm - loss - clear * clear_db - (1 - clear) * blocked_db) / 10))
        for one in range(len(cells)):
            rivals = (
                (channel == channel[one])
                & (frequency_hz == frequency_hz[one])
                & (np.arange(len(cells)) != one)
            )
            ratio = heard[one] / (10 ** ((-174 + 9) / 10) * bandwidth_hz[one] + heard[rivals].sum())
            if ratio > sinr[user]:
                sinr[user], cell[user] = ratio, one if ratio >= 0.1 else -1
        peak[user] = bandwidth_hz[cell[user]] * min(0.6 * np.log2(1 + sinr[user]), 4.4) * (cell[user] >= 0)
    served, rates, left = np.zeros(len(users)), np.zeros(len(users)), np.ones(len(cells))
    for user in np.argsort(-sinr):
        if cell[user] >= 0 and demand[user]:
            time = min(demand[user] * 2e6 / peak[user], left[cell[user]])
            served[user], left[cell[user]] = time * peak[user] / 2e6, left[cell[user]] - time
            rates[user] = peak[user] / ((cell == cell[user]) & (demand > 0)).sum()
    present = demand[~np.isnan(users[:, 0])].sum()
    with np.errstate(divide="ignore"):
        sinr_db = np.where(np.isnan(users[:, 0]), np.nan, 10 * np.log10(sinr))
    return served.sum() / present, sinr_db, cell, rates, served @ (peak / bandwidth_hz[cell] / 4.4) / present


def cells_of(view):
    return np.column_stack([view.uavs_xy, view.uavs_altitude_m])


def started(settings, seed=0):
    env = uav_env.parallel_env("tiny", settings)
    return env, env.reset(seed=seed)[0]


def wander(env, rng):
    return env.step({agent: rng.uniform(-1, 1, env.action_space(agent).shape) for agent in env.agents})


def block(env, observation, name):
    names = [one.name for one in layout_of(env.scenario) if not one.shape for _ in range(one.size)]
    return observation[np.array(names) == name]


def test_reference_cases(shared):
    for line in (shared / "radio_cases.jsonl").read_text().splitlines():
        case = json.loads(line)
        found = radio_service(case["users_xy"], case["cells_xyz"], case["demand"], **case["options"])
        assert found.coverage == pytest.approx(case["coverage"], abs=1e-6)
        assert found.sinr_db == pytest.approx(case["sinr_db"], abs=1e-3)
        assert found.cell.tolist() == case["cell"]
        assert found.bits_per_s == pytest.approx(case["bits_per_s"], rel=1e-6)


@pytest.mark.parametrize("seed", range(24))
def test_service_equals_its_twin(seed):
    rng = np.random.default_rng(seed)
    count, side_m = rng.integers(1, 9), rng.choice([30, 2000, 20_000])
    users, cells = (
        rng.random((rng.integers(3, 70), 2)) * side_m,
        rng.random((count, 3)) * [side_m, side_m, 400],
    )
    users[1], users[2], cells[0, 2] = np.nan, cells[0, :2], cells[0, 2] * (seed % 3)
    cells[1:2] = np.nan
    demand = np.r_[1, rng.choice([0, 0.5, 1, 3], len(users) - 1)]
    options = {
        "surroundings": list(SURROUNDINGS)[seed % 4],
        "power_dbm": rng.uniform(10, 45, count),
        "bandwidth_hz": rng.choice([5e6, 2e7], count),
        "channel": rng.integers(0, 2, count),
        "frequency_hz": rng.choice([2e9, 2e9, 7e8], count),
    }
    found, (coverage, sinr_db, cell, rates, _) = (
        radio_service(users, cells, demand, **options),
        twin(users, cells, demand, **options),
    )
    assert found.coverage == pytest.approx(coverage, abs=1e-7)
    assert found.sinr_db == pytest.approx(sinr_db, abs=1e-5, nan_ok=True)
    assert found.cell.tolist() == cell.tolist()
    assert found.bits_per_s == pytest.approx(rates, rel=1e-6)


def test_shares_depend_on_no_order_of_users():
    rng = np.random.default_rng(0)
    users, demand = rng.integers(-2, 3, (80, 2)) * 500.0, rng.choice([0, 1, 2], 80)  # so that many tie
    first = radio_service(users, [[0, 0, 120]], demand).served
    assert ((first > 0) & (first < 1) & (demand > 0)).sum() > 1
    for order in (rng.permutation(80) for _ in range(10)):
        again = radio_service(users[order], [[0, 0, 120]], demand[order]).served
        assert (again * demand[order]) == pytest.approx((first * demand)[order], abs=1e-12)


def test_a_tie_goes_to_the_first_cell_and_nobody_is_no_error():
    assert radio_service([[0, 0]], [[9, 0, 50], [-9, 0, 50]], channel=[1, 0]).cell.tolist() == [0]
    assert radio_service([], [[0, 0, 50]]).coverage == 1
    assert radio_service([[0, 0]], []).coverage == 0


@pytest.mark.parametrize(
    ("cells", "options", "words"),
    [
        ([[0, 0]], {}, "cells_xyz"),
        ([[0, 0, -1]], {}, "cells_xyz"),
        ([[0, 0, 9]], {"bandwidth_hz": 0}, "bandwidth_hz"),
        ([[0, 0, 9]], {"bandwidth_hz": [0]}, "bandwidth_hz"),
        ([[0, 0, 9]], {"power_dbm": [1, 2]}, "power_dbm has 2 values"),
        ([[0, 0, 9]], {"range_m": 500}, "range_m"),
        ([[0, 0, 9]], {"demand": [-1]}, "demand"),
    ],
)
def test_bad_arguments_are_named(cells, options, words):
    with pytest.raises(InputError, match=words):
        radio_service([[0, 0]], cells, **options)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("cell.radio.bandwidth_hz", 0),
        ("cell.radio.channels", 0),
        ("cell.range_m", 1000),
        ("cell.capacity_ratio", 2),
        ("cell.qos", "snr"),
        ("cell.snr.power_dbm", 20),
        ("fleets.a.cell.range_m", 500),
        ("fleets.a.cell.share", 2),
        ("fleets.a.cell.radio.bandwidth_hz", 0),
        ("fleets.a.cell.radio.user_bits_per_s", 5),
        ("fleets.a.cell.radio.surroundings", "urban"),
    ],
)
def test_bad_settings_are_named(key, value):
    with pytest.raises(InputError, match=key):
        uav_env.load_scenario("radio", {"fleets.a.count": 1, "fleets.b.count": 1, key: value})


def test_a_named_scenario_s_discs_give_way_and_radio_settings_under_discs_warn():
    assert uav_env.load_scenario("city", RADIO).cell.model == "radio"
    with pytest.warns(UnreadSettingWarning, match="cell.radio.power_dbm"):
        uav_env.load_scenario("tiny", {"cell.radio.power_dbm": 20})


def test_an_episode_of_mixed_fleets_equals_the_twin_at_its_positions():
    env, truths = uav_env.parallel_env("tiny", MIXED), []

    class Noting:
        def reset(self, scenario, seed):
            self.rng = np.random.default_rng(0)

        def act(self, observations, view):
            truths.append(twin(view.users_xy, cells_of(view)[:5], MIXED_DEMAND, **MIXED_OPTIONS))
            assert view.server[36:].tolist() == truths[-1][2][36:].tolist()  # those without demand
            return self.rng.uniform(-1, 1, (6, 2))

    result = uav_env.run_episode(env, policy := Noting(), seed=0)
    policy.act(None, env.view())
    coverage, _, _, rates, qos = (np.mean(column, axis=0) for column in zip(*truths[1:]))
    assert (result.coverage, result.qos) == pytest.approx((coverage, qos), abs=1e-7)
    for found, users in ((vars(result), slice(36)), (result.by_group["crews"], slice(30, 36))):
        assert found["bits_per_s_mean"] == pytest.approx(rates[users].mean())
        assert found["bits_per_s_p05"] == pytest.approx(np.percentile(rates[users], 5))
    assert result.by_group["posts"]["bits_per_s_mean"] is None


def test_a_uav_s_own_reward_is_what_would_be_lost_without_it():
    env, _ = started(
        MIXED | {"area_m": 1500, "reward.per_agent": True, "reward.coverage": 1, "reward.delivery": 0}
    )
    rng, seen = np.random.default_rng(0), []
    while env.agents:
        rewards, view = list(wander(env, rng)[1].values()), env.view()
        cells = [np.where(np.arange(5)[:, None] == gone, np.nan, cells_of(view)[:5]) for gone in range(6)]
        without = np.array([twin(view.users_xy, one, MIXED_DEMAND, **MIXED_OPTIONS)[0] for one in cells])
        assert rewards == pytest.approx(6 * (without[5] - without), abs=1e-5)
        seen += rewards
    assert max(seen) > 0


def test_a_uav_that_only_interferes_is_charged_for_it():
    pair = {"groups.a.positions_m": [[1000, 1000]] * 30, "reward.per_agent": True, "area_m": 2000}
    env, _ = started(RADIO | pair)
    while env.agents:
        ways = (1000 - env.view().uavs_xy) / 200
        observations, rewards, *_ = env.step(dict(zip(env.agents, ways / np.hypot(*ways.T).clip(1)[:, None])))
    assert max(rewards.values()) < 0
    assert block(env, observations["uav_0"], "gain").min() > 0  # anywhere else would be better


@pytest.mark.parametrize("options", [{}, {"channels": 2, "power_dbm": 20}, {"surroundings": "urban"}])
def test_gains_are_near_what_a_move_would_change(options):
    pairs = []
    for seed in range(3):
        env, observations = started(CROWD | {f"cell.radio.{key}": one for key, one in options.items()}, seed)
        view = env.view()
        now = radio_service(view.users_xy, cells_of(view), **options).coverage
        for uav, agent in enumerate(env.agents):
            moves = np.concatenate([step * DIRECTIONS for step in PROBE_STEPS]) * view.uavs_cell_range_m[uav]
            for move, gain in zip(moves, block(env, observations[agent], "gain")):
                cells = cells_of(view)
                cells[uav, :2] += move
                change = 60 * (radio_service(view.users_xy, cells, **options).coverage - now)
                pairs.append((change / view.uavs_capacity[uav], gain))
    truth, seen = np.array(pairs).T
    assert np.corrcoef(truth, seen)[0, 1] > 0.9
    assert np.sqrt(np.mean((truth - seen) ** 2)) < 0.05  # of the capacity


def quality(sinr_db):
    return np.minimum(0.6 * np.log2(1 + 10 ** (sinr_db / 10)) / 4.4, 1) * (sinr_db >= -10)


@pytest.mark.parametrize("knowledge", [{}, {"uavs.sensing_range_m": 1200}, {"uavs.knowledge": "own"}])
@pytest.mark.parametrize("kind", ["vector", "entities", "image"])
def test_agents_observe_the_signal_of_what_they_know(kind, knowledge):
    env, _ = started(CROWD | knowledge | {"observation.kind": kind, "action.altitude": True})
    observations, own = wander(env, np.random.default_rng(0))[0], "uavs.knowledge" in knowledge
    checked = 0
    for uav, agent in enumerate(env.agents):
        seen, view, users = observations[agent], env.view(uav if own else None), believed_users(env, uav)
        assert env.observation_space(agent).contains(seen)
        service = radio_service(users, cells_of(view))
        offsets = (users - view.uavs_xy[uav]) / view.uavs_cell_range_m[uav]
        heights, good = view.uavs_altitude_m / (view.uavs_altitude_m + 120), quality(service.sinr_db)
        nearest, mine = np.argsort(np.hypot(*offsets.T))[0], service.cell == uav
        if not (mine.any() and np.hypot(*offsets[nearest]) < 2):
            continue
        checked += 1
        if kind == "image":
            image, pixels = dict(zip(channels_of(env.scenario), seen)), np.floor(offsets * 6 + 18)
            column, row = pixels[nearest].astype(int)
            together = (pixels == pixels[nearest]).all(axis=1)
            assert image["signal"][row, column] == pytest.approx(good[together].mean(), abs=1e-5)
            assert image["height"] == pytest.approx(heights[uav])
            assert ((image["uav_heights"] > 0) == (image["uavs"] > 0)).all()
            continue
        signal = block(env, seen if kind == "vector" else seen["self"], "signal")
        assert signal[:2] == pytest.approx([good[mine].mean(), 1 - service.served[mine].mean()], abs=1e-5)
        of_nearest = signal[2] if kind == "vector" else seen["users"][0, -1]
        assert of_nearest == pytest.approx(good[nearest], abs=1e-5)
        if kind == "entities":
            assert all(np.isclose(heights, one).any() for one in seen["uavs"][seen["uavs_mask"] > 0, -1])
    assert checked > 1


def believed_users(env, uav):
    """Where the observation of `uav` takes the users to be."""
    linked = env._simulator.linked[0]
    return sight_of(linked.belief(uav) if linked.beliefs else linked.world).users_xy.copy()


def test_discs_observe_no_signal():
    scenario = uav_env.load_scenario("tiny")
    assert "signal" not in (
        *channels_of(scenario),
        *features_of(scenario)["users"],
        *(one.name for one in layout_of(scenario)),
    )
    assert uav_env.run_episode(uav_env.parallel_env(scenario), policies.make("idle")).bits_per_s_mean is None


def test_a_path_loss_of_one_s_own_is_used_and_survives_copies():
    forest = runpy.run_path(str(EXAMPLE))["Forest"](trees_m=5)
    env, _ = started(RADIO | {"cell.radio.path_loss": f"{EXAMPLE}:Forest", "cell.radio.forest.trees_m": 5})
    for one in (copy.deepcopy(env), pickle.loads(pickle.dumps(env)), env):
        wander(one, np.random.default_rng(0))
        view = one.view()
        service = radio_service(
            view.users_xy, cells_of(view), path_loss=f"{EXAMPLE}:Forest", forest={"trees_m": 5}
        )
        assert one.result().bits_per_s_mean == pytest.approx(service.bits_per_s.mean())
    alone = radio_service([[700, 0]], [[0, 0, 90]], path_loss=f"{EXAMPLE}:Forest", forest={"trees_m": 5})
    assert alone.sinr_db[0] == pytest.approx(30 - forest.loss_db(700, 90, 2e9) + 95)


def test_a_path_loss_s_options_hold_for_all_fleets():
    settings = {"cell.radio.path_loss": f"{EXAMPLE}:Forest", "fleets.a.cell.radio.forest.trees_m": 3}
    with pytest.raises(InputError, match=r"fleets\.a\.cell\.radio\.forest\.trees_m"):
        uav_env.load_scenario("radio", settings)


class Undefined(uav_env.PathLoss):
    def loss_db(self, ground_m, height_m, frequency_hz):
        return np.log10(ground_m - 50)


class Misspelt(uav_env.PathLoss):
    def loss_db(self, ground_m, height_m, frequency_hz):
        return self.offset_db


@pytest.mark.parametrize(
    ("loss", "words"), [(Undefined, "Undefined gave NaN"), (Misspelt, "Misspelt.*offset_db")]
)
def test_a_broken_path_loss_is_named(loss, words):
    with pytest.raises(InputError, match=words):
        started(RADIO | {"cell.radio.path_loss": loss})


def test_the_map_of_the_signal_is_near_the_truth():
    env, _ = started(MIXED)
    (sign,) = env._simulator.linked[0].world.components["cell"].signs()
    points = np.random.default_rng(0).uniform(0, 4000, (300, 2))
    truth = twin(points, cells_of(env.view())[:5], np.ones(300), **MIXED_OPTIONS)[1]
    assert sinr_db_at(points, sign.values) == pytest.approx(truth, abs=1)


def test_a_good_height_is_higher_among_buildings_and_without_interference():
    def height_m(**options):
        scenario = uav_env.load_scenario("radio", {f"cell.radio.{key}": one for key, one in options.items()})
        return make_part(scenario, "cell.model").good_height_m(node_table(scenario))[0]

    assert 100 < height_m() < 300
    assert height_m() < min(height_m(surroundings="urban"), height_m(channels=10))


@pytest.mark.parametrize("sparse", [False, True])
def test_the_planner_pays_for_the_rate_that_is_lost(sparse):
    from uav_env.policies.paper.clustering import Clustering

    scenario = uav_env.load_scenario("paper-slaw", RADIO)
    nodes = node_table(scenario)
    curve, range_m = make_part(scenario, "cell.model").cost_curve(nodes), nodes.cell_range_m[0]
    users = np.random.default_rng(0).random((40, 2)) * 2500

    def cost(xy):
        lost = 1 - quality(radio_service(users, [[*xy, 120]]).sinr_db)
        return (range_m * lost + 0.01 * np.hypot(*(users - xy).T)).sum()

    clustering = Clustering(users[:1], range_m, 40, sparse, curve)
    assert clustering.cost(users) == pytest.approx(cost(users[0]), rel=1e-3)
    clustering.update(users, 4)
    assert cost(clustering.centroids_xy[0]) == pytest.approx(min(map(cost, users)), rel=1e-3)


@pytest.mark.parametrize("name", ["hover", "binary", "alternating", "kmeans", "courier"])
def test_policies_that_cover_beat_staying_put(name):
    env = uav_env.parallel_env("radio", {"duration_s": 900, "dtn.link": "one"})
    flown, idle = (uav_env.run_episode(env, policies.make(one), seed=0).coverage for one in (name, "idle"))
    assert flown > idle + 0.1
