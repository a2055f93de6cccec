"""Slow, obvious twins of the compiled kernels, apart from the network's (see naive_network.py)."""

import numpy as np
import ot
from scipy.spatial.distance import cdist


def transport_cost(costs, capacity, unserved_cost):
    """The least cost of giving each row one unit from columns of a capacity, by POT."""
    users, uavs = costs.shape
    padded = np.zeros((users + 1, uavs + 1))
    padded[:users, :uavs], padded[:users, uavs] = costs, unserved_cost
    spare = capacity * uavs - users
    demand, supply = np.r_[np.ones(users), max(spare, 0)], np.r_[np.full(uavs, capacity), max(-spare, 0)]
    return ot.emd2(demand, supply, padded)


def coverage(users, uavs, range_m, capacity):
    return 1 - transport_cost((cdist(users, uavs) > range_m) * 1.0, capacity, 1) / len(users)


def qos(users, uavs, range_m, capacity):
    return 1 - transport_cost(np.minimum(cdist(users, uavs) / range_m, 1), capacity, 1) / len(users)


def leaky(distances, range_m):
    return np.where(distances <= range_m, distances, range_m + 0.01 * distances)


def medoids(users, plan, centroids, range_m):
    moved = centroids.copy()
    for cluster in set(plan.centroid):
        mine = plan.centroid == cluster
        moved[cluster] = users[
            (leaky(cdist(users, users[plan.user[mine]]), range_m) @ plan.weight[mine]).argmin()
        ]
    return moved


def round_length(points, order, jumps):
    return sum(np.linalg.norm(points[order] - points[np.roll(order, -jump)], axis=1).sum() for jump in jumps)


def positions(trace, time_s):
    tracks = [trace.track(user) for user in range(trace.users)]
    return np.array([[np.interp(time_s, track[:, 0], track[:, axis]) for axis in (1, 2)] for track in tracks])


def links_at(before, after, share, range_m):
    xy = before + share * (after - before)
    return {(a, b) for a, b in np.argwhere(cdist(xy, xy) <= range_m).tolist() if a < b}


def observation(world, view, uav):
    """One UAV's observation, as docs/environment.md describes it."""
    physics, net, association = world.physics, world.network, world.association
    users, r, capacity = physics.users, world.cells.longest_m, view.capacity
    here, node = view.uavs_xy[uav], users + uav
    holds, live = view.holds, max(len(view.message_source), 1)
    ways = [np.array([np.cos(k * np.pi / 4), np.sin(k * np.pi / 4)]) for k in range(8)]
    present = ~np.isnan(view.users_xy[:, 0])
    xy = view.users_xy[present]
    mine = association.sole * (association.server == uav)
    unvisited = np.minimum(
        (view.time_s - world.visits["step"] * physics.step_s) / (net.rules.ttl_ticks / 10), 1
    )

    def demand(point):
        fade = np.clip(0.5 + (1 - ((xy - point) ** 2).sum(axis=1) / r**2) / 0.4, 0, 1)
        return min(fade @ (1 - association.served + mine)[present], capacity)

    def in_square(weights, centre, side):
        cells = int(min(np.ceil(physics.area_m / (r / 2)), 4 + 2 * np.sqrt(users)))
        cell = physics.area_m / cells
        low = np.clip(xy // cell, 0, cells - 1) * cell  # each user is spread evenly over its cell
        overlap = (np.minimum(low + cell, centre + side / 2) - np.maximum(low, centre - side / 2)).clip(
            0
        ) / cell
        total = overlap.prod(axis=1) @ weights[present]
        return total / (1 + total)

    def bearing(point, scale):
        return list(np.r_[point - here, scale] / (scale + np.linalg.norm(point - here)))

    def news(giver, taker):
        return (holds[giver] & ~holds[taker] & (view.message_destination != taker)).sum() / live

    def nearest(points, sight, skip=-1):
        distances = np.linalg.norm(points - here, axis=1)
        return [k for k in np.argsort(distances) if distances[k] <= sight and k != skip][:3]

    fill = net.nodes["used_bytes"][node] / net.nodes["buffer_bytes"][node]
    row = [*(2 * here / physics.area_m - 1), *world.velocity[uav]]
    row += [association.load[uav] / capacity, mine.sum() / capacity, fill, holds[node].sum() / live]
    row += [
        (demand(here + step * r * way) - demand(here)) / capacity
        for step in (0.25, 0.75, 1.5)
        for way in ways
    ]
    waiting = np.array(
        [
            (
                (view.message_source == user)
                & (view.message_created_s > world.visits["step"][user] * physics.step_s)
            ).sum()
            for user in range(users)
        ]
    )
    for weights in ((1 - association.served) / capacity, waiting * physics.uavs / live, unvisited / capacity):
        row += [
            in_square(weights, here + side * r * np.rint(way), side * r) for side in (2, 6) for way in ways
        ]
    others = np.zeros((3, 6))
    for rank, other in enumerate(nearest(view.uavs_xy, 4 * r, uav)):
        trade = news(node, users + other), news(users + other, node)
        others[rank] = [*bearing(view.uavs_xy[other], r), association.load[other] / capacity, *trade]
    people = np.zeros((3, 7))
    for rank, user in enumerate(nearest(view.users_xy, 2.6 * r)):
        due = (
            (holds[node] & (view.message_destination == user) & ~view.message_delivered).sum() * users / live
        )
        trade = news(node, user), news(user, node), due / (0.1 + due)
        people[rank] = [*bearing(view.users_xy[user], 2 * physics.dtn_range_m[node]), *trade, unvisited[user]]
    return np.r_[row, others.ravel(), people.ravel()]
