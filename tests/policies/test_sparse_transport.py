"""The compiled solver for large swarms against POT, and its search for near points against brute force."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from uav_env.policies.paper.nearest import nearest
from uav_env.policies.paper.simplex import pot
from uav_env.policies.paper.sparse_transport import NEAR_CENTROIDS, SparseTransport
from uav_env.policies.paper.transport import LEAK


@pytest.mark.parametrize("points", [1, 5, 700])
@pytest.mark.parametrize("spread_m", [(0, 0), (900, 0), (900, 900)])
def test_nearest_matches_brute_force(points, spread_m):
    rng = np.random.default_rng(0)
    points_xy, places_xy = rng.random((points, 2)) ** 3 * spread_m, rng.normal(0, 2000, (50, 2))
    (index, distance), every = nearest(points_xy, places_xy, 8), cdist(places_xy, points_xy)
    np.testing.assert_allclose(distance, np.sort(every)[:, :8])
    np.testing.assert_allclose(distance, np.take_along_axis(every, index, 1))
    assert np.diff(np.sort(index)).all()


@pytest.mark.parametrize("ratio", [0.5, 1.0, 1.3])
@pytest.mark.parametrize("ties", [False, True])
def test_warm_plans_cost_what_pot_finds(ratio, ties):
    rng, solver, count = np.random.default_rng(0), SparseTransport(), 30
    everyone, centroids_xy = rng.normal(0, 2000, (200, 2)), rng.normal(0, 2500, (count, 2))
    range_m = rng.uniform(500, 1500, count)
    for step in range(12):
        everyone += rng.normal(0, 3000 if step == 6 else 50, everyone.shape)
        users_xy = everyone[: rng.integers(150, 200)].round(-3 if ties else 9)
        demand = np.ones(len(users_xy)) if ties else rng.integers(1, 24, len(users_xy)) / 8
        capacity = np.rint(rng.dirichlet(np.full(count, 3)) * ratio * demand.sum() * 4) / 4
        distance = cdist(users_xy, centroids_xy)
        near = distance <= np.sort(distance)[:, NEAR_CENTROIDS - 1, None]
        leaky = np.where(distance <= range_m, distance, range_m.max() + LEAK * distance)
        left_out = range_m.max() + 2 * LEAK * max(distance[near].max(), range_m.max())
        costs = np.pad(np.where(near, leaky, 1e6), (0, 1))
        costs[:-1, -1] = left_out
        best = pot().emd_c(np.r_[demand, capacity.sum()], np.r_[capacity, demand.sum()], costs, 10**7, 1)[1]

        centroid, user, weight = solver.solve(users_xy, demand, centroids_xy, range_m, capacity)
        assert weight @ costs[user, centroid] + left_out * (demand.sum() - weight.sum()) == pytest.approx(
            best
        )
        assert (np.bincount(centroid, weight, count) <= capacity).all()
        assert (np.bincount(user, weight, len(demand)) <= demand).all()
        assert (np.diff(centroid * len(demand) + user) > 0).all()
