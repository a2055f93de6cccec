"""How `dispatcher` values a tour, against twins that take one moment and one message at a time."""

import copy
from itertools import islice

import numpy as np
import pytest
from helpers import episode
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import pdist, squareform
from uav_env.policies.dispatcher.exchanges import foresee
from uav_env.policies.dispatcher.mail import appraise
from uav_env.policies.dispatcher.outlook import spread_of
from uav_env.policies.dispatcher.relays import find_relays, mail_worth
from uav_env.policies.dispatcher.service import find_gaps, service_worth
from uav_env.policies.dispatcher.tours import ARRIVES, LEAVES, USER

import uav_env
from uav_env.compiled import kernel
from uav_env.coverage.flow import create_cells, most_served

# Buffers overflow, cells fill up, and there are messages to one, to any and to all. Nobody moves.
WORLD = {
    "area_m": 4000,
    "duration_s": 1500,
    "uavs.count": 3,
    "cell": {"range_m": 700, "capacity_ratio": 0.9},
    "dtn.buffer_bytes": 800_000,
    "groups.people": {"model": "fixed", "count": 40},
    "groups.posts": {"model": "fixed", "count": 3, "demand": 0},
    "traffic.chat": {"from": "people", "to": "people", "interval_s": 25, "ttl_s": 1500},
    "traffic.help": {"from": "people", "to": "posts", "deliver": "any", "interval_s": 60, "weight": 3},
    "traffic.alerts": {"from": "people", "to": "posts", "deliver": "all", "interval_s": 200},
}


@kernel
def compiled(scene, fleet, network, holds, awaited, messages, slots, now_s, uav):
    users, tour, calls = len(scene.demand), fleet.tours[uav], fleet.calls[uav]
    mail, exchanges = appraise(scene, network, holds, awaited, messages, slots, now_s), np.empty((users, 5))
    for user in range(users):
        foresee(scene, network, mail, uav, user, exchanges[user])
    relays = find_relays(scene, fleet, network, mail, uav, 1e9)
    gaps = find_gaps(scene, fleet, uav, np.arange(users), 1e9)
    return (
        service_worth(scene, fleet, uav, gaps, tour, calls, np.inf),
        mail_worth(scene, mail, relays, exchanges, uav, tour, calls),
    )


@pytest.fixture(scope="module")
def moments():
    """For each UAV at some moments of an episode: the view, the planner's state, the UAV, and its compiled worths."""
    env, found = uav_env.parallel_env(overrides=WORLD), []
    run = episode(env, "dispatcher", ferry=10)
    for _ in islice(run, 40, None, 20):
        view, planner = env.view(), copy.deepcopy(run.policy)
        planner.act(None, view)
        for uav in range(3):
            found.append(
                (view, planner, uav, compiled(*planner._packed[:3], *view._packed(), view.time_s, uav))
            )
    return found


def place(fleet, uav, time_s):
    tour = fleet.tours[uav, : fleet.calls[uav] + 2]
    times = np.minimum(tour[:, [ARRIVES, LEAVES]].ravel(), 1e9)
    return [np.interp(time_s, times, tour[:, axis].repeat(2)) for axis in range(2)]


def test_the_service_of_a_tour_is_close_to_the_users_that_only_it_serves(moments):
    errors = []
    for view, planner, uav, (worth, _) in moments:
        patience_s, demand = planner._scene.outlook[0], view.users_demand
        cells, total = create_cells(demand, demand.sum(), 0.9, np.ones(3), np.full(3, 700.0)), 0.0
        for left in (np.arange(100) + 0.5) / 100:  # moments that all count alike
            xy = np.array([place(planner._fleet, one, -patience_s * np.log(left)) for one in range(3)])
            served, xy[uav] = most_served(view.users_xy.copy(), xy, cells), np.nan
            total += (served - most_served(view.users_xy.copy(), xy, cells)) * patience_s / 100
        errors.append(worth / total - 1)
    assert np.abs(errors).max() < 0.25 and np.abs(errors).mean() < 0.08  # rims are blurred, and looks are few


def stakes(view, planner):
    """For each message and recipient: who holds it, the gain of a copy at each user, who receives it, and its risk."""
    users, (patience_s, _, across_m), holds = len(view.users_xy), planner._scene.outlook, view.holds
    full = holds.sum(axis=1) * view.message_bytes.mean() >= 0.85 * planner._network.room
    errands = []
    for message in np.flatnonzero(~view.message_delivered & holds.any(axis=0)):
        per_s, _, for_all = planner._network.kinds[view.message_kind[message]]
        waiting = np.flatnonzero(view.awaits[:, message])
        errands += (
            [(message, to, per_s / 3) for to in waiting[:, None]] if for_all else [(message, waiting, per_s)]
        )
    ages_s = [view.time_s - view.message_created_s[message] for message, _, _ in errands]
    usual_s = 0.5 * patience_s + 2.7 * np.average(ages_s, weights=[weight for _, _, weight in errands])
    for message, to, weight in errands:
        held, left_s = holds[:, message], view.message_expires_s[message] - view.time_s
        apart_m = np.linalg.norm(view.users_xy[:, None] - view.users_xy[to], axis=2).min(axis=1)
        delay_s = usual_s * (0.45 * apart_m / (apart_m + 150) + 0.55 * apart_m / across_m)
        expected_s = min([left_s, *delay_s[held[:users]]])
        fetching_s = 0 if held[users:].any() else min(0.3 * min(expected_s, usual_s), left_s - expected_s)
        risk_s = np.exp(-np.where(full, 1, 20) @ held) * (left_s - expected_s - fetching_s)
        gain = weight * (np.maximum(expected_s - delay_s, 0) + fetching_s)
        yield held.astype(float), gain, gain >= weight * (expected_s + fetching_s), weight * risk_s, full


def calls_of(view, planner, uav):
    """Each one's time, its UAV's node, its user, its fading, the shares given and taken, and the counts of those."""
    fleet, network, node = planner._fleet, planner._network, len(view.users_xy) + uav
    for stop in fleet.tours[uav, 1 : fleet.calls[uav] + 1]:
        user = int(stop[USER])
        counts = np.array([(view.holds[a] & ~view.holds[b]).sum() for a, b in ((node, user), (user, node))])
        shares = np.full(2, min(10 / max(counts.sum() * network.transfer_s, 1e-9), 1))
        if network.flows[uav, 0] == user:
            shares = np.minimum(network.flows[uav, 1:] / np.maximum(counts, 1), 1)
        yield (
            stop[ARRIVES],
            node,
            user,
            np.exp(-stop[ARRIVES] / planner._scene.outlook[0]),
            shares,
            shares * counts,
        )


def twin_mail_worth(view, planner, uav):
    errands, own = list(stakes(view, planner)), list(calls_of(view, planner, uav))
    others = sorted(
        (call for one in range(3) if one != uav for call in calls_of(view, planner, one)),
        key=lambda call: call[0],
    )
    turnover = errands[0][-1] * view.message_bytes.mean() / planner._network.room
    wear = 1.5 * turnover * sum(held * risk for held, _, _, risk, _ in errands)
    total = -sum(
        faded * (moved[0] * wear[user] + moved[1] * wear[node]) for _, node, user, faded, _, moved in own
    )
    for errand in errands:
        total += twin_gain(*errand[:4], own, others, turnover)
    return total


def twin_gain(held, gain, receives, risk, own, others, turnover):
    """What the calls `own` add for one errand."""

    def kept(node, moved):
        return max(1 - moved[1] * turnover[node], 0)

    def if_at(node, first):
        """What the other UAVs' calls from `first` on make of a copy at a node."""
        for at, (_, carrier, user, faded, (gives, takes), moved) in list(enumerate(others))[first:]:
            if node == user:
                return max(if_at(user, at + 1), takes * if_at(carrier, at + 1))
            if node == carrier:
                handed = (1 if receives[user] else gives) * max(faded * gain[user], if_at(user, at + 1))
                return max(handed, kept(carrier, moved) * if_at(carrier, at + 1))
        return 0

    def make(call, mine, theirs, onward, gains):
        _, node, user, faded, (gives, takes), moved = call
        taken = takes * theirs * (1 - mine)
        chance = taken + (1 if receives[user] else gives) * mine * (1 - theirs)
        gains[0] += chance * max(max(faded * gain[user], onward) - gains[0], 0)
        gains[1] += chance * (1 if receives[user] else 1 - np.exp(-1)) * max(faded * risk - gains[1], 0)
        return mine * kept(node, moved) + taken, theirs + gives * mine * (1 - theirs)

    gains, chances = np.zeros(2), [held]
    for call in others:
        chances.append(now := chances[-1].copy())
        now[call[1]], now[call[2]] = make(call, now[call[1]], now[call[2]], 0, gains)
    assured, mine = gains.sum(), held[own[0][1]] if own else 0
    for call in own:
        earlier = sum(other[0] <= call[0] for other in others)
        mine, _ = make(call, mine, chances[earlier][call[2]], if_at(call[2], earlier), gains)
    return gains.sum() - assured


def test_the_worth_of_calls_matches_the_twin(moments):
    worths = np.array(
        [(worth, twin_mail_worth(view, planner, uav)) for view, planner, uav, (_, worth) in moments]
    )
    assert (worths[:, 1] > 10).sum() > 8
    np.testing.assert_allclose(*worths.T, rtol=1e-3, atol=0.5)


def test_the_spread_of_points_matches_scipy():
    for count in (2, 3, 40):
        xy = np.random.default_rng(count).uniform(0, 1000, (count, 2))
        tree = minimum_spanning_tree(squareform(pdist(xy)))
        assert spread_of(xy) == pytest.approx((tree.max(), pdist(xy).mean()))
    assert spread_of(np.zeros((0, 2))) == spread_of(np.zeros((1, 2))) == (0, 0)
