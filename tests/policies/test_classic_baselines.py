"""`kmeans`, `oldest-first` and `ferry-routes`."""

from itertools import combinations

import numpy as np
import pytest
from helpers import episode, staged
from scipy.cluster.vq import kmeans2
from uav_env.policies.ferry_routes import untangled
from uav_env.policies.kmeans import lloyd_round

import uav_env

RING = [(3000 + 2000 * np.cos(angle), 3000 + 2000 * np.sin(angle)) for angle in np.arange(8) * np.pi / 4]
SQUARE = [[600, 600], [1400, 600], [1400, 1400], [600, 1400]]


def visits(run, places):
    """For each UAV, the places that it came within 100 m of, in order."""
    xy = np.array([world.xy[len(places) :].copy() for world in run])
    near = np.linalg.norm(xy[:, :, None] - np.array(places), axis=3) <= 100
    arrives = near & ~np.concatenate([np.zeros_like(near[:1]), near[:-1]])
    return [np.nonzero(arrives[:, uav])[1] for uav in range(xy.shape[1])]


def test_a_round_of_lloyd_is_scipys():
    points = np.random.default_rng(0).random((60, 2))
    expected = kmeans2(np.vstack([points, points[:20]]), points[:5], iter=1, minit="matrix")[0]
    np.testing.assert_allclose(lloyd_round(points, np.repeat([2, 1], [20, 40]), points[:5]), expected)


def test_kmeans_hovers_over_the_means():
    env = staged([(1000, 1000), (1400, 1000), (6000, 6000), (6000, 6600)], uavs__count=2, duration_s=600)
    episode(env, "kmeans").finish()
    np.testing.assert_allclose(sorted(env.view().uavs_xy.tolist()), [(1200, 1000), (6000, 6300)])


def test_oldest_first_serves_messages_in_order_of_age():
    messages = [(1, 4, 1, 1000), (2, 6, 2, 1000), (3, 0, 7, 1000)]
    run = episode(staged(RING, messages=messages, uavs__count=1, duration_s=2000), "oldest-first")
    assert visits(run, RING)[0].tolist()[-6:] == [4, 1, 6, 2, 0, 7]  # it starts near 7
    assert run.finish().p_deliver == 1


def test_oldest_first_gives_up_a_message_that_the_router_keeps_back():
    messages = [(1, 4, 1, 1000), (2, 6, 2, 1000)]
    env = staged(RING, messages=messages, uavs__count=1, duration_s=1500, dtn__router="direct")
    assert visits(episode(env, "oldest-first"), RING)[0].tolist()[-2:] == [4, 6]


def test_ferries_go_round_the_same_way_and_apart():
    env = staged(RING, uavs__count=2, duration_s=1700)
    first, second = visits(episode(env, "ferry-routes"), RING)
    # On the way to its place, a ferry may pass another stop.
    assert {*np.diff(first[1:]) % 8, *np.diff(second[1:]) % 8} in ({1}, {7})
    assert min(len(first), len(second)) > 12
    assert np.linalg.norm(np.subtract(*env.view().uavs_xy)) > 2500


def test_no_reversal_shortens_an_untangled_route():
    def length(order):
        return np.linalg.norm(xy[order] - xy[np.roll(order, 1)], axis=1).sum()

    xy = np.random.default_rng(0).random((25, 2)) * 1000
    order = untangled(xy, np.arange(25), 25).tolist()
    assert sorted(order) == list(range(25))
    for a, b in combinations(range(26), 2):
        assert length(order[:a] + order[a:b][::-1] + order[b:]) > length(order) - 1e-5


@pytest.mark.parametrize("name", ["oldest-first", "ferry-routes"])
def test_users_in_a_zone_are_called_on_from_its_edge_or_skipped(name):
    users = {
        "users.model": "fixed",
        "users.count": 3,
        "users.positions_m": [(680, 1000), (1320, 1000), (1000, 1000)],
    }
    settings = {"zones.polygons_m": [SQUARE], "uavs.count": 1, "duration_s": 3000, "dtn.ttl_s": 3000}
    assert 0.2 < episode(uav_env.parallel_env("tiny", settings | users), name).finish().p_deliver < 0.5


@pytest.mark.parametrize("name", ["kmeans", "oldest-first", "ferry-routes"])
def test_no_uav_is_stranded(name):
    settings = {"uavs.battery_s": 600, "action.repeat": 3, "duration_s": 2400}
    assert episode(uav_env.parallel_env("tiny", settings), name).finish().strandings == 0


class FirstCellOnly(uav_env.CellModel):
    def setup(self, outset):
        super().setup(outset)
        self.capacity[1:] = 0

    def assign(self, users_xy, cells_xyz, server, served):
        pass


@pytest.mark.parametrize("name", ["kmeans", "hover", "binary"])
def test_the_model_of_cells_says_which_uavs_have_one(name):
    policy = uav_env.policies.make(name)
    uav_env.run_episode(uav_env.parallel_env("tiny", {"cell.model": FirstCellOnly, "duration_s": 30}), policy)
    assert len(policy.drawn_plan()[0]) == 1
