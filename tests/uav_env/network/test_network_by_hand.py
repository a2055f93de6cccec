"""Cases whose answers can be worked out on paper."""

import numpy as np
import pytest
from helpers import episode, staged

FAR = (7000, 7000)
SIZE = 25_000


def outcome(users, messages, uavs=(FAR,), duration_s=100, **settings):
    result = episode(staged(users, list(uavs), messages, duration_s=duration_s, **settings)).finish()
    return result, [
        None if np.isnan(time_s) else time_s for time_s in result.messages["delivered_s"].tolist()
    ]


def visitor(*stays):
    """A user who is at (x, 0) from one time to another, and 3 km north otherwise."""
    rows = []
    for x, arrives, leaves in stays:
        rows += [(arrives - 10, x, 3000), (arrives, x, 0), (leaves, x, 0), (leaves + 10, x, 3000)]
    return rows


def test_a_fly_by_between_two_steps_is_a_contact():
    # 80 m to the side, the UAV is in range for 120 m: from 12 s to 18 s, and from 42 s to 48 s.
    flight = [(0, 0, 80), (100, 2000, 80)]
    result, times = outcome([(300, 0), (900, 0)], [(1, 0, 1, SIZE)], [flight])
    assert times == [42.1]
    assert (result.hops_mean, result.relayed) == (2, 2)


@pytest.mark.parametrize("link", ["one", "ideal"])
def test_a_relay_chain_works_only_in_time_order(link):
    users = [(0, 0), visitor((0, 20, 30), (1000, 60, 70)), (1000, 0)]
    _, times = outcome(users, [(1, 0, 2, SIZE), (2, 2, 0, SIZE)], dtn__link=link)
    assert times == [59.7 if link == "ideal" else 59.8, None]  # at 300 m/s the last 100 m take 0.33 s


def test_a_full_buffer_drops_the_oldest():
    messages = [(time_s, 0, 1, SIZE) for time_s in (1, 2, 3)]
    result, times = outcome([(0, 0), visitor((0, 20, 30))], messages, dtn__buffer_bytes=2 * SIZE)
    assert times[0] is None
    assert sorted(times[1:]) == [19.8, 19.9]
    assert result.dropped == 1


def test_a_destination_makes_room_too():
    messages = [(1, 1, 2, SIZE), (2, 0, 1, SIZE)]
    result, times = outcome(
        [(0, 0), visitor((0, 20, 30)), (5000, 0)], messages, dtn__buffer_bytes=SIZE, dtn__router="direct"
    )
    assert (times, result.dropped) == ([None, 19.8], 1)


def test_an_expired_message_is_dropped():
    result, times = outcome(
        [(0, 0), visitor((0, 50, 60))], [(1, 0, 1, SIZE), (30, 0, 1, SIZE)], duration_s=60, dtn__ttl_s=40
    )
    assert (times, result.dropped) == ([None, 49.8], 1)
    assert result.timeliness == pytest.approx((1 - 19.8 / 40) / 2)


def test_a_broken_transfer_starts_again_from_nothing():
    users = [(0, 0), visitor((0, 20, 30), (0, 60, 90))]
    result, times = outcome(users, [(1, 0, 1, 15_000)], dtn__bytes_per_s=1000)
    assert (times, result.relayed) == ([74.7], 1)


def test_a_sender_keeps_the_link_until_it_has_nothing_left():
    messages = [(1, source, 2, SIZE) for source in (0, 1) for _ in range(5)]
    env = staged([(0, 0), (50, 0), (5000, 0)], [FAR], messages, duration_s=1.5, step_s=1.5)
    episode(env).finish()
    assert sorted(env.view().holds[:2].sum(axis=1)) == [5, 10]


def test_spray_and_wait_stops_at_its_copies():
    env = staged(
        [(0, 0)] * 12 + [(5000, 0)], [FAR], [(1, 0, 12, SIZE)], duration_s=20, dtn__router="spray-and-wait"
    )
    assert episode(env).finish().relayed == 5


def test_prophet_relays_only_toward_the_destination():
    users = [(0, 0), visitor((1000, 20, 30), (-90, 60, 70)), (1000, 0), [(50, 90, -3000), (60, 90, 0)]]
    env = staged(users, [FAR], [(1, 0, 2, SIZE)], duration_s=100, dtn__router="prophet")
    episode(env).finish()
    assert env.view().holds[:, 0].tolist() == [True, True, False, False, False]


def test_a_message_too_large_for_a_uav_stays_behind():
    env = staged(
        [(0, 0), (5000, 0)],
        [(10, 0)],
        [(1, 0, 1, 500), (2, 0, 1, 501)],
        duration_s=10,
        dtn__uav_buffer_bytes=500,
    )
    episode(env).finish()
    assert env.view().holds[2].tolist() == [True, False]


def test_the_choice_among_messages_is_uniform():
    env = staged([(0, 0), (50, 0), (5000, 0)], [FAR], [(0.9, 0, 2, SIZE)] * 5, duration_s=1, step_s=1)
    counts = np.zeros(5)
    for seed in range(500):
        episode(env, seed=seed).finish()
        counts += env.view().holds[1]
    assert counts.sum() == 500
    assert counts.min() > 70
