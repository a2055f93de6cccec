"""About how much more demand radio cells would serve with one UAV at each of many spots than without it.

Three things make it quick. The root of the path loss is a broken line over the squared distance, and the time that a user needs
is a ratio of polynomials in the SINR. And users are not sorted: for any quality q, a cell serves at most q times its
most demand, plus the sum over its users of demand x (1 - q / the user's quality) where that is positive. The least of
these bounds is exactly what it serves, and we take the least of a few.
"""

from typing import Any, NamedTuple

import numpy as np

from uav_env.compiled import inline, routine
from uav_env.compiled.arrays import Floats, Ints, unsigned
from uav_env.compiled.scratch import scratch
from uav_env.compiled.simd import choose, if_above, load, store
from uav_env.coverage.cell_model import SPOT_LANES, Service
from uav_env.coverage.radio import LEAST_SINR
from uav_env.coverage.reception import CELL, DIN, LANES, SIGNAL, SINR, Air, attach, interference_for

_QUALITIES, _USED = np.array([0, 0.11, 0.26, 0.52, 1, 1, 1, 1], np.float32), 4
# The squares of the distances, in cell ranges, at which the line breaks. The last piece goes on for ever.
_KNOTS, _BREAKS = np.array([0, 0.28, 0.45, 0.68, 1.05, 1.8, 5]) ** 2, 5
_ZEROS = np.zeros(SPOT_LANES, np.float32)
_LAST_OFF = np.r_[_ZEROS[1:], np.float32(1e8)]  # added to the weakness of the UAV's signal


class Bounds(NamedTuple):
    """The sums in the bounds, as things are."""

    of_user: Floats  # (users, LANES)
    of_cell: Floats  # (cells, LANES)
    slot: Ints  # (cells,) scratch, all -1 between calls


def create_bounds(users: int, cells: int) -> Bounds:
    """Unfilled arrays."""
    return Bounds(
        np.zeros((users, LANES), np.float32), np.zeros((cells, LANES), np.float32), np.full(cells, -1)
    )


@inline
def _cost(poorness: Any) -> Any:
    """1 / quality for lanes of 1 / SINR, fitted to 2%."""
    cost = 5.199 * poorness + (2.1165 - 0.08025 / (poorness + 0.06483))
    return if_above(cost, 1, cost, 1)


@inline
def _term(demand: Any, need: Any, quality: Any) -> Any:
    """What a user adds to the bound at `quality`. Its need is its demand over its own quality."""
    term = demand - quality * need
    return if_above(term, 0, term, 0)


@inline
def _add(table: Floats, row: int, terms: Any) -> None:
    store(table, row * LANES, load(table, row * LANES, LANES) + terms)


@routine
def sum_bounds(bounds: Bounds, attached: Floats, demand: Floats) -> None:
    """Fill `bounds` for the present attachment."""
    for cell in range(len(bounds.of_cell)):
        store(bounds.of_cell, cell * LANES, load(_ZEROS, 0, LANES))
    for user in range(len(demand)):
        wanted = demand[user] * (attached[CELL, user] >= 0)
        need = wanted * _cost(load(_ZEROS, 0, LANES) + 1 / max(attached[SINR, user], LEAST_SINR))
        terms = _term(wanted, need, load(_QUALITIES, 0, LANES))
        store(bounds.of_user, user * LANES, terms)
        _add(bounds.of_cell, max(int(attached[CELL, user]), 0), terms)


@inline
def _fit_line(air: Air, uav: int, height_m: float, range_m: float, work: Floats, line: Floats) -> None:
    """The root of the UAV's weakness, which is 1 / SNR, as line[-1] + line[-2] x + the sum of line[k] min(x, knot k + 1)."""
    for k in range(len(_KNOTS)):
        work[0, k] = _KNOTS[k] * range_m * range_m
    air.loss._gains(work[0], height_m, air.frequency_hz[uav], work[1])
    for k in range(len(_KNOTS)):
        work[1, k] = np.sqrt(min(air.noise[air.band[uav]] / (work[1, k] * air.power[uav]), 1e4))
    later = 0.0
    for k in range(_BREAKS, -1, -1):
        slope = (work[1, k + 1] - work[1, k]) / (_KNOTS[k + 1] - _KNOTS[k])
        slope = max(slope, 0.0) if k == _BREAKS else slope
        line[k], later = slope - later, slope
    line[_BREAKS + 1] = work[1, 0]


@routine
def gains_at(
    air: Air,
    bounds: Bounds,
    attached: Floats,
    demand: Floats,
    service: Service,
    near: Ints,
    uav: int,
    x: float,
    y: float,
    range_m: float,
    spots: Floats,
    out: Floats,
) -> None:
    """Fill `out` (spots,) for `spots` (2, spots), in ranges from x and y. Only the users in `near` are affected.

    The last spot is padding, and is used for what would be served without the UAV.
    """
    most = min(2 * len(near), len(air.power)) + 1
    without, line = scratch(attached.shape, np.float64), scratch((len(_KNOTS),), np.float32)
    sums, far = scratch((most, _USED, SPOT_LANES), np.float32), scratch((most, LANES), np.float32)
    cells, slots = scratch((most,), np.int64), scratch((len(near),), np.int64)
    rows = scratch((len(near), 6), np.float32)
    attach(air, uav, without)
    heard = without[SINR]  # which is not needed
    interference_for(air, uav, heard)
    _fit_line(air, uav, service.cells_xyz[uav, 2], range_m, scratch((2, len(_KNOTS)), np.float64), line)
    noise, channel = air.noise[air.band[uav]], air.channel[air.band[uav]]
    count, per_m, per_noise = _slot_of(bounds, uav, cells, 0, far), 1 / range_m, 1 / noise
    for k in range(len(near)):
        user = unsigned(near[k])
        now, then = int(attached[CELL, user]), int(without[CELL, user])
        now, then = unsigned(choose(now >= 0, now, uav)), unsigned(choose(then >= 0, then, uav))
        if (bounds.slot[now] | bounds.slot[then]) < 0:
            count = _slot_of(bounds, then, cells, _slot_of(bounds, now, cells, count, far), far)
        _add(far, bounds.slot[now], 0 - load(bounds.of_user, user * LANES, LANES))
        slots[k], per_signal = bounds.slot[then], 1 / (without[SIGNAL, user] + 1e-9 * noise)
        rows[k, 0], rows[k, 1] = (
            (service.users_xy[user, 0] - x) * per_m,
            (service.users_xy[user, 1] - y) * per_m,
        )
        rows[k, 2], rows[k, 3] = demand[user], 1 + heard[user] * per_noise
        rows[k, 4] = without[DIN, user] * per_signal
        rows[k, 5] = noise * per_signal * (air.channel[unsigned(air.band[then])] == channel)
    for first in range(0, len(out), SPOT_LANES):
        east, north = load(spots, first, SPOT_LANES), load(spots, len(out) + first, SPOT_LANES)
        off = load(_LAST_OFF, 0, SPOT_LANES) * int(first + SPOT_LANES == len(out))
        _sum_terms(east, north, off, line, rows, slots, sums[:count])
        store(out, first, _served(air, cells[:count], far, sums))
    served_without = out[len(out) - 1]
    for spot in range(len(out)):
        out[spot] -= served_without
    for cell in cells[:count]:
        bounds.slot[cell] = -1


@inline
def _slot_of(bounds: Bounds, cell: int, cells: Ints, count: int, far: Floats) -> int:
    """Give `cell` a place among the `count` that are affected, if it has none. Returns their new count."""
    if bounds.slot[cell] >= 0:
        return count
    bounds.slot[cell], cells[count] = count, cell
    store(far, count * LANES, load(bounds.of_cell, cell * LANES, LANES))
    return count + 1


@inline
def _least(a: Any, b: Any) -> Any:
    return if_above(b, a, a, b)


@inline
def _sum_terms(
    east: Any, north: Any, off: Any, line: Floats, rows: Floats, slots: Ints, sums: Floats
) -> None:
    """For one register of spots, add each near user's terms to the sums of the cell that it would attach to."""
    for row in range(len(sums) * _USED):
        store(sums, row * SPOT_LANES, load(_ZEROS, 0, SPOT_LANES))
    below = off + line[_BREAKS + 1]
    for k in range(len(rows)):
        dx, dy = rows[k, 0] - east, rows[k, 1] - north
        square = dx * dx + dy * dy
        weakness, more = below, line[_BREAKS] * square  # two sums, so that neither waits long
        for knot in range(_BREAKS):
            weakness, more = more, weakness + line[knot] * _least(square, _KNOTS[knot + 1])
        weakness = (weakness + more) * (weakness + more)
        own, other = rows[k, 3] * weakness, rows[k, 4] + rows[k, 5] / weakness
        poorness = _least(own, other)
        demand = if_above(poorness, 1 / LEAST_SINR, 0, rows[k, 2])
        need = demand * _cost(poorness)
        for bound in range(_USED):
            term = _term(demand, need, _QUALITIES[bound]) if bound else demand
            mine, theirs = bound * SPOT_LANES, (slots[k] * _USED + bound) * SPOT_LANES
            so_far = load(sums, mine, SPOT_LANES)
            store(sums, mine, if_above(other, own, so_far + term, so_far))
            so_far = load(sums, theirs, SPOT_LANES)
            store(sums, theirs, if_above(other, own, so_far, so_far + term))


@inline
def _served(air: Air, cells: Ints, far: Floats, sums: Floats) -> Any:
    """The least bound of each of `cells`, summed. The first is the UAV's own, which leaves its far users behind."""
    total = zeros = load(_ZEROS, 0, SPOT_LANES)
    for slot in range(len(cells)):
        most = np.float32(air.most_demand[cells[slot]])
        served = zeros + most
        for bound in range(_USED):
            fixed = _QUALITIES[bound] * most + far[slot, bound] * np.float32(slot > 0)
            served = _least(served, fixed + load(sums, (slot * _USED + bound) * SPOT_LANES, SPOT_LANES))
        total = total + served
    return total
