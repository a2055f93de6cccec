"""`scout` flies by own knowledge, and by nothing else."""

import numpy as np
import pytest
from helpers import episode, staged

import uav_env

OWN = {"uavs.knowledge": "own"}


def test_changing_only_the_unseen_does_not_change_a_flight():
    settings = {"uavs__count": 2, "area_m": 30_000, "duration_s": 150}
    first, second = episode(staged([(0, 0)], **settings)).simulator.world.xy[1:].copy()
    inward = np.sign(15_000 - first)
    near = list(first + inward * [(30, 30), (600, 100)])
    traffic = [(10.0 * k, k % 2, (k + 1) % 8, 25_000) for k in range(1, 14)]

    def flight(knowledge, unseen, more_traffic):
        messages = sorted(traffic + more_traffic)
        env = staged([*near, *unseen], messages=messages, uavs__knowledge=knowledge, **settings)
        return np.array([world.xy[8].copy() for world in episode(env, "scout")])

    # A crowd that is worth the flight but out of sight; or the same users, busy, beside the other UAV.
    crowd = [first + inward * 2200] * 6, []
    busy = [second + 20] * 6, [(7.0 * k, 4 + k % 4, k % 2, 9000) for k in range(1, 20)]
    np.testing.assert_array_equal(flight("own", *crowd), flight("own", *busy))
    assert not np.array_equal(flight("shared", *crowd), flight("shared", *busy))


def test_it_is_far_above_random_flights():
    env = uav_env.parallel_env("paper-slaw", OWN | {"duration_s": 3000})
    scout, rwp = (episode(env, name).finish() for name in ("scout", "rwp"))
    assert scout.coverage > rwp.coverage + 0.2
    assert scout.timeliness > rwp.timeliness


def test_it_finds_users_that_it_has_never_seen():
    env = uav_env.parallel_env("city", OWN | {"duration_s": 3000})
    episode(env, "scout").finish()
    assert (env.view().server >= 0).mean() > 0.7


@pytest.mark.parametrize(("repeat", "separation_m"), [(1, 80), (7, 0)])
def test_no_uav_is_stranded(repeat, separation_m):
    settings = {"uavs.battery_s": 600, "uavs.separation_m": separation_m, "action.repeat": repeat}
    result = episode(uav_env.parallel_env("tiny", OWN | settings | {"duration_s": 2400}), "scout").finish()
    assert result.strandings == 0
    assert result.coverage > 0.2
