"""Slow, obvious twins of the couriers' search, and of `attend` and `aim`."""

import numpy as np
import pytest
from uav_env.policies.courier.search import LOOKS, SPANS, Abilities, Looks, Plans, Swarm, Terms, replan
from uav_env.policies.courier2.contacts import Calls, aim, attend
from uav_env.policies.courier2.message_value import empty_ledger

import uav_env
from uav_env.compiled import kernel
from uav_env.coverage.flow import Cells, associate, graph_of, no_association
from uav_env.coverage.graph import FLOW, UAV, USER

USERS, UAVS, AREA_M = 14, 4, 2000.0
norm = np.linalg.norm


def along(start, end, flown_m):
    return start + (end - start) * np.clip(flown_m / max(norm(end - start), 1e-9), 0, 1)


def place(start, call, station, stay_m, flown_m):
    if flown_m < norm(call - start):
        return along(start, call, flown_m)
    return along(call, station, flown_m - norm(call - start) - stay_m)


def ahead(terms, swarm, node, time_s):
    drift_s = time_s * terms.persistence_s / (time_s + terms.persistence_s)
    return np.clip(swarm.xy[node] + swarm.velocity[node] * drift_s, 0, terms.area_m)


@kernel
def flow_between(users_xy, cells_xy, cells, found):
    graph = graph_of(users_xy, cells_xy, cells)
    associate(graph, cells, found)
    return graph


def naive_gaps(terms, able, plans, swarm, relieves, uav, time_s, kept):
    """Groups of users as (places, demands, the most that serving them adds). The flow has a twin of its own."""
    near = (norm(swarm.xy - swarm.xy[USERS + uav], axis=1) < terms.nearby_m) & (terms.capacity > 0)
    users = np.flatnonzero(near[:USERS] & (able.demand > 0))
    others = np.flatnonzero(near[USERS:] & swarm.on_duty & (able.capacity > 0) & (np.arange(UAVS) != uav))
    if not len(users):
        return []
    users_xy, demand = np.array([ahead(terms, swarm, user, time_s) for user in users]), able.demand[users]
    cells_xy = np.empty((len(others), 2))
    for row, other in enumerate(others):
        start, speed = swarm.xy[USERS + other], able.speed_m_s[other]
        call, stay_s = (plans.call_xy[other], plans.stay_s[other]) if plans.call[other] >= 0 else (start, 0)
        cells_xy[row] = place(start, call, plans.station[other], speed * stay_s, speed * time_s)
    needs, room = ((1e6 * values).astype(np.int64) for values in (demand, able.capacity[others]))
    cells = Cells(1e6, needs, room, able.range_m[others], able.range_m[[uav, *others]].max())
    found = kept.setdefault(uav, no_association(len(users), len(others)))  # each look starts from the last
    graph = flow_between(users_xy, cells_xy, cells, found)
    short, unserved = found.served < 1, (1 - found.served) * demand
    if not relieves:
        return [(users_xy[short], unserved[short], np.inf)]
    edges = graph.edges[: graph.uav_start[len(others)], [UAV, USER, FLOW]].tolist()
    groups = [[user for user in range(len(users)) if all(user != edge[1] for edge in edges)]]
    for first in np.flatnonzero(short):
        if any(first in group for group in groups):
            continue
        groups.append([first])
        for member in groups[-1]:  # which grows meanwhile
            for cell in sorted({cell for cell, user, _ in edges if user == member}, reverse=True):
                for its_cell, user, flow in edges:
                    if its_cell == cell and (flow or short[user]) and all(user not in one for one in groups):
                        groups[-1].append(user)
    return [(users_xy[group], demand[group], unserved[group].sum()) for group in groups]


def naive_plan(terms, able, plans, swarm, looks, uav, values, draws, navigator):
    """The call, where it is made, and the station."""
    here, r, speed = swarm.xy[USERS + uav], terms.range_m, terms.speed_m_s
    kept = {}
    gaps = [
        naive_gaps(terms, able, plans, swarm, looks.relieves, uav, time * r / speed, kept)
        for time in looks.times
    ]

    def reachable(xy):
        return navigator.reachable(here, xy)[0] if navigator else xy

    def detour_to(xy):
        return max(navigator.routes(here, xy)[0][0] - norm(xy - here), 0) if navigator else 0

    def worth(call, station, stay_s, detour_m):
        total = -terms.per_m * (norm(call - here) + norm(station - call) + detour_m)
        for time, span, blur, groups in zip(looks.times, looks.spans, looks.blur, gaps):
            at, served = place(here, call, station, speed * stay_s, max(time * r - detour_m, 0)), 0
            for xy, demand, most in groups:
                served += min(
                    demand @ np.clip(0.5 + (1 - (norm(xy - at, axis=1) / r) ** 2) / blur, 0, 1), most
                )
            total += (
                span * r / speed * np.exp(-time * r / speed / terms.patience_s) * min(served, terms.capacity)
            )
        return total

    def station_worth(xy):
        return worth(here, xy, 0, min(detour_to(xy), 2 * r))

    station, wanting = reachable(plans.station[uav]), [xy for group in gaps[-2] for xy in group[0]]
    best = station_worth(station)
    if detour_to(station) > 0:
        best = max(best, 0)
    for k, draw in enumerate([None, *draws]):
        tried = here
        if draw is not None:
            centre, away_m = station, 0.6 * r * draw[0] ** 2
            if wanting and k <= len(draws) // 2:
                centre, away_m = wanting[int(draw[2] * len(wanting))], r * draw[0]
            angle = 2 * np.pi * draw[1]
            tried = np.clip(centre + away_m * np.array([np.cos(angle), np.sin(angle)]), 0, terms.area_m)
        tried = reachable(tried)
        if worth(here, tried, 0, 0) > best and station_worth(tried) > best:
            best, station = station_worth(tried), tried

    best_rate, plan = 0, (-1, plans.call_xy[uav], station)
    for node, (value, stay_s) in enumerate(values.T):
        away_m, gain = norm(swarm.xy[node] - here), terms.per_value * value
        time_s = away_m / speed + stay_s + terms.dwell_s
        if not (away_m < terms.nearby_m / 2 and gain / time_s > best_rate):
            continue
        met, link_m = ahead(terms, swarm, node, away_m / speed), able.link_m[[node, USERS + uav]].min()
        call = along(met, here, 0.7 * link_m)
        if (reachable(call) != call).any():
            call = reachable(met)
        for end in (station, call) if norm(call - met) <= link_m else ():
            rate = (worth(call, end, stay_s, detour_to(call)) - best + gain) / (
                time_s + detour_to(call) / speed
            )
            if rate > best_rate:
                best_rate, plan = rate, (node, call, end)
    return plan


@pytest.mark.parametrize("zones", [False, True])
@pytest.mark.parametrize("relieves", [False, True])
def test_the_search_matches_its_twin(relieves, zones):
    wall = [[[900, 300], [1150, 300], [1150, 1700], [900, 1700]]]
    env = uav_env.parallel_env("tiny", {"zones.polygons_m": wall} if zones else {})
    env.reset(seed=0)
    navigator, calls = env.view()._navigator, []
    looks = Looks(LOOKS, SPANS, 0.03 + 0.04 * LOOKS, relieves)
    for seed in range(25):
        rng, uav = np.random.default_rng(seed), seed % UAVS
        xy = AREA_M * rng.random((USERS + UAVS, 2))
        xy[0], xy[USERS + uav, 0] = (
            np.nan,
            rng.uniform(0, 850),
        )  # one user is absent, and the UAV is not in the wall
        swarm = Swarm(xy, rng.normal(0, 1, xy.shape), rng.random(UAVS) < 0.9)
        able = Abilities(
            rng.choice([0, 1, 1, 2.5], USERS),
            rng.choice([0, 2, 3.5, 6], UAVS),
            rng.uniform(400, 800, UAVS),
            rng.uniform(10, 30, UAVS),
            rng.uniform(40, 150, len(xy)),
        )
        own = able.range_m[uav], 1600.0, able.speed_m_s[uav], AREA_M, able.capacity[uav]
        terms = Terms(*own, 350.0, 500.0, 20.0, 0.07, 150.0)
        stations_xy, calls_xy = AREA_M * rng.random((2, UAVS, 2))
        plans = Plans(stations_xy, rng.choice([-1, 3], UAVS), calls_xy, rng.uniform(0, 60, UAVS))
        values = rng.random((2, USERS if relieves else len(xy))) * [[seed % 3], [60]]
        problem = terms, able, plans, swarm, looks, uav, values, rng.random((12, 3))
        call, call_xy, station_xy = naive_plan(*problem, navigator)
        expected = np.array([call_xy, station_xy])
        replan(*problem, navigator.packed if zones else None)
        assert plans.call[uav] == call
        np.testing.assert_allclose([plans.call_xy[uav], plans.station[uav]], expected, atol=1e-6)
        assert call < 0 or plans.stay_s[uav] == values[1, call]
        calls.append(call)
    assert min(calls) < 0 <= max(calls)


def random_calls(rng):
    """With the places of all nodes, and whom each UAV calls on. Each is near its user."""
    called = np.where(rng.random(UAVS) < 0.85, rng.permutation(USERS)[:UAVS], -1)
    xy = AREA_M * rng.random((USERS + UAVS, 2))
    xy[USERS:] = xy[called] + rng.normal(0, 70, (UAVS, 2))
    memory = rng.choice([0, 10.0, 20.0], UAVS), rng.choice([0, 0, 900.0], USERS)
    return Calls(10.0, 15.0, 0.2, 30.0, 20.0, 0.6, rng.uniform(80, 200, len(xy)), *memory), xy, called


def packed(flags):
    return np.packbits(flags, axis=-1, bitorder="little").view(np.int64)


def test_attend_matches_its_twin():
    now_s, nodes, outcomes = 500.0, USERS + UAVS, set()
    for seed in range(80):
        rng = np.random.default_rng(seed)
        calls, xy, called = random_calls(rng)
        xy[0] = np.nan
        holds, awaited = rng.random((2, nodes, 128)) < [[[0.3]], [[0.05]]]
        fresh, waiting = holds & (rng.random(holds.shape) < 0.04), rng.random(128) < 0.7
        ledger = empty_ledger(np.ones(nodes), 2)
        ledger.fresh[:], ledger.waiting[:] = packed(fresh), packed(waiting)
        ledger.destination[:], ledger.wear[:] = rng.integers(-1, USERS, 128), rng.choice([0, 0.3], nodes)
        ledger.arrival[:], ledger.copy[:] = rng.random((2, 128))
        arrives = (ledger.destination == np.arange(nodes)[:, None]) | (ledger.destination < 0) & awaited
        over, shunned = np.zeros(UAVS, bool), np.full(UAVS, -1)
        silent_s, resting_s = np.zeros(UAVS), calls.resting_s.copy()
        for uav in np.flatnonzero(called >= 0):
            me, user, gain, got = USERS + uav, called[uav], {}, {}
            for sender, receiver in ((me, user), (user, me)):
                lacks = holds[sender] & ~holds[receiver]
                gain[receiver] = (ledger.copy * (waiting & ~arrives[receiver]))[lacks].mean() - ledger.wear[
                    receiver
                ]
                got[receiver] = (fresh[receiver] & holds[sender] & ~fresh[sender]).sum()
            useful = {node: gain[node] > calls.least and now_s >= resting_s[user] for node in gain}
            delivers = (holds[me] & ~holds[user] & waiting & arrives[user]).any()
            over[uav] = np.isnan(xy[user, 0]) or not (delivers or any(useful.values()))
            if not norm(xy[me] - xy[user]) <= calls.link_m[[me, user]].min():
                outcomes.add("apart")
            elif got[me] != got[user]:
                receiver = max(got, key=got.get)
                shunned[uav] = user if ledger.wear[receiver] and not useful[receiver] else -1
                outcomes.add("shuns" if shunned[uav] >= 0 else "stays")
            elif calls.silent_s[uav] >= calls.transfer_s:
                over[uav], resting_s[user] = True, now_s + 200
                outcomes.add("gives up")
            else:
                silent_s[uav] = calls.silent_s[uav] + calls.decision_s
                outcomes.add("waits")
        found = attend(ledger, calls, called, packed(holds), packed(awaited), xy, now_s)
        np.testing.assert_equal(
            (*found, calls.silent_s, calls.resting_s), (over, shunned, silent_s, resting_s)
        )
    assert len(outcomes) == 5


def test_aim_matches_its_twin():
    rims = set()
    for seed in range(40):
        rng = np.random.default_rng(seed)
        calls, xy, called = random_calls(rng)
        swarm, reach_m = Swarm(xy, rng.normal(0, 3, xy.shape), np.ones(UAVS, bool)), rng.uniform(5, 30, UAVS)
        plans = Plans(AREA_M * rng.random((UAVS, 2)), called, AREA_M * rng.random((UAVS, 2)), np.zeros(UAVS))
        shunned, calls_xy = np.where(rng.random(UAVS) < 0.4, called, -1), plans.call_xy.copy()
        for uav in np.flatnonzero(called >= 0):
            user_xy = (xy + calls.decision_s * swarm.velocity)[called[uav]]
            offset, link_m = xy[USERS + uav] - user_xy, calls.link_m[[USERS + uav, called[uav]]].min()
            rim = None if norm(offset) >= link_m + 2 * reach_m[uav] else 2.0 if shunned[uav] >= 0 else 0.94
            if rim:
                calls_xy[uav] = user_xy + rim * link_m * offset / norm(offset)
            rims.add(rim)
        targets_xy = aim(calls, plans, swarm, reach_m, shunned)
        np.testing.assert_allclose(targets_xy, np.where(called[:, None] >= 0, calls_xy, plans.station))
        np.testing.assert_allclose(plans.call_xy, calls_xy)
    assert len(rims) == 3
