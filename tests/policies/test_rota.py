"""Scripted policies take turns to charge, relieve each other, and leave to masts whom those serve."""

import numpy as np
import pytest
from helpers import episode

import uav_env

PLACES = [
    [5000 + r * np.cos(k), 5000 + r * np.sin(k)] for k, r in enumerate((4000, 3000, 3800, 2500, 4000, 3500))
]
VILLAGES = {
    "area_m": 10_000,
    "duration_s": 7200,
    "groups.people": {"model": "around", "count": 60, "positions_m": PLACES},
    "cell": {"range_m": 500, "capacity": 25},
    "uavs": {"count": 12, "battery_s": 2100, "start": "depot"},
    "depots": {"positions_m": [[5000, 5000]], "pads": 2, "spare_batteries": 12},
    "dtn.router": "direct",
}


@pytest.mark.parametrize("policy", ["hover", "kmeans"])
def test_no_village_is_left_before_its_relief_is_there(policy):
    env = uav_env.parallel_env(overrides=VILLAGES)
    coverage = [world.progress[0]["coverage"] for world in episode(env, policy)]
    assert np.percentile(coverage[180:], 5) >= 0.9 and env.result().strandings == 0


@pytest.mark.parametrize(
    "policy", ["hover", "tsp", "courier", "courier-2", "dispatcher", "scout", "ferry-routes", "oldest-first"]
)
def test_uavs_that_are_all_needed_take_turns(policy):
    env = uav_env.parallel_env(overrides=VILLAGES | {"uavs.count": 6, "duration_s": 3600, "depots.pads": 6})
    flying = [world.airborne.sum() for world in episode(env, policy)]
    assert 2 <= min(flying) < 6 and env.result().strandings == 0


@pytest.mark.parametrize("policy", ["hover", "kmeans", "courier", "courier-2", "dispatcher", "scout"])
def test_a_uav_goes_where_no_mast_serves(policy):
    groups = {
        "town": {"model": "around", "count": 30, "positions_m": [[600, 600]]},
        "village": {"model": "around", "count": 10, "positions_m": [[2400, 2400]]},
        "mast": {"positions_m": [[600, 600]], "demand": 0, "cell": {}, "fails_at_s": 600},
    }
    values = {"area_m": 3000, "duration_s": 1200, "uavs.count": 1, "cell": {"range_m": 500, "capacity": 40}}
    options = {"ferry": 0} if policy.startswith(("courier", "dispatcher")) else {}
    run = episode(uav_env.parallel_env(overrides=values | {"groups": groups}), policy, **options)
    coverage = [world.progress[0]["coverage"] for world in run]
    assert max(coverage[30:59]) == 1
