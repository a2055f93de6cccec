"""`uavs.knowledge = "own"`: only what a UAV sensed or was told reaches it."""

import copy

import numpy as np
import pytest
from helpers import episode, staged
from scipy.spatial.distance import cdist

import uav_env

OWN = {"uavs__knowledge": "own", "uavs__sensing_range_m": 400, "uavs__mesh_range_m": 1000}
PUBLIC = [
    name for name in dir(uav_env.View) if name.startswith(("message_", "users_", "uavs_", "holds", "awaits"))
]


def all_that_reaches(env, uav):
    """Its observation, info and view after each step."""
    agent, seen = f"uav_{uav}", []
    observations, infos = env.reset(seed=0)
    while env.agents:
        view = env.view(uav)
        arrays = {
            name: getattr(view, name)
            for name in (*PUBLIC, "users_xy", "users_seen_s", "uavs_xy", "server", "airborne", "targets_xy")
        }
        seen.append((observations[agent], infos[agent], arrays))
        observations, _, _, _, infos = env.step(dict.fromkeys(env.agents, 0))
    return seen


@pytest.mark.parametrize("kind", ["vector", "entities", "image"])
def test_changing_only_the_unseen_changes_nothing(kind):
    near = [(500, 500), (560, 500), (800, 700), (1250, 500), (1320, 520)]
    traffic = [(10.0 * k, k % 5, (k % 5 + 1 + k // 10 * 4) % 7, 25_000) for k in range(1, 20)]

    def history(far_users, far_uav, more_traffic):
        uavs = [(520, 520), (1300, 500), far_uav]
        settings = OWN | {"observation__kind": kind, "action__kind": "target", "duration_s": 300}
        return all_that_reaches(
            staged([*near, *far_users], uavs, sorted(traffic + more_traffic), **settings), 0
        )

    quiet = history([(7000, 7000), (4000, 7000)], (7000, 1000), [])
    busy = history(
        [(5000, 5000), (5050, 5000)], (5020, 5050), [(7.0 * k, 5, 6 * (k % 2), 9000) for k in range(1, 30)]
    )
    np.testing.assert_equal(quiet, busy)
    assert (
        quiet[-1][2]["holds"][3].any() and quiet[-1][2]["message_delivered"].any()
    )  # told by the second UAV


def test_a_fact_goes_one_hop_a_step_and_the_newer_wins():
    walker = [(0, 100, 100), (100, 200, 100)]
    env = staged(
        [walker],
        [(100, 0), (1000, 0), (1900, 0), (2800, 0), (6000, 0)],
        duration_s=50,
        cell__range_m=400,
        **OWN,
    )
    episode(env).finish()
    views = [env.view(uav) for uav in range(5)]
    np.testing.assert_array_equal([view.users_seen_s[0] for view in views], [50, 50, 40, 30, np.nan])
    np.testing.assert_array_equal([view.users_xy[0, 0] for view in views], [150, 150, 140, 130, np.nan])
    assert np.isnan(views[4].uavs_xy[:4]).all() and np.isnan(views[0].uavs_xy[4]).all()


def test_memory_matches_its_twin():
    values = {
        "uavs.knowledge": "own",
        "uavs.sensing_range_m": 600,
        "area_m": 4000,
        "duration_s": 700,
        "dtn.ttl_s": 200,
    }
    env = uav_env.parallel_env("paper-rwp", values | {"users.count": 30, "uavs.count": 5, "dtn.range_m": 250})
    run, facts, linked = episode(env, "rwp"), [{} for _ in range(5)], set()
    for step, world in enumerate(world for part in ([run.simulator.world], run) for world in part):
        truth, apart = env.view(), cdist(world.xy[30:], world.xy)
        met = linked | {(a, b) for *_, a, b in run.simulator.events.tolist()}
        linked = {(a, b) for a, b in met if np.linalg.norm(world.xy[a] - world.xy[b]) <= 250}
        for uav, known in enumerate(facts):
            for user in np.flatnonzero((apart[uav, :30] <= 600) | (truth.server == uav)):
                known["place", user] = step, world.xy[user].copy()
            for node in {30 + uav}.union(*(pair for pair in met if 30 + uav in pair)):
                known["buffer", node] = step, set(truth.message_created_s[truth.holds[node]])
        before = copy.deepcopy(facts)
        for uav, other in np.argwhere(apart[:, 30:] <= 2000):
            facts[uav] |= {
                key: fact for key, fact in before[other].items() if fact[0] > facts[uav].get(key, (-1,))[0]
            }
        for uav, known in enumerate(facts):
            view = env.view(uav)
            places = [known.get(("place", user), (0, (np.nan, np.nan)))[1] for user in range(30)]
            np.testing.assert_array_equal(view.users_xy, places)
            for node in range(35):
                held = known.get(("buffer", node), (0, set()))[1] & set(truth.message_created_s)
                assert set(view.message_created_s[view.holds[node]]) == held
    assert view.holds[:30].any()


def test_a_policy_that_is_not_centralised_gets_only_the_uavs_own_views():
    class Watcher:
        def __init__(self, centralised):
            self.centralised, self.known = centralised, set()

        def reset(self, scenario, seed):
            pass

        def act(self, observations, view):
            self.known.add(
                (np.isfinite(view.users_xy[:, 0]).sum(), np.isfinite(view.of(0).users_xy[:, 0]).sum())
            )
            self.view = view
            return np.zeros((2, 2))

    env = staged([(100, 100), (5000, 5000), (7000, 100)], [(0, 0), (5000, 5100)], duration_s=30, **OWN)
    for centralised, known in ((True, (3, 1)), (False, (0, 1))):
        uav_env.run_episode(env, policy := Watcher(centralised))
        assert policy.known == {known}
    with pytest.raises(uav_env.InputError, match="earlier step"):
        policy.view.of(0)


@pytest.mark.parametrize("scenario", ["relief", "battery"])
def test_the_batch_and_a_copy_agree_and_knowledge_changes_no_result(scenario):
    values = {"uavs.knowledge": "own", "duration_s": 1500, "action.repeat": 3}
    env, batch = uav_env.parallel_env(scenario, values), uav_env.SwarmBatch(2, scenario, values)
    shared = uav_env.parallel_env(scenario, values | {"uavs.knowledge": "shared"})
    env.reset(seed=1), batch.reset(0), shared.reset(seed=1)
    for step, actions in enumerate(np.random.default_rng(0).uniform(-1, 1, (49, 2, batch.num_agents, 2))):
        env = copy.deepcopy(env) if step == 20 else env
        seen = env.step(dict(zip(env.agents, actions[1])))[0]
        shared.step(dict(zip(env.agents, actions[1])))
        assert all(env.observation_space(agent).contains(one) for agent, one in seen.items())
        assert np.array_equal(batch.step(actions)[0][1], list(seen.values()))
    assert env.result() == shared.result()
