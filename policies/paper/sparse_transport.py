"""Transport plans for large swarms, over each user's nearest centroids alone."""

import numpy as np
from uav_env.policies.paper import transport
from uav_env.policies.paper.simplex import pot
from uav_env.policies.paper.transport import LEAK, Plan, leaky_costs, require_optimal

from uav_env.compiled.arrays import Floats, Ints

NEAR_CENTROIDS = 8
NEAR_USERS = 24  # candidates for a medoid, besides members of its cluster


class SparseTransport:
    """A user whom none of its near centroids can take is left out, for a little more than the farthest costs."""

    def solve(
        self, users_xy: Floats, demand: Floats, centroids_xy: Floats, range_m: Floats, capacity: Floats
    ) -> Plan:
        from scipy.spatial import KDTree

        users, centroids = len(users_xy), len(centroids_xy)
        near = min(NEAR_CENTROIDS, centroids)
        distance, centroid = KDTree(centroids_xy).query(users_xy, range(1, near + 1))
        longest_m = range_m.max()
        cost = leaky_costs(distance, range_m[centroid], longest_m)
        left_out = np.full(users, longest_m + 2 * LEAK * max(distance.max(), longest_m))
        # The last source is a virtual user for spare capacity, and the last target takes those left out.
        sources = np.concatenate(
            [np.repeat(np.arange(users), near), np.arange(users), np.full(centroids + 1, users)]
        )
        targets = np.concatenate([centroid.ravel(), np.full(users, centroids), np.arange(centroids + 1)])
        costs = np.concatenate([cost.ravel(), left_out, np.zeros(centroids + 1)])
        # Whole numbers, so that both sides sum exactly alike.
        room, needs = np.rint(np.minimum(capacity, demand.sum()) * _UNIT), np.ceil(demand * _UNIT)
        user, centroid, flow, _, _, _, code = pot().emd_c_sparse(
            np.append(needs, room.sum()),
            np.append(room, needs.sum()),
            sources.astype(np.uint64),
            targets.astype(np.uint64),
            costs,
            transport.MAX_ITERATIONS,
        )
        require_optimal(code)
        real = np.flatnonzero((user < users) & (centroid < centroids) & (flow > 0))
        real = real[np.lexsort((user[real], centroid[real]))]
        return Plan(centroid[real].astype(np.int64), user[real].astype(np.int64), flow[real] / _UNIT)


_UNIT = 2.0**16


def near_users(users_xy: Floats, centroids_xy: Floats) -> Ints:
    from scipy.spatial import KDTree

    tree = KDTree(users_xy, balanced_tree=False)
    return tree.query(centroids_xy, range(1, min(NEAR_USERS, len(users_xy)) + 1))[1]
