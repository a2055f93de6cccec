"""Users' shares of service depend on where they are, and on no order."""

import numpy as np
import pytest
from helpers import episode
from scipy.optimize import linprog
from scipy.spatial.distance import cdist

import uav_env


def max_min_shares(reach, demand, capacity):
    """Raise all shares together by linear programs, and freeze each user who cannot get more."""
    users, cells = np.nonzero(reach)
    gets = (users == np.arange(len(demand))[:, None]) / demand[:, None]
    loads = 1.0 * (cells == np.arange(len(capacity))[:, None])
    shares = np.where(reach.any(axis=1), np.nan, 0)

    def best(gain, floors, rising):
        rows = np.block([[-gets, 1.0 * rising[:, None]], [gets, 0 * gets[:, :1]], [loads, 0 * loads[:, :1]]])
        return -linprog(-gain, rows, np.r_[1e-9 - floors, np.ones(len(demand)), capacity]).fun

    while (rising := np.isnan(shares)).any():
        level = best(np.r_[0 * users, 1], np.nan_to_num(shares), rising)
        for user in np.flatnonzero(rising):
            if (
                best(np.r_[gets[user], 0], np.where(np.isnan(shares), level, shares), 0 * rising)
                < level + 1e-5
            ):
                shares[user] = level - 1e-9
    return shares


@pytest.mark.parametrize("seed", range(12))
def test_shares_are_max_min_fair(seed):
    rng = np.random.default_rng(seed)
    demand = rng.choice([1, 1, 0.3, 2.5], 14)
    groups = {f"g{k}": {"model": "fixed", "count": 1, "demand": one} for k, one in enumerate(demand)}
    fleets = {f"f{k}": {"count": 2, "cell": {"share": share}} for k, share in enumerate((1, 2.5, seed % 2))}
    cell = {"range_m": rng.uniform(300, 900), "capacity_ratio": rng.uniform(0.3, 1.3)}
    values = {"duration_s": 10, "area_m": 2000, "groups": groups, "fleets": fleets, "cell": cell}
    env = uav_env.parallel_env(overrides=values | {"reward.per_agent": seed % 3 == 0})
    result, view = episode(env, seed=seed).finish(), env.view()
    shares = np.array([group["coverage"] for group in result.by_group.values()])
    reach = cdist(view.users_xy, view.uavs_xy) <= cell["range_m"]
    np.testing.assert_allclose(shares, max_min_shares(reach, demand, view.uavs_capacity), atol=1e-5)
    assert shares @ demand / demand.sum() == pytest.approx(result.coverage)


@pytest.mark.parametrize("names", ["ab", "ba"])
def test_alike_groups_fare_alike_in_any_order(names):
    groups = {name: {"count": 50, "model": "rwp"} for name in names}
    values = {"area_m": 2000, "cell.capacity_ratio": 0.5, "duration_s": 600, "groups": groups}
    result = episode(uav_env.parallel_env(overrides=values), "hover").finish()
    assert [group["coverage"] for group in result.by_group.values()] == pytest.approx([0.5, 0.5], abs=0.01)
    assert result.fairness > 0.99
