"""Lists, functions and distributions of scenarios; one shape for all; and what an info tells of each UAV."""

import pickle

import gymnasium
import numpy as np
import pytest
from pettingzoo.test import api_test, parallel_api_test

import uav_env
from uav_env.config.crises import CRISES, crisis
from uav_env.task.observations import layout_of

ID, ALL, TOLD = "uav_env:UavSwarm-v0", {"observation.all_features": True}, {"observation.uav_info": True}
FEATURES = [
    {"uavs.count": 3, "uavs.battery_s": 600},
    {"wind.speed_m_s": 5, "uavs.altitude_m": 50},
    {"uavs.sensing_range_m": 500, "uavs.mean_failure_s": 1000, "users.count": 20},
    {},
    {
        "uavs.battery_s": 600,
        "depots.pads": 1,
        "groups.people.count": 9,
        "groups.mast.count": 1,
        "groups.mast.cell.capacity": 3,
    },
    {
        "base": "paper-rwp",
        "users.count": 9,
        "uavs.count": 2,
        "area_m": 2000,
        "cell.model": "radio",
        "uavs.altitude_m": 60,
    },
]


def draw(rng):
    sizes = {"uavs.count": rng.integers(1, 5), "users.count": rng.integers(5, 30)}
    return {"base": "tiny", "duration_s": 10 * rng.integers(2, 4), **sizes}


def test_a_drawn_episode_depends_on_its_seed_alone_in_every_interface():
    values = {"action.kind": "target"} | TOLD
    batch, rng = uav_env.SwarmBatch(3, draw, values, threads=2, max_uavs=4), np.random.default_rng(0)
    parallel = uav_env.parallel_env(draw, values, max_uavs=4)
    central = gymnasium.make(ID, scenario=draw, overrides=values, max_uavs=4)
    seen, info = batch.reset(seed=4)
    ours, whole, sizes = parallel.reset(seed=6)[0], central.reset(seed=6), []
    for step in range(12):
        sizes.append(uavs := len(parallel.agents))
        assert batch.scenario_of(2) == parallel.scenario == central.scenario
        assert np.array_equal(seen[2, :uavs], [*ours.values()]) and not seen[2, uavs:].any()
        assert np.array_equal(seen[2].ravel(), whole[0]) and whole[0] in central.observation_space
        assert info["alive"][2].tolist() == [True] * uavs + [False] * (4 - uavs)
        assert all(np.array_equal(info[key][2], whole[1][key]) for key in ("alive", "mesh", "action_mask"))
        actions, batch = (
            rng.integers(40, size=(3, 4)),
            pickle.loads(pickle.dumps(batch)) if step == 3 else batch,
        )
        seen, rewards, _, over, info = batch.step(actions)
        ours, earned, *_ = parallel.step(dict(zip(parallel.agents, actions[2])))
        whole = central.step(actions[2])[::4]
        assert rewards[2].tolist() == [*earned.values()] + [0] * (4 - uavs)
        assert np.array_equal(info["energy_j"][2], whole[1]["energy_j"])
        if over[2]:
            assert np.array_equal(info["final_state"][2], parallel.state())
            assert info["final_alive"][2].sum() == uavs and info["final_result"][2] == parallel.result()
            ours, whole = parallel.reset()[0], central.reset()
    assert np.diff(sizes).min() < 0 < np.diff(sizes).max()


def test_a_reset_can_name_the_scenario_of_one_episode():
    env, city = uav_env.parallel_env(lambda rng: "tiny"), uav_env.parallel_env("city")
    np.testing.assert_equal(env.reset(seed=1, options={"scenario": "city"}), city.reset(seed=1))
    assert env.possible_agents == city.possible_agents and env.state() in env.state_space
    assert len(env.reset()[0]) == 2
    listed = uav_env.parallel_env(["tiny", "city"])
    assert {len(listed.reset(seed=seed)[0]) for seed in range(6)} == {2, 4}
    batch = uav_env.SwarmBatch(2, ["tiny", "city"])
    assert batch.reset(0, [{"scenario": "city"}, {"scenario": "tiny"}])[1]["alive"].sum(1).tolist() == [4, 2]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: uav_env.SwarmBatch(8, draw).reset(0), "max_uavs"),
        (lambda: uav_env.parallel_env("city", max_uavs=3), "has 4 UAVs.*max_uavs"),
        (lambda: uav_env.parallel_env("city", max_uavs=0), "max_uavs is 0"),
        (lambda: uav_env.parallel_env(lambda rng: None), "scenario is None"),
        (lambda: uav_env.parallel_env([]), "empty"),
        (lambda: uav_env.parallel_env(["tiny", "crises"]), "crises is a distribution"),
        (lambda: uav_env.parallel_env(["tiny", {"action.repeat": 2}]), r"differ in action\.repeat"),
        (lambda: uav_env.parallel_env("tiny").reset(options={"scenario": "battery"}), "all_features"),
        (lambda: uav_env.SwarmBatch(1, "tiny", max_uavs=4).reset(0, {"scenario": "city"}), "has 40 users"),
    ],
)
def test_what_does_not_fit_is_refused(make, cause):
    with pytest.raises(uav_env.InputError, match=cause):
        make()


def by_block(scenario, rows):
    blocks = layout_of(scenario)
    parts = np.split(rows, np.cumsum([block.size for block in blocks])[:-1], axis=-1)
    return {
        block.name: part.reshape(len(rows), *(block.shape if len(block.shape or ()) == 2 else [-1]))
        for block, part in zip(blocks, parts)
    }


@pytest.mark.parametrize("kind", ["vector", "entities", "image"])
def test_one_shape_holds_each_worlds_own_entries_and_else_zeros(kind):
    scenarios = [{"base": "tiny", "observation.kind": kind, **values} for values in FEATURES]
    batch = uav_env.SwarmBatch(len(scenarios), scenarios, ALL)
    batch.reset(seed=0)
    rows = batch._simulator.form.flat(batch.step(np.ones((len(scenarios), 3, 2)))[0])
    for index, scenario in enumerate(scenarios):
        alone = uav_env.SwarmBatch(1, scenario)
        alone.reset(seed=index)
        own = alone._simulator.form.flat(alone.step(np.ones((1, alone.num_agents, 2)))[0])[0]
        expected = by_block(alone.scenario, own)
        for name, found in by_block(batch.scenario, rows[index, : len(own)]).items():
            width = expected[name].shape[-1] if name in expected else 0
            assert not width or np.array_equal(found[..., :width], expected.pop(name))
            assert not found[..., width:].any()
        assert not expected
        assert uav_env.parallel_env(scenario, ALL, max_uavs=3).state_space == batch.state_space


def test_a_state_keeps_each_part_in_its_place():
    small, large = ({"base": "tiny", "uavs.battery_s": 600, **values} for values in FEATURES[3::-3])
    large["users.count"] = 20
    listed, summed = uav_env.SwarmBatch(2, [small, large]), uav_env.SwarmBatch(2, [small, large], ALL)
    alone = uav_env.parallel_env(small)
    listed.reset(0), summed.reset(0), alone.reset(0)
    head, users, charge = np.split(alone.state(), [17, 89])
    assert np.array_equal(listed.state()[0], np.r_[head, [0] * 7, users, [0] * 48, charge, 0])
    squares = np.zeros((8, 8, 4))
    places = (alone.view().users_xy // 250).astype(int)
    for column, row in places:
        mates = users.reshape(12, 6)[(places == (column, row)).all(axis=1)]
        squares[row, column] = len(mates) / 12, *mates[:, 3:].mean(axis=0)
    np.testing.assert_allclose(summed.state()[0], np.r_[head, [0] * 7, squares.ravel(), charge, 0], atol=1e-6)


@pytest.mark.parametrize("place", ["town", "valley"])
def test_a_generated_map_can_follow_the_seed(place):
    values = {
        "map.generate": place,
        "map.anew": True,
        "duration_s": 20,
        "area_m": 8000 if place == "valley" else 1500,
    }
    env, batch = uav_env.parallel_env("tiny", values), uav_env.SwarmBatch(2, "tiny", values)
    batch.reset(seed=0)
    maps = []
    for seed in (0, 1, 0):
        env.reset(seed=seed)
        maps.append(streets := env._simulator.inputs.terrain.streets)  # which pictures and recordings show
        users_xy = env.view().users_xy
        assert np.array_equal(users_xy, batch.view(seed).users_xy)
        np.testing.assert_allclose(streets.network().nearest(users_xy).xy, users_xy, atol=0.01)
        assert streets.corners[0].min() >= 0 and streets.corners[1].max() <= values["area_m"]
    assert np.array_equal(maps[0].xy, maps[2].xy) and not np.array_equal(maps[0].xy, maps[1].xy)


def test_crises_keep_within_their_stated_ranges_and_share_a_batch():
    ranges = {
        "area_m": (2000, 8000),
        "groups.people.count": (30, 150),
        "groups.people.around.places": (3, 8),
        "dtn.message_interval_s": (5, 60),
        "uavs.battery_s": (1800, 3600),
        "wind.speed_m_s": (2, 8),
    }
    every = [crisis(number) for number in range(CRISES)]
    for key, stated in ranges.items():
        values = [one[key] for one in every if key in one]
        assert stated[0] <= min(values) < 1.2 * stated[0] and 0.9 * stated[1] < max(values) <= stated[1]
    batch = uav_env.SwarmBatch(6, "crises", {"duration_s": 20})
    batch.reset(seed=0)
    for _ in range(2):
        seen, _, _, over, info = batch.step(np.ones((6, 16, 2)))
    assert over.all() and np.array_equal(seen.any(axis=2), info["alive"])
    assert len({batch.scenario_of(index).name for index in range(6)}) > 3


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_every_crisis_flies_without_a_warning():
    env = uav_env.parallel_env("crises", {"duration_s": 20})
    for number in range(CRISES):
        env.reset(seed=number, options={"scenario": crisis(number)})
        assert 3 <= len(env.agents) <= 16
        assert env.step(dict.fromkeys(env.agents, (1, 0)))[0]["uav_0"] in env.observation_space("uav_0")


def test_each_uavs_parts_add_up_and_change_nothing():
    values = {"uavs.count": 4, "uavs.battery_s": 200, "action.repeat": 2, "reward.distance": 0.1}
    own = values | {"reward.per_agent": True, "reward.spreading": 0.5, "dtn.range_m": 500}
    team = values | {"dtn.range_m": 500}
    batches = [uav_env.SwarmBatch(1, "tiny", one) for one in (own | TOLD, own, team | TOLD, team)]
    rng, used_j, delivery = np.random.default_rng(0), 0, 0
    infos = [batch.reset(seed=0)[1] for batch in batches]
    assert not infos[0]["energy_j"].any() and "energy_j" not in infos[1]
    for _ in range(16):
        actions = rng.uniform(-1, 1, (1, 4, 2))
        steps = [batch.step(actions) for batch in batches]
        np.testing.assert_equal([step[:2] for step in steps[::2]], [step[:2] for step in steps[1::2]])
        info = steps[0][4]
        parts = [info[f"own_reward_{part}"] for part in ("coverage", "delivery", "distance")]
        np.testing.assert_allclose(sum(parts), steps[0][1], atol=1e-9)
        assert np.array_equal(steps[2][4]["own_reward_coverage"], parts[0])
        used_j, delivery = used_j + info["energy_j"].sum(), delivery + parts[1].sum()
    assert delivery > 0 and not info["alive"].any() and not info["energy_j"].any()
    assert used_j / 3.6e6 == pytest.approx(batches[0].result(0).energy_kwh)


def test_under_own_knowledge_an_agent_is_told_its_mesh_and_energy_but_nothing_of_others():
    values = TOLD | {"uavs.count": 5, "uavs.knowledge": "own", "uavs.mesh_range_m": 900}
    env, batch = uav_env.parallel_env("tiny", values), uav_env.SwarmBatch(1, "tiny", values)
    env.reset(seed=0), batch.reset(seed=0)
    infos, true = env.step(dict.fromkeys(env.agents, (0, 0)))[4], batch.step(np.zeros((1, 5, 2)))[4]
    xy = env._simulator.world.xy[12:]
    near = (np.hypot(*(xy[:, None] - xy).T) <= 900) & ~np.eye(5, dtype=bool)
    assert 0 < near.sum() < 20 and np.array_equal([info["mesh"] for info in infos.values()], near)
    assert [info["energy_j"] for info in infos.values()] == pytest.approx([10 * (79.86 + 88.63)] * 5)
    assert true["own_reward_coverage"].any() and not any(
        info["own_reward_coverage"] for info in infos.values()
    )


def test_a_lost_uav_terminates_if_that_is_asked_for():
    values = {"uavs.count": 3, "uavs.mean_failure_s": 60, "duration_s": 400}
    env, plain = (uav_env.parallel_env("tiny", values, terminate_lost=asked) for asked in (True, False))
    env.reset(seed=0), plain.reset(seed=0)
    sizes = set()
    while acting := env.agents:
        seen, _, terminated, _, _ = env.step(dict.fromkeys(acting, (1, 0)))
        all_seen, _, never, _, infos = plain.step(dict.fromkeys(plain.agents, (1, 0)))
        np.testing.assert_equal(seen, {agent: all_seen[agent] for agent in acting})
        assert terminated == {agent: not infos[agent]["alive"] for agent in acting}
        assert env.agents == [agent for agent in acting if not terminated[agent]] and not any(never.values())
        sizes.add(len(env.agents))
    assert len(sizes) > 2 and plain.agents
    with pytest.raises(uav_env.InputError, match="every UAV is lost"):
        env.step({})


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_pettingzoo_accepts_swarms_that_vary_and_shrink():
    options = {"overrides": {"uavs.mean_failure_s": 30}, "max_uavs": 4, "terminate_lost": True}
    parallel_api_test(uav_env.parallel_env(draw, **options), 20)
    api_test(uav_env.env(draw, **options), 20)
