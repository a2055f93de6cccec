import copy

import naive_observations as naive
import numpy as np
import pytest

import uav_env
from uav_env.task.observations.far import FAR_FEATURES

FAR = {"observation.kind": "entities", "action.kind": "target"}
FAR |= {"observation.far_settlements": 8, "observation.far_stations": 3}
BUSY = {"duration_s": 600, "action.repeat": 15, "area_m": 5000, "uavs.battery_s": 500}
BUSY |= {"groups.residents.count": 60, "groups.residents.model": "rwp", "fleets.cells.count": 3}
BUSY |= {"fleets.ferries.count": 1, "dtn.range_m": 400, "traffic.chat.interval_s": 4}
PLACES = [[500, 500], [9000, 1000], [5000, 9500]]
APART = {"area_m": 10_000, "duration_s": 900, "uavs.count": 2, "cell.range_m": 500}
APART |= {"groups.base": {"positions_m": [[9900, 9900]], "demand": 0}}


def villages(*counts):
    spots = [[x + 10 * k, y] for k in range(6) for x, y in PLACES]
    parts = np.split(spots, np.cumsum(counts)[:-1])
    return {f"groups.g{k}": {"positions_m": part.tolist()} for k, part in enumerate(parts)}


@pytest.mark.parametrize("limits", [{}, {"uavs.sensing_range_m": 700}, {"uavs.knowledge": "own"}])
def test_far_things_match_their_twin(limits):
    env, used = uav_env.parallel_env("relief", BUSY | FAR | limits), np.zeros(len(FAR_FEATURES), bool)
    env.reset(seed=1)
    while env.agents:
        observations, _, _, _, infos = env.step({agent: 64 + k for k, agent in enumerate(env.agents)})
        for uav, (agent, seen) in enumerate(observations.items()):
            rows = naive.far(naive.Known(env, uav), uav)
            expected = [[row[name] if row else 0 for name in FAR_FEATURES] for row in rows]
            np.testing.assert_allclose(seen["far"], expected, atol=1e-4)
            assert (
                seen["far_mask"].tolist()
                == infos[agent]["action_mask"][64:].tolist()
                == [bool(row) for row in rows]
            )
            places = [row["xy"] if row else naive.NOWHERE for row in rows]
            np.testing.assert_allclose(env.view(uav).targets_xy[uav, 64:], places, atol=0.01)
            used |= seen["far"].any(axis=0)
    assert {name for name, some in zip(FAR_FEATURES, used) if not some} <= ({"outgoing"} if limits else set())


def test_a_far_village_and_a_station_can_be_flown_to():
    env = uav_env.parallel_env(overrides=APART | villages(18) | FAR | {"action.repeat": 80})
    observations, _ = env.reset(seed=0)
    assert observations["uav_0"]["far_mask"].tolist() == [1, 1, 1, 0, 0, 0, 0, 0, 1, 0, 0]
    centres = env.view().targets_xy[0, 64:67]
    assert sorted(centres.tolist()) == sorted([x + 25, y] for x, y in PLACES)
    env = copy.deepcopy(env)
    env.step({"uav_0": 66, "uav_1": 72})
    assert env.view().uavs_xy == pytest.approx(np.array([centres[2], [9900, 9900]]))


def test_splitting_a_group_changes_nothing():
    whole, split = (
        uav_env.parallel_env(overrides=APART | villages(*counts) | FAR).reset(seed=0)[0]["uav_0"]["far"]
        for counts in ([18], [4, 14])
    )
    assert whole.any()
    np.testing.assert_allclose(whole, split, atol=1e-6)


def test_a_batch_sees_what_one_env_does():
    settings = {"duration_s": 100} | FAR
    alone = uav_env.parallel_env("villages", settings).reset(seed=3)[0]
    together = uav_env.SwarmBatch(2, "villages", settings).reset(seed=3)[0]
    np.testing.assert_array_equal(together["far"][0], [seen["far"] for seen in alone.values()])


@pytest.mark.filterwarnings("ignore:.*flies with its own observation.far")
def test_a_model_that_knows_no_far_things_flies_without_them():
    plain, far = (
        uav_env.run_episode(
            uav_env.parallel_env("tiny", {"duration_s": 200} | more), uav_env.policies.make("mappo"), 0
        )
        for more in ({}, FAR)
    )
    assert far.metrics() == plain.metrics()


def test_far_things_that_nobody_would_see_are_not_passed_over_in_silence():
    with pytest.warns(UserWarning, match="observation.far_stations"):
        uav_env.parallel_env("tiny", {"observation.far_stations": 2})
