"""About how much more demand radio cells would serve with one UAV at each of many spots than without it.

Three things make it quick. The path loss is a broken line over the squared distance, and the time that a user needs
is a ratio of polynomials in the SINR. And users are not sorted: for any quality q, a cell serves at most q times its
most demand, plus the sum over its users of demand x (1 - q / the user's quality) where that is positive. The least of
these bounds is exactly what it serves, and we take the least of a few.
"""

from typing import Any, NamedTuple

import numpy as np

from uav_env.compiled import inline, routine
from uav_env.compiled.arrays import Floats, Ints
from uav_env.compiled.scratch import scratch
from uav_env.compiled.simd import if_above, load, store
from uav_env.coverage.cell_model import SPOT_LANES, Service
from uav_env.coverage.radio import LEAST_SINR
from uav_env.coverage.reception import CELL, DIN, LANES, SIGNAL, SINR, Air, attach, din_on_channel

_QUALITIES, _USED = np.array([0, 0.09, 0.22, 0.4, 0.66, 1, 1, 1], np.float32), 5
# The squares of the distances, in cell ranges, at which the line breaks. The last piece goes on for ever.
_KNOTS, _BREAKS = np.array([0, 0.2, 0.32, 0.47, 0.68, 1, 1.55, 2.6, 6]) ** 2, 7
_ZEROS = np.zeros(SPOT_LANES, np.float32)
_FAR, _WITHOUT = 0, 1


class Bounds(NamedTuple):
    """The sums in the bounds, as things are."""

    of_user: Floats  # (users, LANES)
    of_cell: Floats  # (cells + 1, LANES) the last for those who have none
    slot: Ints  # (cells + 1,) scratch, all -1 between calls


def create_bounds(users: int, cells: int) -> Bounds:
    """Unfilled arrays."""
    return Bounds(
        np.zeros((users, LANES), np.float32), np.zeros((cells + 1, LANES), np.float32), np.full(cells + 1, -1)
    )


@inline
def _cost(poorness: Any) -> Any:
    """1 / quality for lanes of 1 / SINR, fitted to 2%; huge where there is no cell."""
    cost = 5.199 * poorness + 2.1165 * (poorness + 0.02691) / (poorness + 0.06483)
    return if_above(poorness, 1 / LEAST_SINR, 1e9, if_above(cost, 1, cost, 1))


@inline
def _terms(demand: float, sinr: float) -> Any:
    """What a user adds to each bound."""
    cost = _cost(load(_ZEROS, 0, LANES) + 1 / max(sinr, 1e-9))
    term = if_above(cost, 1e8, 0, demand) * (1 - load(_QUALITIES, 0, LANES) * cost)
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
        terms = _terms(demand[user], attached[SINR, user])
        store(bounds.of_user, user * LANES, terms)
        _add(bounds.of_cell, max(int(attached[CELL, user]), 0), terms)


@inline
def _fit_line(air: Air, uav: int, height_m: float, range_m: float, work: Floats, line: Floats) -> None:
    """The UAV's band's noise over what is received of it, as line[-1] + line[-2] x + the sum of line[k] min(x, knot k + 1)."""
    for k in range(len(_KNOTS)):
        work[0, k] = _KNOTS[k] * range_m * range_m
    air.loss._gains(work[0], height_m, air.frequency_hz[uav], work[1])
    for k in range(len(_KNOTS)):
        work[1, k] = min(air.noise[air.band[uav]] / (work[1, k] * air.power[uav]), 1e4)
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
    """Fill `out` (spots,) for `spots` (2, spots), in ranges from x and y. Only the users in `near` are affected."""
    most = min(2 * len(near), len(air.power)) + 1
    without, line = scratch(attached.shape, np.float64), scratch((len(_KNOTS),), np.float32)
    sums, fixed = scratch((most, _USED, SPOT_LANES), np.float32), scratch((most, 2, LANES), np.float32)
    cells, slots, rows = (
        scratch((most,), np.int64),
        scratch((len(near),), np.int64),
        scratch((len(near), 6), np.float32),
    )
    attach(air, uav, without)
    _fit_line(air, uav, service.cells_xyz[uav, 2], range_m, scratch((2, len(_KNOTS)), np.float64), line)
    noise, channel, per_m = air.noise[air.band[uav]], air.channel[air.band[uav]], 1 / range_m
    count = _slot_of(bounds, uav, cells, 0, fixed)
    for k, user in enumerate(near):
        now, then = int(attached[CELL, user]), int(without[CELL, user])
        now, then = now if now >= 0 else uav, then if then >= 0 else uav
        count = _slot_of(bounds, then, cells, _slot_of(bounds, now, cells, count, fixed), fixed)
        slots[k], row, per_signal = bounds.slot[then], rows[k], 1 / max(without[SIGNAL, user], 1e-9 * noise)
        _add(fixed, 2 * bounds.slot[now] + _FAR, 0 - load(bounds.of_user, user * LANES, LANES))
        _add(fixed, 2 * slots[k] + _WITHOUT, _terms(demand[user], without[SINR, user]))
        row[0], row[1] = (service.users_xy[user, 0] - x) * per_m, (service.users_xy[user, 1] - y) * per_m
        row[2], row[3] = demand[user], din_on_channel(air, uav, user) / noise
        row[4], row[5] = (
            without[DIN, user] * per_signal,
            noise * per_signal * (air.channel[air.band[then]] == channel),
        )
    for first in range(0, len(out), SPOT_LANES):
        east, north = load(spots, first, SPOT_LANES), load(spots, len(out) + first, SPOT_LANES)
        store(out, first, _gain(air, east, north, line, rows, slots, cells[:count], fixed, sums))
    for cell in cells[:count]:
        bounds.slot[cell] = -1


@inline
def _slot_of(bounds: Bounds, cell: int, cells: Ints, count: int, fixed: Floats) -> int:
    """Give `cell` a place among the `count` that are affected, if it has none. Returns their new count."""
    if bounds.slot[cell] >= 0:
        return count
    bounds.slot[cell], cells[count] = count, cell
    store(fixed, (2 * count + _FAR) * LANES, load(bounds.of_cell, cell * LANES, LANES))
    store(fixed, (2 * count + _WITHOUT) * LANES, load(_ZEROS, 0, LANES))
    return count + 1


@inline
def _least(a: Any, b: Any) -> Any:
    return if_above(b, a, a, b)


@inline
def _gain(
    air: Air,
    east: Any,
    north: Any,
    line: Floats,
    rows: Floats,
    slots: Ints,
    cells: Ints,
    fixed: Floats,
    sums: Floats,
) -> Any:
    """For one register of spots. The first of `cells` is the UAV's own."""
    zeros = load(_ZEROS, 0, SPOT_LANES)
    for row in range(len(cells) * _USED):
        store(sums, row * SPOT_LANES, zeros)
    for k in range(len(rows)):
        dx, dy = rows[k, 0] - east, rows[k, 1] - north
        square = dx * dx + dy * dy
        weakness = line[_BREAKS + 1] + line[_BREAKS] * square
        for knot in range(_BREAKS):
            weakness = weakness + line[knot] * _least(square, _KNOTS[knot + 1])
        own, other = rows[k, 3] * weakness, rows[k, 4] + rows[k, 5] / weakness
        cost = _cost(_least(own, other))
        demand = if_above(cost, 1e8, 0, rows[k, 2])
        need = demand * cost
        for bound in range(_USED):
            term = demand - _QUALITIES[bound] * need
            term = if_above(term, 0, term, 0)
            mine, theirs = bound * SPOT_LANES, (slots[k] * _USED + bound) * SPOT_LANES
            so_far = load(sums, mine, SPOT_LANES)
            store(sums, mine, if_above(other, own, so_far + term, so_far))
            so_far = load(sums, theirs, SPOT_LANES)
            store(sums, theirs, if_above(other, own, so_far, so_far + term))
    gain = zeros
    for slot, cell in enumerate(cells):
        before, after = np.float32(air.most_demand[cell]), zeros + air.most_demand[cell]
        for bound in range(_USED):
            far = np.float32(_QUALITIES[bound] * air.most_demand[cell]) + fixed[slot, _FAR, bound] * (
                slot > 0
            )
            after = _least(after, far + load(sums, (slot * _USED + bound) * SPOT_LANES, SPOT_LANES))
            before = min(before, far + fixed[slot, _WITHOUT, bound])
        gain = gain + (after - before)
    return gain
