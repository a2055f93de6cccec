"""What each user receives from radio cells, which cell it attaches to, and how a cell shares out its time.

Cells with the same channel and bandwidth form a band. Within a band the strongest signal has the best SINR, so each
user keeps only the two strongest and the sum. That is enough to say who attaches where if any one cell is left out.
"""

from typing import Any, NamedTuple

import numpy as np

from uav_env.compiled import inline, routine
from uav_env.compiled.arrays import Floats, Ints
from uav_env.compiled.scratch import scratch
from uav_env.compiled.simd import if_above, load, store
from uav_env.coverage.radio import LEAST_SINR, TOP_SINR

LANES = 8
_FIRST, _FIRST_CELL, _SECOND, _SECOND_CELL, _REST = range(5)  # the rest is all but the first
CELL, SIGNAL, DIN, SINR = range(4)  # of an attachment; the din is noise and interference
_ZEROS = np.zeros(LANES)


class Air(NamedTuple):
    """The radios, and what is received of them. Powers are in milliwatts, and users are padded to whole registers."""

    loss: Any  # a packed `PathLoss`
    power: Floats  # (cells,) 0 for a UAV without a cell
    frequency_hz: Floats  # (cells,)
    top_bits_per_s: Floats  # (cells,)
    most_demand: Floats  # (cells,) that each can serve at its top rate
    band: Ints  # (cells,)
    channel: Ints  # (bands,)
    noise: Floats  # (bands,)
    received: Floats  # (cells + 1, users) and zeros in the last row
    bands: Floats  # (bands, 5, users)
    present: Floats  # (users,) 1 or 0


def create_air(loss: Any, users: int, radios: Any, has_cell: Any) -> Air:
    """`radios` has an array (cells,) for each of the options that can differ between cells."""
    keys = np.column_stack([radios.frequency_hz, radios.channel, radios.noise_mw])
    kinds, band = np.unique(keys, axis=0, return_inverse=True)
    channel, width = np.unique(kinds[:, :2], axis=0, return_inverse=True)[1], -(-users // LANES) * LANES
    return Air(
        loss,
        radios.power_mw * has_cell,
        radios.frequency_hz,
        radios.top_bits_per_s,
        radios.most_demand,
        band.ravel(),
        channel.ravel(),
        kinds[:, 2].copy(),
        np.zeros((len(keys) + 1, width)),
        np.zeros((len(kinds), 5, width)),
        np.zeros(width),
    )


@routine
def receive(air: Air, users_xy: Floats, cells_xyz: Floats) -> None:
    """Fill `air` for these positions."""
    width = len(air.present)
    work = scratch((3, width), np.float64)
    east, north, squares = work[0], work[1], work[2]
    for user in range(width):
        here = user < len(users_xy) and not np.isnan(users_xy[user, 0])
        air.present[user] = here
        east[user], north[user] = users_xy[user, 0] if here else 0.0, users_xy[user, 1] if here else 0.0
    for first in range(0, air.bands.size, LANES):
        store(air.bands, first, load(_ZEROS, 0, LANES))
    for cell in range(len(cells_xyz)):
        x, y, row, band = (
            cells_xyz[cell, 0],
            cells_xyz[cell, 1],
            air.received[cell],
            air.bands[air.band[cell]],
        )
        if np.isnan(x) or not air.power[cell]:
            for user in range(width):
                row[user] = 0.0
            continue
        for at in range(0, width, LANES):
            dx, dy = load(east, at, LANES) - x, load(north, at, LANES) - y
            store(squares, at, dx * dx + dy * dy)
        air.loss._gains(squares, cells_xyz[cell, 2], air.frequency_hz[cell], row)
        for at in range(0, width, LANES):
            new = load(row, at, LANES) * load(air.present, at, LANES) * air.power[cell]
            best, best_cell = _of(band, _FIRST, at), _of(band, _FIRST_CELL, at)
            loser, loser_cell = if_above(new, best, best, new), if_above(new, best, best_cell, cell)
            second, second_cell = _of(band, _SECOND, at), _of(band, _SECOND_CELL, at)
            store(row, at, new)
            _set(band, _FIRST, at, if_above(new, best, new, best))
            _set(band, _FIRST_CELL, at, if_above(new, best, cell, best_cell))
            _set(band, _SECOND, at, if_above(loser, second, loser, second))
            _set(band, _SECOND_CELL, at, if_above(loser, second, loser_cell, second_cell))
            _set(band, _REST, at, _of(band, _REST, at) + loser)


@inline
def _of(table: Floats, row: int, at: int) -> Any:
    return load(table, row * table.shape[1] + at, LANES)


@inline
def _set(table: Floats, row: int, at: int, lanes: Any) -> None:
    store(table, row * table.shape[1] + at, lanes)


@inline
def _left(air: Air, band: int, without: int, at: int) -> tuple[Any, Any, Any]:
    """A band's strongest cell, its signal and the sum of the others, if the cell `without` were off."""
    table = air.bands[band]
    cell, signal, rest = _of(table, _FIRST_CELL, at), _of(table, _FIRST, at), _of(table, _REST, at)
    if without < 0 or air.band[without] != band:
        return cell, signal, rest
    other, second = (cell - without) * (cell - without), _of(table, _SECOND, at)
    return (
        if_above(other, 0, cell, _of(table, _SECOND_CELL, at)),
        if_above(other, 0, signal, second),
        rest - if_above(other, 0, _of(air.received, without, at), second),
    )


@routine
def attach(air: Air, without: int, out: Floats) -> None:
    """Fill `out` (4, users) with each user's best cell but for `without`, however poor. A tie goes to the first cell."""
    for at in range(0, len(air.present), LANES):
        best = best_cell = best_signal = load(_ZEROS, 0, LANES)
        best_din, begins = best + 1, 0
        for band in range(len(air.noise)):
            begins = begins if air.channel[band] == air.channel[begins] else band
            cell, signal, din = _left(air, band, without, at)
            din, other = din + air.noise[band], begins
            while other < len(air.noise) and air.channel[other] == air.channel[band]:
                if other != band:
                    _, strongest, rest = _left(air, other, without, at)
                    din = din + (strongest + rest)
                other += 1
            sinr = signal / din
            wins = if_above(sinr, best, 1, if_above(best, sinr, 0, best_cell - cell))
            best, best_cell = if_above(wins, 0, sinr, best), if_above(wins, 0, cell, best_cell)
            best_signal, best_din = if_above(wins, 0, signal, best_signal), if_above(wins, 0, din, best_din)
        _set(out, CELL, at, if_above(LEAST_SINR, best, -1, best_cell))
        _set(out, SIGNAL, at, best_signal)
        _set(out, DIN, at, best_din)
        _set(out, SINR, at, best)


@inline
def interference_for(air: Air, cell: int, out: Floats) -> None:
    """Fill `out` (users,) with what each receives from the other cells on the channel of `cell`."""
    for at in range(0, len(out), LANES):
        store(out, at, load(_ZEROS, 0, LANES))
    for band in range(len(air.noise)):
        if air.channel[band] == air.channel[air.band[cell]]:
            for at in range(0, len(out), LANES):
                _, strongest, rest = _left(air, band, cell, at)
                store(out, at, load(out, at, LANES) + strongest + rest)


@inline
def quality_of(sinr: float) -> float:
    """The peak rate over the top rate."""
    if sinr >= TOP_SINR:
        return 1.0
    return np.log(1 + sinr) * (1 / np.log(1 + TOP_SINR)) if sinr >= LEAST_SINR else 0.0


@routine
def schedule(air: Air, attached: Floats, demand: Floats, quality: Floats, served: Floats) -> float:
    """Fill each user's `quality` and the share of its demand that is `served`. Returns the demand served."""
    users, cells = len(demand), len(air.power)
    ends, queue, needs = (
        scratch((cells + 2,), np.int64),
        scratch((users,), np.int64),
        scratch((users,), np.float64),
    )
    for cell in range(cells + 2):
        ends[cell] = 0
    for user in range(users):
        quality[user] = quality_of(attached[SINR, user])
        served[user], needs[user] = attached[CELL, user] >= 0, demand[user] / quality[user]
        ends[int(attached[CELL, user]) + 1] += 1
    for cell in range(cells + 1):
        ends[cell + 1] += ends[cell]
    for user in range(users):
        place = int(attached[CELL, user]) + 1
        ends[place] -= 1
        queue[ends[place]] = user
    for cell in range(cells):
        _share_time(
            queue[ends[cell + 1] : ends[cell + 2]], attached[SINR], needs, air.most_demand[cell], served
        )
    total = 0.0
    for user in range(users):
        total += served[user] * demand[user]
    return total


@inline
def _share_time(queue: Ints, sinr: Floats, needs: Floats, left: float, served: Floats) -> None:
    """Lower `served` for those whom a cell has no time for. Users with equal SINR get equal shares.

    The SINR at which the time runs out is found by halving `queue`, which needs no sorting.
    """
    count, wanted = len(queue), 0.0
    for user in queue:
        wanted += needs[user]
    if wanted <= left:
        return
    last, share = 0.0, 1.0
    while count:
        pivot, above, equal, kept = sinr[queue[count >> 1]], 0.0, 0.0, 0
        for user in queue[:count]:
            above += needs[user] * (sinr[user] > pivot)
            equal += needs[user] * (sinr[user] == pivot)
        upward = above + equal > left
        if upward:
            last, share = pivot, max(left - above, 0.0) / equal if equal else 0.0
        else:
            left -= above + equal
        for k in range(count):
            user = queue[k]
            queue[k], queue[kept] = queue[kept], user
            kept += sinr[user] > pivot if upward else sinr[user] < pivot
        count = kept
    for user in queue:
        served[user] = (sinr[user] > last) + share * (sinr[user] == last)


@routine
def add_rates(air: Air, attached: Floats, demand: Floats, quality: Floats, bits_per_s: Floats) -> None:
    """Add each user's rate: its peak rate over the number of users with demand on its cell."""
    counts = scratch((len(air.power),), np.float64)
    for cell in range(len(counts)):
        counts[cell] = 0.0
    for user in range(len(demand)):
        counts[max(int(attached[CELL, user]), 0)] += (demand[user] > 0) & (attached[CELL, user] >= 0)
    for user in range(len(demand)):
        if demand[user] > 0 and attached[CELL, user] >= 0:
            cell = int(attached[CELL, user])
            bits_per_s[user] += quality[user] * air.top_bits_per_s[cell] / counts[cell]
