"""What `dispatcher` does in whole episodes."""

import copy

import numpy as np
import pytest
from helpers import episode, staged

import uav_env

VILLAGES = {
    "duration_s": 3600,
    "users.around.places": 4,
    "users.count": 40,
    "uavs.count": 4,
    "dtn.link": "wifi",
}


def flight(env, **options):
    return np.array([env.view().uavs_xy for _ in episode(env, "dispatcher", **options)])


@pytest.mark.parametrize("uavs", [2, 4, 6])
def test_in_villages_it_beats_the_planners_that_only_rotate_or_only_cover(uavs):
    env = uav_env.parallel_env("villages", VILLAGES | {"uavs.count": uavs})
    rivals = [episode(env, name).finish().score for name in ("binary", "ferry-routes", "hover")]
    assert episode(env, "dispatcher").finish().score > max(rivals) + 0.01


def test_it_does_not_know_when_the_episode_ends():
    users = [(500, 500), (560, 500), (3000, 800), (3000, 3000)]
    messages = [(20.0 * k, k % 4, (k + 2) % 4, 1000) for k in range(1, 30)]
    short_env, long_env = (
        staged(users, messages=messages, area_m=4000, uavs__count=2, dtn__ttl_s=1800, duration_s=end_s)
        for end_s in (900, 1800)
    )
    short, long = flight(short_env), flight(long_env)
    assert np.array_equal(short, long[: len(short)]) and long_env.result().p_deliver > 0.3


def test_it_does_not_make_a_contact_anew_to_turn_its_direction():
    """Under the ONE's link, whoever sends first overwrites the other's buffer. `courier-2` backs out and tries again."""
    old = [(1.0 + k / 100, 0, 1, 25_000) for k in range(300)]
    new = [(400.0 + k / 100, 2, 3, 25_000) for k in range(300)]
    users = [(300, 300), (350, 300), (1500, 300), (1500, 1200)]
    settings = {"area_m": 2000, "duration_s": 900, "dtn__buffer_bytes": 7_500_000, "cell__range_m": 3000}
    env, pauses = staged(users, messages=old + new, uavs__count=1, **settings), {}
    for name in ("courier-2", "dispatcher"):
        for seed in range(4):
            near = [np.hypot(*(env.view().uavs_xy[0] - users[2])) < 100 for _ in episode(env, name, seed)]
            steps = np.diff(np.flatnonzero(near[40:]))
            pauses[name] = min([pauses.get(name, np.inf), *steps[steps > 1]])
    assert pauses["courier-2"] < 5 and pauses["dispatcher"] >= 9


def test_without_ferrying_it_only_covers():
    result = episode(uav_env.parallel_env("villages", VILLAGES), "dispatcher", ferry=0).finish()
    assert result.coverage > 0.93 and result.distance_km < 30


def test_a_price_of_energy_saves_energy():
    env = uav_env.parallel_env("villages", VILLAGES | {"uavs.battery_s": 1800, "duration_s": 2400})
    free, dear = (episode(env, "dispatcher", energy_price=price).finish() for price in (0, 100))
    assert dear.energy_kwh < 0.9 * free.energy_kwh and free.strandings == dear.strandings == 0


def test_it_climbs_to_cover_and_dives_to_call():
    env = uav_env.parallel_env(
        "radio", {"duration_s": 900, "area_m": 4000, "users.count": 20, "uavs.count": 2}
    )
    heights = np.array([env.view().uavs_altitude_m for _ in episode(env, "dispatcher")])[10:]
    assert heights.max() > 110 and heights.min() == pytest.approx(80) and env.result().p_deliver > 0.2


def test_a_uav_finds_people_however_far_away_it_starts():
    env = staged([(100, 100), (150, 100)], area_m=40_000, uavs__count=1, duration_s=3000)
    assert np.hypot(*(path := flight(env))[0, 0]) > 10_000 > 1200 > np.hypot(*path[-1, 0])


def test_a_copy_goes_on_as_the_original_does():
    env, policy = uav_env.parallel_env("villages", VILLAGES), uav_env.policies.make("dispatcher")
    env.reset(seed=0)
    policy.reset(env.scenario, 0)
    twin = None
    for step in range(60):
        twin = copy.deepcopy(policy) if step == 30 else twin
        actions = policy.act(None, env.view())
        assert twin is None or np.array_equal(actions, twin.act(None, env.view()))
        env.step(dict(zip(env.agents, actions)))
