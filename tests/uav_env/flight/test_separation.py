"""`keep_apart` against a twin that looks at every pair, with points as complex numbers."""

from itertools import combinations

import numpy as np
import pytest

from uav_env.compiled import kernel
from uav_env.compiled.packed import Packed
from uav_env.flight.component import Swarm
from uav_env.flight.separation import _near_pairs, keep_apart

STEP_S, AREA_M, APART_M = 10.0, 1500.0, 100.0


@kernel
def compiled(swarm, steers, bend):
    return keep_apart(swarm, APART_M, steers, bend), _near_pairs(swarm.xy, swarm.airborne, 1e9)


def closest(before, after, a, b):
    """The share of the step at which the two are closest, and a's offset from b then."""
    start, end = before[a] - before[b], after[a] - after[b]
    share = 0 if start == end else np.clip((start / (start - end)).real, 0, 1)
    return share, start + share * (end - start)


def twin(before, after, speed_m_s, steers, bend, pairs):
    for _ in range(12 if bend else 0):
        for a, b in pairs:
            share, offset = closest(before, after, a, b)
            if share == 0 or abs(offset) >= 1.25 * APART_M:
                continue
            away = offset if abs(offset) >= 1e-6 else 1j * (before[a] - before[b])
            push = away / abs(away) * (1.25 * APART_M - abs(offset)) / (2 * max(share, 0.2))
            for uav, sign in ((a, 1), (b, -1)):
                if steers[uav]:
                    move = after[uav] - before[uav] + sign * push * (1 + 0.5j * share)
                    end = before[uav] + move / max(abs(move) / (speed_m_s[uav] * STEP_S), 1)
                    after[uav] = complex(*np.clip([end.real, end.imag], 0, AREA_M))
    while True:
        earlier, too_close = list(after), 0
        for a, b in pairs:
            share, offset = closest(before, after, a, b)
            too_close += abs(offset) < APART_M
            for uav in (a, b):
                if abs(offset) < APART_M and share > 0 and steers[uav]:
                    after[uav] = before[uav]
        if after == earlier:
            return too_close


def points(xy):
    return [complex(*point) for point in xy]


def compare(xy, next_xy, speed_m_s, airborne, steers, bend):
    """Returns how many moves were changed."""
    unused = dict.fromkeys(Swarm._fields, np.zeros(0))
    given = {"xy": xy, "next_xy": next_xy.copy(), "speed_m_s": speed_m_s, "airborne": airborne}
    given |= {"height_m": np.zeros(len(xy)), "next_height_m": np.zeros(len(xy))}
    swarm = Swarm(**unused | given | {"step_s": STEP_S, "area_m": AREA_M})
    too_close, pairs = compiled(Packed(swarm), steers, bend)
    # Pushes are made one by one, so the twin takes all pairs in the order of the grid.
    pairs = list(map(tuple, pairs.tolist()))
    assert sorted(pairs) == list(combinations(np.flatnonzero(airborne), 2))
    after = points(next_xy)
    assert too_close == twin(points(xy), after, speed_m_s, steers, bend, pairs)
    np.testing.assert_allclose(points(swarm.next_xy), after, rtol=0, atol=1e-6)
    return (swarm.next_xy != next_xy).any(axis=1).sum()


@pytest.mark.parametrize("bend", [True, False])
def test_random_swarms_match_the_twin(bend):
    rng, changed = np.random.default_rng(0), 0
    for _ in range(40):
        # The swarm lies in one square of the grid, so the order of pairs does not depend on the range.
        count = rng.integers(2, 9)
        xy, speed_m_s = rng.uniform(0, 700, (count, 2)), rng.uniform(15, 20, count)
        next_xy = np.clip(xy + rng.uniform(-0.7, 0.7, (count, 2)) * speed_m_s[:, None] * STEP_S, 0, AREA_M)
        changed += compare(xy, next_xy, speed_m_s, rng.random(count) < 0.9, rng.random(count) < 0.8, bend)
    assert changed > 20


def test_a_meeting_dead_centre_matches_the_twin():
    xy, both = np.array([[500.0, 500], [800, 500]]), np.ones(2, bool)
    assert compare(xy, xy + np.array([[200, 0], [-200, 0]]), np.full(2, 20.0), both, both, True) == 2
