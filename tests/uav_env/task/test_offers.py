"""The observation `offers`, and `reward.ferrying`."""

import copy

import naive_observations as naive
import numpy as np
import pytest
from helpers import ROOT, slow_except, staged

import uav_env
from uav_env.task.observations.offers import OFFER_FEATURES, OWN_FEATURES

OFFERS = {"observation.kind": "offers", "observation.far_settlements": 4, "observation.far_stations": 2}
BUSY = {"duration_s": 450, "action.repeat": 15, "area_m": 5000, "uavs.battery_s": 500, "wind.speed_m_s": 4}
BUSY |= {"groups.residents.count": 40, "groups.residents.model": "rwp", "fleets.cells.count": 2}
BUSY |= {"fleets.ferries.count": 1, "dtn.range_m": 400, "traffic.chat.interval_s": 4}
FERRYING = {"reward.per_agent": True, "reward.coverage": 0, "reward.carrying": 0, "reward.ferrying": 0.2}
LIMITS = {"shared": {}, "sensing": {"uavs.sensing_range_m": 700}, "own": {"uavs.knowledge": "own"}}


@pytest.mark.parametrize("limit", slow_except(list(LIMITS), "shared", "own"))
def test_offers_match_their_twin(limit):
    env, used = uav_env.parallel_env("relief", BUSY | OFFERS | LIMITS[limit]), set()
    env.reset(seed=1)
    while env.agents:
        actions = env.view().toward([[2500, 2500], [2700, 2000], [2200, 2300]]) * 0.7
        for uav, seen in enumerate(env.step(dict(zip(env.agents, actions)))[0].values()):
            rows, standing = naive.offers(naive.Known(env, uav), uav, env.view().wind_m_s)
            np.testing.assert_allclose(seen["self"][6:], standing, atol=1e-4)
            for name, column in zip(OFFER_FEATURES, seen["offers"].T):
                np.testing.assert_allclose(
                    column, [row[name] if row else 0 for row in rows], atol=1e-3, err_msg=name
                )
                used |= {name} if column.any() else set()
    assert set(OFFER_FEATURES) - used == ({"waiting", "approach", "inbound"} if limit == "own" else set())


def test_each_row_is_a_target_and_all_scenarios_share_one_shape():
    settings = OFFERS | {"action.kind": "target", "duration_s": 100}
    batch = uav_env.SwarmBatch(3, ["tiny", "flood", "villages"], settings, threads=1)
    observations, info = batch.reset(seed=0)
    valid = observations["offers"][..., OFFER_FEATURES.index("valid")]
    np.testing.assert_array_equal(valid[info["alive"]], info["action_mask"][info["alive"]])
    env = uav_env.parallel_env("villages", settings)
    env.reset(seed=2)
    alone = copy.deepcopy(env).step(dict.fromkeys(env.agents, 65))[0]["uav_1"]["offers"]
    np.testing.assert_array_equal(batch.step(np.full(info["alive"].shape, 65))[0]["offers"][2, 1], alone)


def test_two_uavs_at_one_place_can_be_told_apart():
    env = uav_env.parallel_env("tiny", OFFERS | {"uavs.start": "depot"})
    first, second = (
        seen["offers"][:9, OFFER_FEATURES.index("ahead")] for seen in env.reset(seed=0)[0].values()
    )
    assert not first.any() and second.all()


def test_the_manual_explains_every_column():
    page = (
        (ROOT / "docs/agents.md").read_text(encoding="utf-8").partition("### Offers")[2].partition("\n#")[0]
    )
    assert not [name for name in (*OFFER_FEATURES, *OWN_FEATURES) if f"`{name}`" not in page]


def test_only_the_uav_that_leads_a_message_is_paid_and_only_for_what_it_keeps():
    settings = {key.replace(".", "__"): value for key, value in FERRYING.items()}
    there_and_back = [(0, 0, 1000), (20, 0, 1000), (320, 6000, 1000), (620, 0, 1000)]
    behind = [(0, 0, 1000), (40, 0, 1000), (140, 2000, 1000), (240, 0, 1000)]
    env = staged(
        [(0, 1000), (8000, 1000)], [there_and_back, behind], [(1.0, 0, 1, 1000)], duration_s=620, **settings
    )
    env.reset(seed=0)
    rewards = np.array([list(env.step(dict.fromkeys(env.agents, (0, 0)))[1].values()) for _ in range(62)])
    unit = 2 * 0.2 * 0.5 * 62  # the UAVs and the two weights, over the one message in 62 steps
    unit *= (0.02 + 1 / 18_000) / 0.24  # the urgency
    assert rewards[:2].sum() / unit == pytest.approx(0.3)  # for picking it up
    assert rewards[2:32, 0].sum() / unit == pytest.approx(np.sqrt(3) - np.sqrt(3 / 4))
    assert rewards[32:, 0].sum() / unit == pytest.approx(-np.sqrt(3 / 4)) and not rewards[2:, 1].any()


def test_the_credit_for_ferrying_matches_its_twin():
    values = {"users.count": 30, "uavs.count": 4, "area_m": 2500, "dtn.range_m": 200, "duration_s": 300}
    values |= {"dtn.ttl_s": 400, "observation.uav_info": True}
    env, rng, paid = uav_env.parallel_env("paper-rwp", FERRYING | values), np.random.default_rng(0), []
    both_ends = uav_env.parallel_env(
        "paper-rwp", FERRYING | values | {"reward.ferrying": 0, "reward.carrying": 0.2}
    )
    env.reset(seed=0), both_ends.reset(seed=0)
    while env.agents:
        before_xy, actions = env.view().uavs_xy, {agent: rng.uniform(-1, 1, 2) for agent in env.agents}
        (_, rewards, _, _, infos), carried = env.step(actions), both_ends.step(actions)[1]
        for uav, (agent, reward) in enumerate(rewards.items()):
            known = naive.Known(env, uav)
            then, now = naive.ways(known, uav, np.array([before_xy[uav], env.view().uavs_xy[uav]]))
            expected = ((then - now) * 0.2 * 0.5 * 4 + 0.3 * carried[agent]) * naive.pace(known)[1]
            assert reward == pytest.approx(expected, abs=1e-9) == infos[agent]["own_reward_delivery"]
            paid.append((then != now, carried[agent] != 0))
    assert (np.sum(paid, axis=0) > 5).all()
