"""`reward.spreading`, and the worth of rare copies behind it."""

import naive_observations as naive
import numpy as np
import pytest
from helpers import staged

import uav_env
from uav_env.network.contacts import DOWN, FIRST, KIND, SECOND

ALONE = {"reward.per_agent": True, "reward.coverage": 0, "reward.carrying": 0, "reward.spreading": 0.2}


def test_a_copy_is_worth_less_each_time_the_copies_double():
    users = [(1000 * k, 1000) for k in range(1, 8)]
    tour = [(0, 0, 1000), (375, 7500, 1000)]  # past the sender, five others and the recipient
    settings = {key.replace(".", "__"): value for key, value in ALONE.items()}
    env = staged(users, [tour], [(1.0, 0, 6, 1000)], duration_s=400, **settings)
    env.reset(seed=0)
    rewards = [env.step({"uav_0": (0, 0)})[1]["uav_0"] for _ in range(40)]
    assert env.result().delivered == 1
    unit = 0.2 * 0.5 * 40  # the two weights, over the one message in 40 steps
    assert [reward / unit for reward in rewards if reward] == pytest.approx([1, 0.5, 0.5, 0.25, 0.25, 0.25])


def test_the_credit_matches_its_twin():
    users, uavs = 90, 6
    values = {"users.count": users, "uavs.count": uavs, "area_m": 2200, "dtn.range_m": 200, "dtn.ttl_s": 400}
    env, rng = (
        uav_env.parallel_env("paper-rwp", ALONE | values | {"duration_s": 700}),
        np.random.default_rng(0),
    )
    env.reset(seed=0)
    simulator, grades = env._simulator, set()
    while env.agents:
        net = simulator.world.network
        worth, before = naive.worths(net, np.ones(users + uavs, bool)), naive.unpacked(net.holds)
        on_its_way = naive.unpacked(net.awaited).any(axis=0) & before.any(axis=0)
        grades |= set(worth[on_its_way])
        rewards = env.step({agent: rng.uniform(-1, 1, 2) for agent in env.agents})[1]
        net, events, expected = simulator.world.network, simulator.events, np.zeros(users + uavs)
        contacts = events[events[:, KIND] == DOWN][:, [FIRST, SECOND]].tolist()
        for node, degree in enumerate(net.nodes["degree"]):
            contacts += [(other, node) for other in net.neighbours[node, :degree] if other < node]
        holds = naive.unpacked(net.holds)
        for a, b in (pair for pair in contacts if pair[1] >= users):
            new = holds[a] & holds[b] & ~(before[a] & before[b])
            expected[[a, b]] += worth[new].sum()
            before[[a, b]] |= new
        np.testing.assert_allclose(list(rewards.values()), expected[users:] * 0.2 * 0.5 * uavs, atol=1e-12)
    assert grades == {0, *(0.5**k for k in range(6))}


def test_it_changes_nothing_but_each_uavs_own_reward():
    def steps(values):
        env = uav_env.parallel_env("tiny", {"duration_s": 300, "dtn.range_m": 500} | values)
        env.reset(seed=0)
        return [env.step(dict.fromkeys(env.agents, (0.3, 0.1))) for _ in range(30)]

    np.testing.assert_equal(steps({"reward.spreading": 1}), steps({}))
    paid, unpaid = (steps({"reward.per_agent": True, "reward.spreading": weight}) for weight in (1, 0))
    np.testing.assert_equal([(step[0], step[4]) for step in paid], [(step[0], step[4]) for step in unpaid])
    assert sum(step[1]["uav_0"] for step in paid) > sum(step[1]["uav_0"] for step in unpaid)
