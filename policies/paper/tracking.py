"""UAVs that each follow one cluster of users."""

from typing import Literal

import numpy as np
from uav_env.policies.charging import Reserve
from uav_env.policies.navigation import Scripted, present_users
from uav_env.policies.paper.clustering import Clustering, best_seeding, spread_over

from uav_env import InputError, Scenario, View
from uav_env.compiled.arrays import Floats, Ints
from uav_env.config.scenario import MAX_UAVS, Settings, setting

_DENSE_UP_TO = (2000, 100_000)  # users, and pairs of a user and a cluster


class TrackingOptions(Settings):
    clusters: int | None = setting(None, "number of clusters, if more than the UAVs", ge=1, le=MAX_UAVS)
    iterations: int | None = setting(
        None, "most rounds of clustering in a step: 4, or 2 if sparse", ge=1, le=1000
    )
    seeding: Literal["auto", "starts", "kmeans++"] = setting(
        "auto", "first centroids; auto is kmeans++ for Gaussian users, else the UAVs' starts"
    )
    transport: Literal["auto", "dense", "sparse"] = setting(
        "auto", "all pairs, or near ones alone; auto goes by size"
    )
    restarts: int = setting(10, "tries of kmeans++", ge=1, le=1000)


class Hover(Scripted):
    """Track the clusters and never rotate."""

    Options = TrackingOptions
    sets = 1  # UAVs to a cluster

    def reset(self, scenario: Scenario, seed: int) -> None:
        super().reset(scenario, seed)
        self._least_clusters = max(1, scenario.uavs.count // self.sets)
        if (self.options.clusters or MAX_UAVS) < self._least_clusters:
            share = "uavs.count" if self.sets == 1 else "half of uavs.count"
            raise InputError(
                f"clusters is {self.options.clusters}, but must be at least {share} ({self._least_clusters})"
            )
        self.reserve = Reserve(scenario)
        self.clustering: Clustering | None = None
        self.order: Ints | None = None  # of the clusters, once a rotation has one
        self.cluster_of: Ints = np.arange(scenario.uavs.count) % self._least_clusters

    def act(self, observations: Floats, view: View) -> Floats:
        users_xy = present_users(view)
        if self.clustering is None:
            if not len(users_xy):
                return self.toward(view.uavs_xy, self.reserve.redirect(view, view.uavs_xy))
            self.clustering = self._first_clustering(users_xy, view)
        self.clustering.update(users_xy, self.options.iterations or (2 if self.clustering.sparse else 4))
        targets_xy = self._targets(view, self._stops(self.clustering.centroids_xy))
        return self.toward(view.uavs_xy, self.reserve.redirect(view, targets_xy))

    def drawn_plan(self) -> tuple[Floats | None, bool]:
        """For the viewer: the centroids, and whether they are in the order of a tour."""
        if self.clustering is None:
            return None, False
        centroids_xy = self._stops(self.clustering.centroids_xy)
        return (centroids_xy.copy(), False) if self.order is None else (centroids_xy[self.order], True)

    def _stops(self, centroids_xy: Floats) -> Floats:
        return centroids_xy

    def _targets(self, view: View, stops_xy: Floats) -> Floats:
        return stops_xy[self.cluster_of]

    def _first_clustering(self, users_xy: Floats, view: View) -> Clustering:
        uavs, users = self._least_clusters, self.scenario.users
        count, range_m = self.options.clusters or uavs, self.scenario.cell.range_m
        capacity = view.capacity * uavs / count
        large = users.count > _DENSE_UP_TO[0] or users.count * count > _DENSE_UP_TO[1]
        sparse = large if self.options.transport == "auto" else self.options.transport == "sparse"
        gaussian = users.model == "gaussian" and not users.trace
        if self.options.seeding == "starts" or (self.options.seeding == "auto" and not gaussian):
            return Clustering(
                spread_over(users_xy, view.uavs_xy[:uavs], count, self.rng), range_m, capacity, sparse
            )
        from scipy.optimize import linear_sum_assignment

        clustering = best_seeding(users_xy, count, range_m, capacity, sparse, self.options.restarts, self.rng)
        flights = np.linalg.norm(view.uavs_xy[:uavs, None] - clustering.centroids_xy, axis=2)
        self.cluster_of = linear_sum_assignment(flights)[1][self.cluster_of]
        return clustering
