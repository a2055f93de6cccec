"""UAVs that each follow one cluster of users."""

from typing import Literal

import numpy as np
from uav_env.policies.cell_questions import CellQuestions
from uav_env.policies.charging import Reserve
from uav_env.policies.navigation import Scripted, steered, usual_demand
from uav_env.policies.paper.assignment import assignment_solver
from uav_env.policies.paper.clustering import Clustering, best_seeding, spread_over
from uav_env.policies.paper.ferries import Rounds, cells_and_ferries

from uav_env import InputError, Scenario, View
from uav_env.compiled.arrays import Floats, Ints
from uav_env.config.scenario import MAX_UAVS, Settings, setting
from uav_env.flight.batteries import starts_at_depots
from uav_env.parts.part import make_part

_DENSE_UP_TO = (2000, 100_000)  # users, and pairs of a user and a cluster


class TrackingOptions(Settings):
    """How the clusters are found."""

    clusters: int | None = setting(None, "number of clusters, if more than the UAVs", ge=1, le=MAX_UAVS)
    iterations: int | None = setting(
        None, "most rounds of clustering in a step: 4, or 2 if sparse", ge=1, le=1000
    )
    seeding: Literal["auto", "starts", "kmeans++"] = setting(
        "auto",
        "first centroids; auto is kmeans++ for clustered users or a start from depots, else the UAVs' starts",
    )
    transport: Literal["auto", "dense", "sparse"] = setting(
        "auto", "all pairs, or near ones alone; auto goes by size"
    )
    restarts: int = setting(10, "tries of kmeans++", ge=1, le=1000)


class Hover(Scripted):
    """Track the clusters and never rotate. UAVs without a cell make rounds."""

    Options = TrackingOptions
    sets = 1  # UAVs to a cluster

    def reset(self, scenario: Scenario, seed: int) -> None:
        super().reset(scenario, seed)
        self._steered, self._usual_demand = steered(self.table), usual_demand(self.table)
        self._demand = self.table.demand / self._usual_demand
        model = make_part(scenario, "cell.model")
        self._curve, self._interferes = model.cost_curve(self.table), model.has_signal
        self.reserve, self._rounds = Reserve(scenario, hand_over=self._hand_over), Rounds(scenario)
        self._questions = CellQuestions(scenario)
        self.clustering: Clustering | None = None
        self._begun = False
        self._fitted_to = b""  # the `cluster_of` for which ranges and capacities were last set

    def _begin(self, view: View) -> None:
        """Find the UAVs that track clusters. Only the model of cells knows them, and so only a view."""
        self._begun, (self.cells, self._ferries) = True, cells_and_ferries(self.table, view)
        if (self.options.clusters or MAX_UAVS) < self._least_clusters:
            share = "uavs.count" if len(self.cells) == len(view.uavs_xy) else "the UAVs with a cell"
            raise InputError(
                f"clusters is {self.options.clusters}, but must be at least "
                f"{'' if self.sets == 1 else 'half of '}{share} ({self._least_clusters})"
            )
        self._deal_clusters()

    def act(self, observations: Floats, view: View) -> Floats:
        """Move the clusters with the users, and fly each cell to its stop."""
        if not self._begun:
            self._begin(view)
        if view.failed[self.cells].any():
            self._close_ranks(view)
        targets_xy, self._depots_xy = view.uavs_xy.copy(), view.depots_xy
        left = self._demand * self._questions.left_by_masts(view, view.users_xy)
        wanting = ~np.isnan(view.users_xy[:, 0]) & (left > 0)
        if not self._steered.all():  # cells on given paths keep the users that they serve
            wanting &= ~np.isin(view.server, np.flatnonzero(~self._steered))
        users_xy, demand = view.users_xy.compress(wanting, axis=0), left[wanting]
        if self.clustering is None and len(users_xy) and len(self.cells):
            self.clustering = self._first_clustering(users_xy, demand, view)
        if self.clustering is not None:
            if self._fitted_to != self.cluster_of.tobytes():
                self._fitted_to = self.cluster_of.tobytes()
                self.clustering.range_m, self.clustering.capacity = self._cluster_cells(view)
            self.clustering.update(
                users_xy, self.options.iterations or (2 if self.clustering.sparse else 4), demand
            )
            targets_xy[self.cells] = self._targets(view, self._stops(self.clustering.centroids_xy))
        if len(self._ferries):
            targets_xy[self._ferries] = self._rounds.targets(
                view, self._ferries, ~view.airborne | self.reserve.homing
            )
        return self.toward(view.uavs_xy, self.reserve.redirect(view, targets_xy), view)

    def drawn_plan(self) -> tuple[Floats | None, bool]:
        """For the viewer: the centroids, and whether they are in the order of a tour."""
        if self.clustering is None:
            return None, False
        centroids_xy = self._stops(self.clustering.centroids_xy)
        return (centroids_xy.copy(), False) if self.order is None else (centroids_xy[self.order], True)

    def _hand_over(self, a: int, b: int) -> None:
        """Let two UAVs exchange their clusters."""
        pair = np.flatnonzero(np.isin(self.cells, (a, b)))
        self.cluster_of[pair] = self.cluster_of[pair[::-1]]

    def _stops(self, centroids_xy: Floats) -> Floats:
        """Where UAVs can be sent; here, the centroids alone."""
        return centroids_xy

    def _targets(self, view: View, stops_xy: Floats) -> Floats:
        """Each cell's stop. A planner that rotates changes `cluster_of` here."""
        return stops_xy[self.cluster_of]

    @property
    def _least_clusters(self) -> int:
        """One for each cell of a set."""
        return max(1, len(self.cells) // self.sets)

    def _deal_clusters(self) -> None:
        """Give the cells their clusters in turn."""
        self.order: Ints | None = None  # of the clusters, once a rotation has one
        self.cluster_of: Ints = np.arange(len(self.cells)) % self._least_clusters  # for each of `cells`
        self._fitted_to = b""

    def _cluster_cells(self, view: View) -> tuple[Floats, Floats]:
        """Each cluster's range and capacity: the least among the UAVs bound for it, or else a typical UAV's."""
        uavs = self._least_clusters
        count, found = self.options.clusters or uavs, []
        for own in (view.uavs_cell_range_m[self.cells], view.uavs_capacity[self.cells] / self._usual_demand):
            least = np.full(count + 1, np.inf)  # the last stop may be a depot
            np.minimum.at(least, self.cluster_of, own)
            found.append(np.where(np.isinf(least), np.sort(own)[len(own) // 2], least)[:count])
        return found[0], found[1] * uavs / count

    def _first_clustering(self, users_xy: Floats, demand: Floats, view: View) -> Clustering:
        """Seed the centroids from the UAVs' starts or by k-means++, with dense or sparse transport."""
        range_m, capacity = self._cluster_cells(view)
        users, count = self.scenario.users.count, len(capacity)
        starts_xy = view.uavs_xy[self.cells[: self._least_clusters]]
        large = users > _DENSE_UP_TO[0] or users * count > _DENSE_UP_TO[1]
        sparse = large if self.options.transport == "auto" else self.options.transport == "sparse"
        clustered = any(
            group.model in ("gaussian", "around") and not group.trace for group in self.scenario.user_groups
        )
        clustered |= starts_at_depots(self.scenario)
        if self.options.seeding == "starts" or (self.options.seeding == "auto" and not clustered):
            return Clustering(
                spread_over(users_xy, starts_xy, count, self.rng), range_m, capacity, sparse, self._curve
            )
        clustering = best_seeding(
            users_xy, demand, range_m, capacity, sparse, self.options.restarts, self.rng, self._curve
        )
        self._match(starts_xy, clustering)
        return clustering

    def _match(self, from_xy: Floats, clustering: Clustering) -> None:
        """Give the UAVs of the first set, which are at `from_xy`, near clusters that were made for cells like theirs."""
        flights, first = (
            np.linalg.norm(from_xy[:, None] - clustering.centroids_xy, axis=2),
            slice(len(from_xy)),
        )
        unlike = clustering.range_m[first, None] != clustering.range_m
        unlike |= clustering.capacity[first, None] != clustering.capacity
        self.cluster_of = assignment_solver()(flights + 2 * self.scenario.area_m * unlike)[1][self.cluster_of]

    def _close_ranks(self, view: View) -> None:
        """Go on with the UAVs that have not failed, starting from the clusters that they are bound for."""
        left, old = ~view.failed[self.cells], self.clustering
        self.cells, bound_for = self.cells[left], self.cluster_of[left]
        self._deal_clusters()
        self.clustering = None
        if old is not None and len(self.cells):
            known = len(old.centroids_xy)
            kept = list(dict.fromkeys([*bound_for[bound_for < known].tolist(), *range(known)]))
            range_m, capacity = self._cluster_cells(view)
            self.clustering = Clustering(
                old.centroids_xy[kept[: len(capacity)]], range_m, capacity, old.sparse, old.curve
            )
