"""Cells with a downlink at full load: path loss, interference, and a rate for each user."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from numba.core.errors import NumbaError

from uav_env.compiled.arrays import Floats, Ints
from uav_env.compiled.packed import Packed
from uav_env.compiled.points import Points, points_within
from uav_env.compiled.scratch import scratch
from uav_env.config.bounds import MAX_UAVS
from uav_env.config.nodes import NodeTable
from uav_env.config.scenario import Scenario
from uav_env.coverage.cell_model import CURVE_RANGES, CellModel, Service
from uav_env.coverage.path_loss import PathLoss
from uav_env.coverage.radio import LEAST_SINR, THERMAL_DBM_PER_HZ, TOP_BITS_PER_HZ, TOP_SINR
from uav_env.coverage.reception import CELL, add_rates, attach, create_air, receive, schedule
from uav_env.coverage.signal_map import PROFILE_SQUARES_M2
from uav_env.coverage.spot_gains import create_bounds, gains_at, sum_bounds
from uav_env.errors import InputError
from uav_env.flight.component import Outset, Sign
from uav_env.parts.blame import PartError, blamed_on, name_of
from uav_env.parts.compile_errors import compile_error
from uav_env.parts.kinds import PATH_LOSS
from uav_env.parts.part import make_part
from uav_env.parts.settings import Section, flatten, setting

MAX_PAIRS = 10**8  # of a user and a cell
OF_ALL_CELLS = ("path_loss", "surroundings", "user_bits_per_s")  # the options in which cells cannot differ
_FURTHER = 0.3  # in cell ranges: a radio cell has no rim, so users count from further off than under a disc
_PEOPLED = 1 / 3  # of the area: people gather, and the cells above them stand that much closer
_HEXAGONS_APART = np.sqrt(2 * np.pi / np.sqrt(3))  # if each is as large as the unit disc


class RadioOptions(Section):
    """The radio of the cells, and what a user needs of it."""

    path_loss: Annotated[str, PATH_LOSS] = setting("al-hourani", "mean loss between a cell and a user")
    surroundings: Literal["suburban", "urban", "dense-urban", "high-rise"] = setting(
        "suburban", "for the built-in path loss"
    )
    frequency_hz: float = setting(
        2e9, "carrier; cells on different carriers do not interfere", ge=1e6, le=1e12
    )
    power_dbm: float = setting(30.0, "transmit power of a cell", ge=-50, le=100)
    bandwidth_hz: float = setting(1e7, "width of a channel", ge=1, le=1e11)
    noise_figure_db: float = setting(9.0, "of the users' receivers", ge=0, le=100)
    user_bits_per_s: float = setting(2e6, "rate that a demand of 1 needs", ge=1, le=1e12)
    channels: int = setting(1, "cell i uses channel i mod this", ge=1, le=MAX_UAVS)
    channel: int | None = setting(None, "if set, the one channel that is used instead", ge=0, le=MAX_UAVS)


class Radios(NamedTuple):
    """The options as arrays (cells,)."""

    frequency_hz: Floats
    channel: Ints
    power_mw: Floats
    noise_mw: Floats
    top_bits_per_s: Floats
    most_demand: Floats  # served at the top rate


def radios_of(options: Sequence[Any]) -> Radios:
    """From the options of each cell."""
    frequency_hz, power_dbm, bandwidth_hz, figure_db, need = (
        np.array([getattr(one, key) for one in options], float)
        for key in ("frequency_hz", "power_dbm", "bandwidth_hz", "noise_figure_db", "user_bits_per_s")
    )
    channel = [
        cell % one.channels if one.channel is None else one.channel for cell, one in enumerate(options)
    ]
    noise_mw, top = (
        bandwidth_hz * 10 ** ((THERMAL_DBM_PER_HZ + figure_db) / 10),
        TOP_BITS_PER_HZ * bandwidth_hz,
    )
    return Radios(
        frequency_hz, np.array(channel, np.int64), 10 ** (power_dbm / 10), noise_mw, top, top / need
    )


class PackedLoss(Packed):
    """The path loss that `options` name, as kernels take it. A copy is made anew from them."""

    def __init__(self, options: RadioOptions) -> None:
        part, self._options = make_part(options, "path_loss"), options
        if not isinstance(part, PathLoss):
            raise InputError(f"the path loss {name_of(part)} must be a class that extends uav_env.PathLoss")
        with blamed_on(part, "setup"):
            part.setup(options)
        super().__init__(part, methods=True)

    def __reduce__(self) -> tuple[Any, ...]:
        return PackedLoss, (self._options,)

    def gains(self, squares_m2: Floats, height_m: float, frequency_hz: float) -> Floats:
        """`PathLoss._gains`, for callers in Python."""
        out = np.empty(len(squares_m2))
        with self.blamed():
            self._gains(squares_m2, float(height_m), float(frequency_hz), out)
        return out

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Word the errors of a kernel that calls the hook."""
        about = f"the path loss {name_of(self._state)}"
        try:
            yield
        except NumbaError as error:
            raise PartError(compile_error(about, error)) from error
        except IndexError as error:
            raise PartError(f"{about}: an index is out of range in loss_db; check its tables") from error
        except ValueError as error:
            raise PartError(
                f"{about} gave NaN; let loss_db return a number at every distance from 0"
            ) from error


class Radio(CellModel):
    """A user attaches to the cell with the best SINR, and a cell gives its time to its best users first."""

    Options = RadioOptions
    in_python = (*CellModel.in_python, "_options", "_own_part_m")
    usual_altitude_m = 120.0
    has_signal, spare_spots = True, 1
    refused = ("cell.range_m", "cell.capacity", "cell.capacity_ratio", "cell.qos", "cell.snr.*")

    @classmethod
    def unread_settings(cls, scenario: Scenario) -> dict[str, str]:
        reasons = dict.fromkeys(
            cls.refused, "it belongs to discs; use the keys of cell.radio, or set cell.model to disc"
        )
        if scenario.cell.radio.path_loss not in PATH_LOSS.built_in:
            reasons["cell.radio.surroundings"] = (
                "only the built-in path loss reads it; unset cell.radio.path_loss"
            )
        return reasons

    def check(self, scenario: Scenario) -> None:
        nodes, top = NodeTable(scenario), flatten(self.options.model_dump())
        for table in scenario.uav_fleets + nodes.masts:
            for key, value in flatten(table.cell.radio.model_dump()).items():
                of_path_loss = "." in key
                if (key in OF_ALL_CELLS or of_path_loss) and value != top.get(key):
                    raise InputError(
                        f"{table.table}.cell.radio.{key} is {value}, but it holds for all cells; "
                        f"set cell.radio.{key} alone"
                    )
        for fleet in scenario.uav_fleets:
            if fleet.cell.share not in (0, 1):
                raise InputError(
                    f"{fleet.table}.cell.share is {fleet.cell.share:g}, but a radio cell's capacity follows from its "
                    "bandwidth; set it to 1, or to 0 for a UAV without a cell"
                )
        if (pairs := scenario.users.count * len(nodes.cell_nodes)) > MAX_PAIRS:
            raise InputError(
                f"radio cells would have {pairs:.2g} pairs of a user and a cell, and the limit is {MAX_PAIRS:.0g}; "
                "lower users.count or uavs.count"
            )

    def _bytes(self, scenario: Scenario, slots: int) -> float:
        bands = min(
            sum(min(one.count, one.cell.radio.channels) for one in scenario.uav_fleets), scenario.uavs.count
        )
        return 8 * scenario.users.count * (scenario.uavs.count + 5 * bands + 20)

    def _options(self, nodes: NodeTable) -> list[Any]:
        """Those of each cell."""
        return [
            table.cell.radio for table in nodes.scenario.uav_fleets + nodes.masts for _ in range(table.count)
        ]

    def reach_m(self, nodes: NodeTable) -> Floats:
        """Where a lone cell's rate has halved; or, if that is less, the radius of its part of the area."""
        radios, loss, area_m = (
            radios_of(self._options(nodes)),
            PackedLoss(self.options),
            nodes.scenario.area_m,
        )
        ground_m = np.r_[0, np.geomspace(1, area_m, 1000)]
        kinds, kind = np.unique(
            np.column_stack([nodes.cell_heights_m, radios.frequency_hz, radios.power_mw / radios.noise_mw]),
            axis=0,
            return_inverse=True,
        )
        halved_m = []
        for height_m, frequency_hz, snr in kinds:
            rate = _rate(snr * loss.gains(ground_m**2, height_m, frequency_hz))
            halved_m.append(max(ground_m[rate >= rate.max() / 2][-1], 1.0))
        return np.minimum(np.array(halved_m)[kind.ravel()], self._own_part_m(nodes, radios))

    def _own_part_m(self, nodes: NodeTable, radios: Radios) -> Floats:
        """(cells,) the radius of a disc as large as the area over the cells on the channel."""
        sharing = np.bincount(radios.channel, nodes.of_cells("share") > 0)[radios.channel].clip(1)
        return nodes.scenario.area_m / np.sqrt(np.pi * sharing)

    def cost_curve(self, nodes: NodeTable) -> Floats:
        """The share of its rate that a lone user loses with distance, under the cell of the middle reach."""
        cells = np.flatnonzero(nodes.cell_share > 0)
        if not len(cells):
            return np.empty(0)
        cell, radios = (
            cells[np.argsort(nodes.cell_range_m[cells])[len(cells) // 2]],
            radios_of(self._options(nodes)),
        )
        ground_m = np.linspace(0, CURVE_RANGES * nodes.cell_range_m[cell], 257)
        gains = PackedLoss(self.options).gains(
            ground_m**2, nodes.cell_heights_m[cell], radios.frequency_hz[cell]
        )
        rate = _rate(gains * radios.power_mw[cell] / radios.noise_mw[cell])
        return 1 - rate / (rate.max() or 1)

    def good_height_m(self, nodes: NodeTable) -> Floats:
        """That which gives the best mean rate over a cell's part of the area, with six like it all around."""
        radios, loss = radios_of(self._options(nodes)), PackedLoss(self.options)
        neighbours = np.bincount(radios.channel, nodes.of_cells("share") > 0)[radios.channel].clip(1, 7) - 1
        kinds, kind = np.unique(
            np.column_stack(
                [
                    self._own_part_m(nodes, radios),
                    neighbours,
                    radios.frequency_hz,
                    radios.power_mw / radios.noise_mw,
                ]
            ),
            axis=0,
            return_inverse=True,
        )
        users = np.sqrt((np.arange(64) + 0.5) / 64) * np.exp(
            2.4j * np.arange(64)
        )  # evenly over the unit disc
        squares = (
            np.abs(users - np.r_[0, _HEXAGONS_APART * np.exp(1j * np.pi / 3 * np.arange(6))][:, None]) ** 2
        )
        heights_m, best_m = np.geomspace(10, 3000, 61), []
        for radius_m, count, frequency_hz, snr in kinds:
            gains = np.array(
                [loss.gains(_PEOPLED * radius_m**2 * squares.ravel(), one, frequency_hz) for one in heights_m]
            )
            received = snr * gains.reshape(-1, *squares.shape)
            sinr = received[:, 0] / (1 + received[:, 1:].sum(axis=1) * count / 6)
            best_m.append(heights_m[_rate(sinr).sum(axis=1).argmax()])
        return np.array(best_m)[kind.ravel()]

    def setup(self, outset: Outset) -> None:
        super().setup(outset)
        radios, users = radios_of(self._options(outset.nodes)), len(self.demand)
        self.air = create_air(PackedLoss(self.options), users, radios, outset.nodes.of_cells("share") > 0)
        cells = len(self.air.power)
        self.capacity = np.minimum(radios.most_demand, outset.most_demand) * (self.air.power > 0)
        # What follows from the positions that were last asked about, be they true or believed.
        self.asked_xy, self.asked_xyz = np.full((users, 2), np.inf), np.full((cells, 3), np.inf)
        self.attached, self.quality, self.share = np.zeros((4, len(self.air.present))), *np.zeros((2, users))
        self.bounds, self.near = create_bounds(users, cells), np.empty(users + 1, np.int64)
        # Of the true world.
        self.cells_xyz, self.accounts = np.full((cells, 3), np.nan), np.zeros(1, np.int64)
        self.bits_sum = np.zeros(users)

    def _listen(self, users_xy: Floats, cells_xyz: Floats) -> None:
        """Work out who is served at these positions, unless they are the last ones."""
        if _note(users_xy, self.asked_xy) | _note(cells_xyz, self.asked_xyz):
            receive(self.air, users_xy, cells_xyz)
            attach(self.air, -1, self.attached)
            schedule(self.air, self.attached, self.demand, self.quality, self.share)

    def assign(self, users_xy: Floats, cells_xyz: Floats, server: Ints, served: Floats) -> None:
        """A user for whom its cell has no time left has no server. One without demand needs no time."""
        self._listen(users_xy, cells_xyz)
        for user in range(len(server)):
            served[user] = self.share[user] if self.demand[user] else self.attached[CELL, user] >= 0
            server[user] = int(self.attached[CELL, user]) if served[user] > 0 else -1

    def _account(self, service: Service, shares: Floats, lost: Floats | None) -> float:
        total, users = self._serve(service), len(shares)
        for user in range(users):
            shares[user] = service.association.served[user]
        _note(service.cells_xyz, self.cells_xyz)
        if self.accounts[0]:  # time 0 does not count
            add_rates(self.air, self.attached, self.demand, self.quality, self.bits_sum)
        self.accounts[0] += 1
        if lost is not None:
            attached, work = scratch(self.attached.shape, np.float64), scratch((2, users), np.float64)
            for uav in range(len(lost)):
                attach(self.air, uav, attached)
                lost[uav] = total - schedule(self.air, attached, self.demand, work[0], work[1])
        return total

    def _reaches(self, service: Service, user: int, cell: int) -> bool:
        air, signal = self.air, self.air.received[cell, user]
        others = air.noise[air.band[cell]] - signal
        for other in range(len(air.power) if signal else 0):
            others += air.received[other, user] * (
                air.channel[air.band[other]] == air.channel[air.band[cell]]
            )
        return signal > 0 and signal >= LEAST_SINR * others

    def _quality(self, service: Service) -> float:
        self._listen(service.users_xy, service.cells_xyz)
        total = 0.0
        for user in range(len(self.demand)):
            total += self.demand[user] * self.share[user] * self.quality[user]
        return total

    def _prepare(self, service: Service, grid: Points) -> None:
        self._listen(service.users_xy, service.cells_xyz)
        sum_bounds(self.bounds, self.attached, self.demand)

    def _signal(self, user: int) -> tuple[int, float]:
        return int(self.attached[CELL, user]), self.quality[user]

    def _serve_from(
        self,
        service: Service,
        grid: Points,
        uav: int,
        x: float,
        y: float,
        sight: float,
        spots: Floats,
        out: Floats,
    ) -> None:
        """An estimate, which is negative where the UAV would spoil more than it serves."""
        range_m, most = self.range_m[uav], self.capacity[uav]
        if most:
            near = self.near[: points_within(grid, x, y, (sight + _FURTHER) * range_m, self.near)]
            gains_at(
                self.air,
                self.bounds,
                self.attached,
                self.demand,
                service,
                near,
                uav,
                x,
                y,
                range_m,
                spots,
                out[0],
            )
        for spot in range(out.shape[1]):
            gain = out[0, spot] if most and not np.isnan(spots[0, spot]) else 0.0
            out[0, spot] = out[1, spot] = min(max(gain, -most), most)

    def _bits_sum(self) -> Floats:
        return self.bits_sum

    def signs(self) -> list[Sign]:
        """For each cell, all that a picture needs to work out the SINR anywhere; see signal_map.py."""
        air, rows = self.air, np.full((len(self.air.power), 4 + len(PROFILE_SQUARES_M2)), np.nan)
        for cell in np.flatnonzero((air.power > 0) & ~np.isnan(self.cells_xyz[:, 0])):
            (x, y, height_m), band = self.cells_xyz[cell], air.band[cell]
            received = air.power[cell] * air.loss.gains(PROFILE_SQUARES_M2, height_m, air.frequency_hz[cell])
            in_dbm = 10 * np.log10(np.r_[air.noise[band], received].clip(1e-30))
            rows[cell] = x, y, air.channel[band], *in_dbm.round(1)
        return [Sign("signal", "signal quality", rows)]


def _rate(sinr: Floats) -> Floats:
    """In proportion to the peak rate, but never cut off, so that a weak cell has a reach too."""
    return np.log1p(np.minimum(sinr, TOP_SINR))


def _note(points: Floats, last: Floats) -> bool:
    """Copy `points` to `last`, and say whether any bit was new."""
    new, old, changed = points.reshape(-1).view(np.int64), last.reshape(-1).view(np.int64), 0
    for k in range(len(new)):
        changed |= new[k] ^ old[k]
        old[k] = new[k]
    return changed != 0
