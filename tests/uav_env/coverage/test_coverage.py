import naive
import numpy as np
import pytest
from helpers import episode

import uav_env
from uav_env.coverage import covered_fraction, quality_of_service


@pytest.mark.parametrize("ratio", [0.3, 0.77, 1.0, 1.3, np.pi, 40])
def test_coverage_and_qos_match_pot(ratio):
    rng = np.random.default_rng(0)
    for _ in range(60):
        users, uavs = (rng.random((rng.integers(1, most), 2)) * 4000 for most in (90, 14))
        range_m, capacity = rng.uniform(200, 2500), ratio * len(users) / len(uavs)
        assert covered_fraction(users, uavs, range_m, ratio) == pytest.approx(
            naive.coverage(users, uavs, range_m, capacity)
        )
        assert quality_of_service(users, uavs, range_m, ratio) == pytest.approx(
            naive.qos(users, uavs, range_m, capacity)
        )


def test_the_warm_association_stays_exact():
    for world in episode(uav_env.parallel_env("paper-smooth", {"duration_s": 1500, "uavs.count": 7}), "rwp"):
        users, uavs, association = world.xy[:100], world.xy[100:], world.association
        assert world.progress[0]["coverage"] == pytest.approx(naive.coverage(users, uavs, 1000, 130 / 7))
        assert uav_env.coverage.quality_of_service(users, uavs, 1000, 1.3) == pytest.approx(
            naive.qos(users, uavs, 1000, 130 / 7)
        )
        served = association.server >= 0
        assert (np.linalg.norm(users[served] - uavs[association.server[served]], axis=1) <= 1000).all()
        assert association.load.sum() == pytest.approx(association.served.sum())


def test_the_nearest_uav_is_not_always_the_server():
    assert covered_fraction([(0, 0), (400, 0)], [(100, 0), (1300, 0)], 1000, 1) == 1


def test_edge_cases():
    nobody = np.full((3, 2), np.nan)
    assert covered_fraction(nobody, [(0, 0)], 10, 1) == 1
    assert covered_fraction([(0, 0)], [], 10, 1) == 0
    assert covered_fraction([(0, 0)], nobody, 10, 1) == 0
    assert covered_fraction([(3, 4), (np.nan, np.nan)], [(0, 0)], 5, 1) == 1
    assert covered_fraction(np.zeros((100, 2), np.float32), np.zeros((3, 2)), 5, 1) == 1
    assert covered_fraction(np.zeros((10, 2)), np.zeros((3, 2)), 5, 0.25) == 0.25
    with pytest.raises(uav_env.InputError, match="shape"):
        covered_fraction([1, 2, 3], [(0, 0)], 10, 1)
    with pytest.raises(uav_env.InputError, match="capacity_ratio"):
        covered_fraction([(0, 0)], [(0, 0)], 10, 0)
