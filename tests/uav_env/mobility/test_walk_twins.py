"""The kernels of SLAW and SMOOTH against slow twins, which draw the same random numbers in the same order."""

import math
from bisect import bisect_right
from itertools import accumulate

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import softmax

from uav_env.mobility import slaw, smooth
from uav_env.mobility.walks import WARM_UP_S

USERS = 4


def assert_same_walks(kernel, twin, seed, *settings):
    """The waypoints agree, and so does the count of draws. Without room for them, the kernel still counts them."""
    slow_rng = np.random.default_rng(seed)
    tracks = [twin(slow_rng, *settings) for _ in range(USERS)]
    expected = np.concatenate(tracks)
    for room in (len(expected), 3):
        rng, starts, rows = np.random.default_rng(seed), np.zeros(USERS + 1, np.int64), np.zeros((room, 3))
        kernel(rng, starts, rows, *settings)
        assert np.diff(starts).tolist() == [len(track) for track in tracks]
        np.testing.assert_allclose(rows, expected[:room], rtol=1e-9, atol=1e-6)
        assert rng.bit_generator.state == slow_rng.bit_generator.state


def any_of(rng, choices):
    return choices[int(rng.random() * len(choices))]


def any_new(rng, choices, taken):
    while (choice := any_of(rng, choices)) in taken:
        pass
    return choice


def a_fifth(rng, members):
    """Each is taken with the chance of (still wanted) / (still to come)."""
    wanted, taken = max(1, len(members) // 5), []
    for seen, member in enumerate(members):
        if rng.random() < (wanted - len(taken)) / (len(members) - seen):
            taken.append(member)
    return taken


def slaw_walker(rng, duration_s, places, cluster_of, bounds, speed_m_s, min_pause_s, max_pause_s):
    clusters, own = range(cluster_of.max() + 1), []
    while len(own) < min(len(clusters), max(2, len(clusters) // 3)):
        own.append(any_new(rng, cluster_of, own))  # a cluster's chance goes with its size

    def plan_trip():
        return [tuple(place) for one in own for place in a_fifth(rng, places[cluster_of == one])]

    todo = plan_trip()
    pick = any_of(rng, range(len(todo)))
    time_s, here, track = -WARM_UP_S, todo[pick], []
    while time_s < duration_s:
        time_s += math.dist(here, todo[pick]) / speed_m_s
        here = todo[pick]
        pause_s = math.tan(rng.uniform(math.atan(min_pause_s), math.atan(max_pause_s)))
        track += [(time_s, *here), (time_s + pause_s, *here)]
        time_s += pause_s
        todo[pick] = todo[-1]
        todo.pop()
        if not todo:
            if len(own) < len(clusters):  # one cluster gives way to another
                new, slot = any_of(rng, clusters), any_of(rng, range(len(own)))
                own[slot] = any_new(rng, clusters, own) if new in own else new
            todo = plan_trip()
        pull = list(accumulate(0 if place == here else math.dist(here, place) ** -3 for place in todo))
        pick = min(bisect_right(pull, rng.random() * pull[-1]), len(todo) - 1)
    return track


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("sizes", [[2], [30], [1, 12], [7, 1, 25], [3, 40, 1, 9, 16, 5, 5, 22, 2, 11]])
def test_slaws_walk(sizes, seed):
    places = np.random.default_rng(seed).uniform(0, 600, (sum(sizes), 2))
    cluster_of, bounds = np.repeat(np.arange(len(sizes)), sizes), np.cumsum([0, *sizes])
    assert_same_walks(slaw._walk, slaw_walker, seed, 3000.0, places, cluster_of, bounds, 1.5, 10.0, 50.0)


@pytest.mark.parametrize("variance", [-0.5, 0.01, 0.8, 2.5, 4.0])
def test_slaws_shares(variance):
    """Twelve halvings find the logarithm of the sharpness, from -7 to 9, to within 16 / 2**12."""
    draws = np.random.default_rng(0).random((40, 4))
    for row, shares in zip(draws, slaw._split(draws, variance), strict=True):

        def excess(logarithm, row=row):
            return np.var(4 * softmax(math.exp(logarithm) * row)) - variance

        best = -7 if excess(-7) > 0 else 9 if excess(9) < 0 else brentq(excess, -7, 9)
        near = np.array([softmax(math.exp(best + off) * row) for off in np.linspace(-1, 1, 9) * 16 / 2**12])
        assert (near.min(axis=0) - 1e-7 <= shares).all() and (shares <= near.max(axis=0) + 1e-7).all()


def pareto(rng, exponent, low, high):
    """Between `low` and `high`, x ** -exponent is uniform."""
    share = rng.random()
    return ((1 - share) * low**-exponent + share * high**-exponent) ** (-1 / exponent)


def new_place(rng, here, area_m):
    while True:
        length_m = pareto(rng, 0.45, min(1, area_m / 4), 14_000)
        for _ in range(100):
            angle = rng.uniform(0, math.tau)
            there = (here[0] + length_m * math.cos(angle), here[1] + length_m * math.sin(angle))
            if min(there) >= 0 and max(there) <= area_m:
                return there


def smooth_walker(rng, duration_s, area_m, home):
    track, visits, time_s = [(0, *home)], [home], 1
    while time_s < duration_s:
        if rng.random() < 0.95 / len(track) ** 0.01:
            visits.append(new_place(rng, visits[-1], area_m))
            track.append((time_s, *visits[-1]))
        else:
            visits.append(any_of(rng, visits))
        length_m = math.dist(*visits[-2:])
        factor, power = (18.72, 0.21) if length_m < 500 else (1.37, 0.64)
        time_s += factor * length_m**power + pareto(rng, 0.5, 10, 1800)
    return track


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("duration_s", "area_m"), [(1.0, 100.0), (5000.0, 2.0), (30_000.0, 3000.0)])
def test_smooths_walk(duration_s, area_m, seed):
    homes = np.random.default_rng(seed).uniform(0, area_m, (USERS, 2))
    homes[0] = 0  # in a corner, most directions lead out
    in_turn = iter(homes)

    def walker(rng, duration_s, area_m, homes):
        return smooth_walker(rng, duration_s, area_m, next(in_turn))

    assert_same_walks(smooth._walk, walker, seed, duration_s, area_m, homes)
