"""`courier-2`, and the twins of its kernels."""

import numpy as np
import pytest
from helpers import episode, staged
from uav_env.policies.courier.search import Abilities, Looks, Plans, Swarm, Terms, replan
from uav_env.policies.courier2.contacts import Calls, call_values
from uav_env.policies.courier2.message_value import Odds, appraise, empty_ledger

import uav_env
from uav_env.coverage import covered_fraction

# A quarter of the paper's world. Buffers hold under half of the live messages, as they do there.
CROWDED = {"area_m": 4000, "users.count": 25, "uavs.count": 3, "dtn.message_interval_s": 2, "dtn.ttl_s": 3600}


def test_it_loses_fewer_messages_to_full_buffers():
    env = uav_env.parallel_env("paper-rwp", CROWDED | {"duration_s": 9000})
    first, second = (episode(env, name).finish() for name in ("courier", "courier-2"))
    assert second.p_deliver > first.p_deliver + 0.05
    assert second.score > first.score + 0.02


def test_it_breaks_a_contact_that_would_overwrite_the_only_copies():
    """The UAV's buffer is full of user 0's old messages. User 2, far off, holds the only copies of new ones."""
    old = [(1.0 + k / 100, 0, 1, 25_000) for k in range(300)]
    new = [(400.0 + k / 100, 2, 3, 25_000) for k in range(300)]
    users = [(300, 300), (350, 300), (1500, 300), (1500, 1200)]
    settings = {"area_m": 2000, "duration_s": 1000, "dtn__buffer_bytes": 7_500_000, "cell__range_m": 3000}
    env, losses = staged(users, messages=old + new, uavs__count=1, **settings), []
    for seed in range(4):
        views = [env.view() for _ in episode(env, "courier-2", seed)]
        alive = [(view.holds.any(axis=0) | view.message_delivered).sum() for view in views[41:]]
        losses += (-np.diff(alive)).tolist()
        assert views[-1].message_delivered[300:].mean() > 0.5
    assert 0 < max(losses) < 20  # a contact that is held the wrong way costs 100 messages a step


def test_without_ferrying_it_stays_where_it_covers_all():
    ring = 3000 + 900 * np.array([(np.cos(angle), np.sin(angle)) for angle in np.arange(7) * 0.9])
    env = staged(list(ring), uavs__count=1, duration_s=1000)
    assert episode(env, "courier-2", ferry=0).finish().p_deliver == 0
    assert (env.view().server == 0).all()


def test_a_cell_relieves_a_full_one_from_users_that_are_already_served():
    """UAV 1 is full with users 0 and 1, and leaves out user 2. UAV 0 is near user 0 only, and need not go further."""
    users_xy, uavs_xy = [(1100, 2000), (2000, 2000), (2900, 2000)], np.array([(50.0, 2000), (2000, 2000)])
    able = Abilities(np.ones(3), np.full(2, 2.0), np.full(2, 1000.0), np.full(2, 20.0), np.full(5, 100.0))
    plans = Plans(uavs_xy.copy(), np.full(2, -1), uavs_xy.copy(), np.zeros(2))
    swarm = Swarm(np.vstack([users_xy, uavs_xy]), np.zeros((5, 2)), np.ones(2, bool))
    terms = Terms(1000.0, 7000.0, 20.0, 4000.0, 2.0, 350.0, 2000.0, 40.0, 0.02, 0.0)
    looks, draws = (
        Looks(np.array([4.0]), np.ones(1), np.full(1, 0.01)),
        np.random.default_rng(0).random((40, 3)),
    )
    replan(terms, able, plans, swarm, looks, 0, np.zeros((2, 3)), draws, None)
    assert covered_fraction(users_xy, plans.station, 1000, 4 / 3) == 1
    assert plans.station[0, 0] < 1000


def test_message_values_and_call_values_match_their_twins():
    settings = {"duration_s": 1500, "dtn.buffer_bytes": 250_000, "dtn.ttl_s": 1200}
    env, odds, end_s = uav_env.parallel_env("paper-slaw", settings), Odds(1.5, 900.0, 50.0), 700.0
    run = episode(env, "rwp")
    ledger = empty_ledger(np.full(110, 250_000.0), env.view()._packed()[0].shape[1])
    received, stamps = np.zeros(110), [{} for _ in range(110)]
    for _ in run:
        view = env.view()
        holds, awaited, messages, slots = view._packed()
        appraise(ledger, odds, holds, messages, slots, np.array([(1.0, 1200)]), view.time_s, end_s)
        for node, held in enumerate(view.holds):
            names = view.message_created_s[held].tolist()
            new = len(set(names) - set(stamps[node]))
            received[node] += new
            stamps[node] = {name: stamps[node].get(name, received[node] - new / 2) for name in names}

    def timeliness(copies, safety):
        """By summing over the delays."""
        mean_s = 900 * np.log(1 + 50 / np.maximum(copies, 1e-3))
        until_s = np.minimum(left_s, end_s)
        delays_s = (np.arange(1000)[:, None] + 0.5) / 1000 * until_s
        earned = (np.exp(-delays_s / mean_s) / mean_s * (left_s - delays_s) / 1200).mean(axis=0) * until_s
        return (1 - np.exp(-1.5 * safety)) * earned

    full, left_s, waiting = (
        view.holds.sum(axis=1) >= 8.5,
        view.message_expires_s - 1500,
        ~view.message_delivered,
    )
    since = received[:, None] - [[known.get(name, 0) for name in view.message_created_s] for known in stamps]
    life = view.holds * np.where(full[:, None], np.maximum(1 - since / 10, 0.1), 1)
    copies, safety = life.sum(axis=0), life[full].sum(axis=0) + 10 * view.holds[~full].sum(axis=0)
    now, worn = timeliness(copies, safety), np.minimum(copies, 0.5)
    arrival, copy = left_s / 1200 - now, timeliness(copies + 1, safety + 1) - now
    wear = full * ((view.holds & waiting) @ (now - timeliness(copies - worn, safety - worn))) / 0.5 / 10
    np.testing.assert_allclose(ledger.arrival[slots][waiting], arrival[waiting], atol=1e-6)
    np.testing.assert_allclose(ledger.copy[slots][waiting], copy[waiting], atol=1e-6)
    np.testing.assert_allclose(ledger.wear, wear, atol=1e-6)
    assert full.any() and not full.all()

    calls = Calls(10.0, 0.1, 1e-4, 0.5, 20.0, 1.0, view.dtn_range_m, np.zeros(10), np.zeros(100))
    xy, expected = np.vstack([view.users_xy, view.uavs_xy]), np.repeat([[0.0], [20.0]], 100, axis=1)
    for user in range(100):
        for sender, receiver in ((103, user), (user, 103)):
            lacks, arrives = view.holds[sender] & ~view.holds[receiver], view.message_destination == receiver
            gain = copy[lacks & waiting & ~arrives].sum() / max(lacks.sum(), 1) - wear[receiver]
            transfers = min(lacks.sum(), 5) * (gain > 1e-4)
            expected[:, user] += gain * transfers + arrival[lacks & waiting & arrives].sum(), transfers / 10
    np.testing.assert_allclose(
        call_values(ledger, calls, holds, awaited, xy, 103, 1e5, 1500.0), expected, atol=1e-5
    )
    assert (expected[1] > 20).any()


@pytest.mark.parametrize("settings", [{"action.repeat": 7}, {"uavs.separation_m": 80}])
def test_no_uav_is_stranded(settings):
    env = uav_env.parallel_env("tiny", settings | {"uavs.battery_s": 600, "duration_s": 2400})
    result = episode(env, "courier-2").finish()
    assert result.strandings == 0
    assert result.coverage > 0.2
