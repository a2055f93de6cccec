"""The class that every model of cells extends. The simulator and the observations ask it who is served."""

import warnings
from typing import ClassVar, NamedTuple, Self

import numpy as np

from uav_env.compiled.arrays import Floats, Ints
from uav_env.compiled.points import Points
from uav_env.config.nodes import NodeTable
from uav_env.config.scenario import Scenario
from uav_env.coverage.flow import Association, as_demand, create_cells, empty_association
from uav_env.flight.component import Component, Outset, Sign

SPOT_LANES = 32  # spots come in whole multiples of this
CURVE_RANGES = 4.0  # how far a `cost_curve` goes


class CellTable(NamedTuple):
    """The cells. Each rides on a node; the first are those of the UAVs, in their order."""

    node: Ints  # (cells,)
    range_m: Floats  # (cells,) the unit of length for observations and planners
    capacity: Floats  # (cells,) demand; 0 for a UAV without a cell
    longest_m: float  # among the UAVs


class Service(NamedTuple):
    """Where users and cells are, truly or as believed, and who serves whom there."""

    users_xy: Floats  # (users, 2) m; NaN for one who is absent
    cells_xyz: Floats  # (cells, 3) m; NaN for one that is off
    association: Association


class CellModel(Component):
    """A rule for who is served. Write `assign`; rewards and observations then follow from it.

    It is compiled, as a router's hooks are. `self.demand` (users,), `self.range_m` and `self.capacity` (cells,) hold the settings.

    Args:
        **options: values for the settings in `Options`, if your class has any.

    Example:
        >>> class Squares(uav_env.CellModel):
        ...     def assign(self, users_xy, cells_xyz, server, served):
        ...         for user in range(len(users_xy)):
        ...             for cell in range(len(cells_xyz)):
        ...                 dx, dy = users_xy[user, 0] - cells_xyz[cell, 0], users_xy[user, 1] - cells_xyz[cell, 1]
        ...                 if abs(dx) <= self.range_m[cell] and abs(dy) <= self.range_m[cell]:
        ...                     server[user], served[user] = cell, 1.0
        >>> env = uav_env.parallel_env("tiny", {"cell.model": Squares, "cell.range_m": 2000})
        >>> uav_env.run_episode(env, uav_env.policies.make("idle")).coverage
        1.0
    """

    usual_altitude_m: ClassVar[float] = (
        0.0  # at which its cells serve best; UAVs fly there unless told otherwise
    )
    in_python = (*Component.in_python, "reach_m", "cost_curve", "good_height_m", "_bits_sum")
    refused: tuple[str, ...] = ()  # patterns of the settings that it is an error to give it
    spare_spots = 0  # that `_serve_from` needs after the real ones
    has_signal = False  # whether `_signal` means anything, and observations show it

    def reach_m(self, nodes: NodeTable) -> Floats:
        """(cells,) about how far each cell of `nodes` reaches. Observations and planners take it as their unit of length."""
        return nodes.of_cells("range_m")

    @classmethod
    def unread_settings(cls, scenario: Scenario) -> dict[str, str]:
        """The ratio, if every fleet of `scenario` has a capacity of its own."""
        absolute = all(fleet.cell.capacity or not fleet.cell.share for fleet in scenario.uav_fleets)
        return {"cell.capacity_ratio": "cell.capacity replaces it; change or unset that"} if absolute else {}

    def check(self, scenario: Scenario) -> None:
        """Say what is assumed of a mast or a share that `scenario` leaves open."""
        for group in scenario.user_groups:
            if group.cell.share and not group.cell.capacity:
                warnings.warn(
                    f"{group.table}.cell.capacity is not set, so these masts serve everyone in range",
                    stacklevel=2,
                )
        for fleet in scenario.uav_fleets:
            if fleet.cell.capacity and fleet.cell.share not in (0, 1):
                warnings.warn(
                    f"{fleet.table}.cell.share has no effect beside a capacity; set {fleet.table}.cell.capacity",
                    stacklevel=2,
                )

    def cost_curve(self, nodes: NodeTable) -> Floats:
        """What the paper's planner pays for a user, from 0 to 1, at even steps out to four ranges from a cell of `nodes`.

        If it is empty, the planner pays for the distance.
        """
        return np.empty(0)

    def good_height_m(self, nodes: NodeTable) -> Floats:
        """(cells,) the height from which each cell of `nodes` serves best, as far as the settings tell."""
        return np.full(nodes.scenario.uavs.count, self.usual_altitude_m)

    def setup(self, outset: Outset) -> None:
        """Work out the demands, ranges and capacities of the episode that begins from `outset`."""
        nodes = outset.nodes
        self.demand, self.range_m = nodes.demand, nodes.cell_range_m
        given = nodes.of_cells("capacity", unset=np.nan)
        given[len(nodes.speed_m_s) :] = np.nan_to_num(given[len(nodes.speed_m_s) :], nan=nodes.demand.sum())
        ratio = outset.scenario.cell.capacity_ratio
        self.units = create_cells(
            nodes.demand, outset.most_demand, ratio, nodes.of_cells("share"), self.range_m, given
        )
        self.capacity = self.units.capacity / self.units.unit

    def assign(self, users_xy: Floats, cells_xyz: Floats, server: Ints, served: Floats) -> None:
        """Say which cell serves each user, and how much.

        Args:
            users_xy: (users, 2) positions in metres; NaN for one who is absent.
            cells_xyz: (cells, 3) positions in metres; NaN for one that is off.
            server: (users,) to fill with the number of a cell. It starts as -1, for none.
            served: (users,) to fill with the share of the demand that is served. It starts as 0.
        """

    def signs(self) -> list[Sign]:
        """What pictures and recordings show: a disc for each cell."""
        return [Sign("cells", "cell", self.range_m * (self.capacity > 0))]

    def _known(self, blank: bool) -> Self:
        """A model keeps no secret: it is asked about the positions that a UAV believes in."""
        return self

    def _present(self, users_xy: Floats) -> float:
        """The demand of the users who have a place."""
        present = 0
        for user in range(len(users_xy)):
            present += self.units.demand[user] * (not np.isnan(users_xy[user, 0]))
        return as_demand(present, self.units.unit)

    def _serve(self, service: Service) -> float:
        """Fill the association, and return the demand served."""
        found, total = service.association, 0.0
        for user in range(len(found.server)):
            found.server[user], found.served[user] = -1, 0.0
        for cell in range(len(found.load)):
            found.load[cell] = 0.0
        self.assign(service.users_xy, service.cells_xyz, found.server, found.served)
        for user in range(len(found.server)):
            if not (-1 <= found.server[user] < len(found.load) and 0 <= found.served[user] <= 1):
                raise ValueError
            found.served[user] *= found.server[user] >= 0 and not np.isnan(service.users_xy[user, 0])
            found.sole[user] = found.served[user] * self.demand[user]
            found.load[max(found.server[user], 0)] += found.sole[user]
            total += found.sole[user]
        return total

    def _account(self, service: Service, shares: Floats, lost: Floats | None) -> float:
        """The same for a true step. Also fill each user's fair share, and the demand `lost` without each UAV."""
        total = self._serve(service)
        for user in range(len(shares)):
            shares[user] = service.association.served[user]
        if lost is not None:
            for uav in range(len(lost)):
                lost[uav] = total - self._served_with(service, uav, np.nan, np.nan)
        return total

    def _reaches(self, service: Service, user: int, cell: int) -> bool:
        """Whether a cell could serve a user who needed nothing. The last call of `_account` was for `service`."""
        dx, dy = (
            service.users_xy[user, 0] - service.cells_xyz[cell, 0],
            service.users_xy[user, 1] - service.cells_xyz[cell, 1],
        )
        return self.capacity[cell] > 0 and dx * dx + dy * dy <= self.range_m[cell] ** 2

    def _quality(self, service: Service) -> float:
        """The sum of demand times quality."""
        return service.association.load.sum()

    def _prepare(self, service: Service, grid: Points) -> None:
        """Get ready for calls of `_serve_from`. `grid` holds the users."""

    def _signal(self, user: int) -> tuple[int, float]:
        """After `_prepare`: the cell that `user` is attached to, or -1, and the quality of its signal from 0 to 1."""
        return -1, 0.0

    def _bits_sum(self) -> Floats | None:
        """(users,) each one's rate, summed over the steps, if the model has rates."""
        return None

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
        """The demand that would depend on `uav` at each of `spots` (2, count), which are in cell ranges from x and y.

        The first row of `out` may be smoothed, to give a learner a slope; the second is not. Users who are more
        than `sight` ranges away may be left out.
        """
        without, range_m = self._served_with(service, uav, np.nan, np.nan), self.range_m[uav]
        for spot in range(spots.shape[1]):
            at_x, at_y = x + spots[0, spot] * range_m, y + spots[1, spot] * range_m
            out[0, spot] = out[1, spot] = max(self._served_with(service, uav, at_x, at_y) - without, 0.0)

    def _served_with(self, service: Service, cell: int, x: float, y: float) -> float:
        """The demand that would be served if one cell were elsewhere."""
        moved = service.cells_xyz.copy()
        moved[cell, 0], moved[cell, 1] = x, y
        return self._serve(Service(service.users_xy, moved, empty_association(len(self.demand), len(moved))))
