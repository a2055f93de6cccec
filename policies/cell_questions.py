"""What a planner asks the model of cells."""

from typing import Any

import numpy as np

from uav_env import Scenario, View
from uav_env.compiled import kernel
from uav_env.compiled.arrays import Bools, Floats, Ints
from uav_env.compiled.packed import Packed
from uav_env.config.nodes import node_table
from uav_env.coverage.cell_model import CellModel, Service
from uav_env.coverage.flow import no_association
from uav_env.flight.component import Outset
from uav_env.geography.terrain import Terrain
from uav_env.parts.part import make_part

_NEGLIGIBLE = 0.25  # of the least demand


class CellQuestions:
    """A planner's own copy of the scenario's model, which it asks about places of its choice."""

    def __init__(self, scenario: Scenario) -> None:
        self._table = table = node_table(scenario)
        self._model, uavs = make_part(scenario, "cell.model"), scenario.uavs.count
        self._model.setup(Outset(scenario, 0, Terrain(), table, None, False, float(table.demand.sum()), 0))
        self._masts, cells = table.cell_nodes[uavs:], len(table.cell_nodes)
        self._service = Service(
            np.empty((len(table.demand), 2)), np.empty((cells, 3)), no_association(len(table.demand), cells)
        )
        self._service.cells_xyz[:, 2] = table.cell_heights_m
        self._packed: tuple[Any, Any] = Packed(self._model, methods=True), Packed(self._service)

    def __reduce__(self) -> tuple[Any, ...]:
        return CellQuestions, (self._table.scenario,)

    def best_height_m(self) -> Floats:
        """(uavs,) the height within its limits from which each serves best, but not below where it meets people."""
        table = self._table
        best_m = self._model.good_height_m(table)[: len(table.speed_m_s)] * (table.cell_share > 0)
        return best_m.clip(table.heights.held_m, table.heights.highest_m)

    def left_by_masts(self, view: View, users_xy: Floats) -> Floats:
        """(users,) the share of each one's demand that the masts alone would not serve."""
        if not len(self._masts):
            return np.ones(len(users_xy))
        self._place(view, users_xy, np.full_like(view.uavs_xy, np.nan))
        _thin_out(*self._packed, np.zeros(0, np.int64), 0.0)
        return 1 - self._service.association.served

    def needed(self, view: View, uavs_xy: Floats, order: Ints) -> Bools:
        """(uavs,) those at `uavs_xy` that remain if, in this `order`, each leaves whom nobody would miss."""
        self._place(view, view.users_xy, uavs_xy)
        demand = self._table.demand
        _thin_out(*self._packed, order, _NEGLIGIBLE * demand[demand > 0].min(initial=np.inf))
        return ~np.isnan(self._service.cells_xyz[: len(uavs_xy), 0])

    def _place(self, view: View, users_xy: Floats, uavs_xy: Floats) -> None:
        masts_xy = np.where(view.users_silenced[self._masts, None], np.nan, view.users_xy[self._masts])
        self._service.users_xy[:], self._service.cells_xyz[:, :2] = users_xy, np.vstack([uavs_xy, masts_xy])


@kernel
def _thin_out(model: CellModel, service: Service, order: Ints, negligible: float) -> None:
    """Switch off each cell of `order` without which no more than a `negligible` demand is lost."""
    served, xyz = model._serve(service), service.cells_xyz
    for cell in order:
        x, y, xyz[cell, 0], xyz[cell, 1] = xyz[cell, 0], xyz[cell, 1], np.nan, np.nan
        without = model._serve(service)
        if without < served - negligible:
            xyz[cell, 0], xyz[cell, 1] = x, y
        else:
            served = without
