"""The paper's cells: each serves up to its capacity within a radius, and users are assigned so that most is served."""

import numpy as np

from uav_env.compiled.arrays import Floats, unsigned
from uav_env.compiled.points import KEY_LANES, Points, keyed_within
from uav_env.compiled.simd import choose, if_above, load, store
from uav_env.coverage.cell_model import SPOT_LANES, CellModel, Service
from uav_env.coverage.fair_shares import share_fairly
from uav_env.coverage.flow import associate, graph_of
from uav_env.coverage.marginal import marginal_service
from uav_env.coverage.qos import most_quality
from uav_env.coverage.radio import quality_curve
from uav_env.flight.component import Outset

SOFT_RIM = 0.4  # a rim fades over this share of the squared range
_NO_DEMAND = np.zeros(SPOT_LANES, np.float32)


class Disc(CellModel):
    """Coverage is a maximum flow, and quality a transport problem."""

    def setup(self, outset: Outset) -> None:
        super().setup(outset)
        self.curve = quality_curve(outset.scenario.cell, self.units.longest_m)
        self.matters_to = np.zeros((2, len(self.demand) + KEY_LANES), np.int16)
        self.near = np.empty(len(self.demand) + 1, np.int64)

    def _serve(self, service: Service) -> float:
        return associate(
            graph_of(service.users_xy, service.cells_xyz, self.units), self.units, service.association
        )

    def _account(self, service: Service, shares: Floats, lost: Floats | None) -> float:
        graph = graph_of(service.users_xy, service.cells_xyz, self.units)
        total = associate(graph, self.units, service.association)
        if lost is not None:
            marginal_service(graph, self.units.unit, lost)
        for user in range(len(shares)):
            shares[user] = service.association.served[user]
        share_fairly(graph, self.units, shares)
        return total

    def _quality(self, service: Service) -> float:
        return most_quality(service.users_xy, service.cells_xyz, self.units, self.curve)

    def _prepare(self, service: Service, grid: Points) -> None:
        """Note the first and last UAV that each user weighs on: all, or only its server if that serves it fully."""
        found, last = service.association, len(service.cells_xyz)
        for place in range(len(grid.items)):
            user = unsigned(grid.items[place])
            server, served = found.server[user], found.served[user] >= 1
            self.matters_to[0, place], self.matters_to[1, place] = (
                choose(served, server, 0),
                choose(served, server, last),
            )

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
        """Sum the demand within range that is unserved, or that no other UAV could take over."""
        found, per_m, width = service.association, 1 / self.range_m[uav], spots.shape[1]
        count = keyed_within(grid, x, y, sight * self.range_m[uav], self.near, self.matters_to, uav)
        for first in range(0, width, SPOT_LANES):
            east, north = load(spots, first, SPOT_LANES), load(spots, width + first, SPOT_LANES)
            soft = sharp = load(_NO_DEMAND, 0, SPOT_LANES)
            for k in range(count):
                user = unsigned(self.near[k])
                weight = self.demand[user] * (1 - found.served[user]) + found.sole[user] * (
                    found.server[user] == uav
                )
                dx, dy = (
                    (service.users_xy[user, 0] - x) * per_m - east,
                    (service.users_xy[user, 1] - y) * per_m - north,
                )
                inside = 0.5 + (1 - dx * dx - dy * dy) * (1 / SOFT_RIM)
                sharp = if_above(inside, 0.5, sharp + weight, sharp)
                inside = if_above(inside, 0, inside, 0)
                soft = soft + weight * if_above(1, inside, inside, 1)
            store(out, first, soft)
            store(out, width + first, sharp)
