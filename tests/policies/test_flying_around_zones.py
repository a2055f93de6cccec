"""Scripted policies keep moving among no-fly zones, and serve users inside one from its edge."""

import numpy as np
import pytest
import shapely

import uav_env
from uav_env import policies
from uav_env.envs.episode import Episode

CUP = [[500, 500], [1500, 500], [1500, 1500], [500, 1500], [500, 1450], [1450, 1450], [1450, 550], [500, 550]]
SQUARE = [[600, 600], [1400, 600], [1400, 1400], [600, 1400]]


def flown(name, settings, seed=0, **options):
    """The UAVs' paths (steps, uavs, 2), and the result."""
    env, path = uav_env.parallel_env("tiny", {"duration_s": 3000, **settings}), []
    episode = Episode(env, policies.make(name, **options), seed)
    result = episode.finish(lambda world: path.append(world.xy[world.physics.users :].copy()))
    return np.array(path), result


def standing(*positions):
    return {"users.model": "fixed", "users.count": len(positions), "users.positions_m": positions}


@pytest.mark.parametrize("kind", ["continuous", "discrete"])
@pytest.mark.parametrize("name", ["rwp", "circular"])
@pytest.mark.parametrize("zone", [CUP, SQUARE])
def test_baselines_never_stall(name, kind, zone):
    path, _ = flown(name, {"zones.polygons_m": [zone], "action.kind": kind, "uavs.count": 4})
    assert not shapely.intersects(shapely.linestrings(path.transpose(1, 0, 2)), shapely.Polygon(zone)).any()
    assert (np.ptp(path[-60:], axis=0).max(axis=1) > 300).all()


def test_circular_keeps_going_round():
    path, _ = flown("circular", {"zones.circles_m": [[1500, 1000, 250], [1000, 1900, 300]]})
    turns = np.unwrap(np.arctan2(path[..., 1] - 1000, path[..., 0] - 1000), axis=0) / (2 * np.pi)
    assert (turns[-1] - turns[0] > 0.6 * 3000 * 20 / (2 * np.pi * np.array([500, 1000]))).all()


@pytest.mark.parametrize("name", ["hover", "tsp", "binary", "alternating", "courier"])
def test_users_inside_a_zone_are_served_from_its_edge(name):
    settings = {
        "zones.polygons_m": [SQUARE],
        "cell.range_m": 250,
        "cell.capacity_ratio": 2 if name == "alternating" else 1,
    }
    users = standing((750, 1000), (760, 1010), (1250, 1000), (1240, 990))
    _, result = flown(name, settings | users | {"uavs.count": 4 if name == "alternating" else 2})
    assert result.coverage > 0.75


@pytest.mark.parametrize("name", ["hover", "courier"])
def test_ferries_call_from_the_edge_and_skip_whom_they_cannot_reach(name):
    settings = {"zones.polygons_m": [SQUARE], "users.demand": 0, "uavs.count": 1, "dtn.range_m": 100}
    users = standing((680, 1000), (1320, 1000), (1000, 1000))
    _, result = flown(name, settings | users | {"dtn.message_interval_s": 20, "dtn.ttl_s": 3000})
    assert 0.2 < result.p_deliver < 0.5  # a third of the messages are between the two that can be reached


def test_the_clock_starts_when_all_are_as_near_as_they_can_get():
    settings = {"zones.polygons_m": [SQUARE]} | standing((950, 1000), (1050, 1000))
    path, _ = flown("tsp", settings, wait_for_arrival=True, rotation_s=100)
    assert (np.ptp(path[-60:, :, 0], axis=0) > 700).all()


@pytest.mark.parametrize("more", [{}, {"action.kind": "discrete", "step_s": 5}, {"action.repeat": 2}])
@pytest.mark.parametrize("name", ["hover", "courier"])
def test_the_reserve_covers_the_way_around(name, more):
    settings = {"zones.polygons_m": [CUP], "uavs.battery_s": 900, "cell.range_m": 200}
    _, result = flown(name, settings | more | standing((1900, 1000), (1900, 1100)))
    assert result.strandings == 0 and result.coverage > 0.2
