"""Slow, obvious twins of the kernels behind targets, entities and images."""

import numpy as np
import shapely

RINGS = (0.15, 0.45, 1.0, 2.0, 3.5)
NOWHERE = (np.nan, np.nan)


def nearest(points_xy, xy, within_m, most):
    apart = np.hypot(*(points_xy - xy).T)
    found = [int(k) for k in np.argsort(apart, kind="stable") if apart[k] <= within_m][:most]
    return found + [None] * (most - len(found))


def spots(view, uav, scenario, users_xy=None):
    """The position of each of a UAV's targets, and the users and UAVs among them."""
    here, range_m, settings = view.uavs_xy[uav], view.uavs_cell_range_m[uav], scenario.observation
    users_xy = view.users_xy if users_xy is None else users_xy
    angles = np.radians(np.arange(0, 360, 45))
    ways = np.column_stack([np.cos(angles), np.sin(angles)]).round(15)
    places = [here, *(here + ring * range_m * way for ring in RINGS for way in ways)]
    places.append(min(view.depots_xy, key=lambda xy: np.linalg.norm(xy - here), default=NOWHERE))
    places = [xy if 0 <= min(xy) <= max(xy) <= scenario.area_m else NOWHERE for xy in places]
    others_xy = view.uavs_xy.copy()
    others_xy[~view.airborne] = others_xy[uav] = np.nan
    users = nearest(users_xy, here, 4.6 * range_m, settings.nearest_users)
    uavs = nearest(others_xy, here, 9.2 * range_m, settings.nearest_uavs)
    places += [NOWHERE if user is None else users_xy[user] for user in users]
    places += [NOWHERE if other is None else others_xy[other] for other in uavs]
    return np.array(places), users, uavs


class Known:
    """What a UAV knows of the users, from its view and from the arrays that a view leaves out."""

    def __init__(self, env, uav):
        simulator, scenario = env._simulator, env.scenario
        self.scenario, self.view, own = scenario, env.view(uav), scenario.uavs.knowledge == "own"
        self.world = world = simulator.minds[0][uav] if own else simulator.world
        limited = own or scenario.uavs.sensing_range_m
        self.users_xy = world.knowledge.believed_xy if limited else self.view.users_xy
        self.association = world.knowledge.association if limited else world.association
        self.in_sight = (self.view.users_seen_s == self.view.time_s) | (not limited)
        self.buffer_known = self.in_sight | own
        self.live = max(len(self.view.message_created_s), 1)
        self.waiting = self.in_sight * world.visits["waiting"] / self.live
        ttl_s = max(kind.ttl_s for kind in scenario.traffic_kinds)
        self.unvisited = np.minimum((self.view.time_s - world.visits["step"] * scenario.step_s) / ttl_s, 1)
        deliverable = self.view.awaits[: len(self.users_xy)] & self.view.holds[len(self.users_xy) + uav]
        due = deliverable.sum(axis=1) * self.buffer_known * len(self.users_xy) / self.live
        self.due = due / (0.1 + due)


def squeezed(value):
    return value / (1 + value)


def image(known, uav, zones=()):
    """The channels by name. `zones` are polygons."""
    view, scenario, options = known.view, known.scenario, known.scenario.observation.image
    half_m = options.ranges * view.uavs_cell_range_m[uav] / 2
    edges = np.linspace(-half_m, half_m, options.pixels + 1)

    def summed(points_xy, weights=1.0):
        east, north = np.nan_to_num(points_xy - view.uavs_xy[uav], nan=1e9).T
        return np.histogram2d(north, east, edges, weights=np.broadcast_to(weights, len(east)))[0]

    sums = {
        "demand": summed(known.users_xy, view.users_demand),
        "unserved": summed(known.users_xy, view.users_demand * (1 - known.association.served)),
        "waiting": summed(known.users_xy, known.waiting * len(known.users_xy)),
        "unvisited": summed(known.users_xy, known.unvisited),
        "due": summed(known.users_xy, known.due),
        "uavs": summed(view.uavs_xy, 1.0 * (view.airborne & (np.arange(len(view.airborne)) != uav))),
    }
    x, y = np.meshgrid(*((edges[1:] + edges[:-1]) / 2 + view.uavs_xy[uav][:, None]))
    closed = (np.minimum(x, y) < 0) | (np.maximum(x, y) >= scenario.area_m)
    plot_m = scenario.area_m / 512  # zones are looked up in a raster
    for corners in zones:
        closed |= shapely.contains_xy(
            shapely.Polygon(corners), *((np.array([x, y]) // plot_m + 0.5) * plot_m)
        )
    charge = (1 if view.charge is None else view.charge[uav]) * view.airborne[uav]
    ground = {"closed": closed, "depots": summed(view.depots_xy) > 0, "charge": np.full(x.shape, charge)}
    return {name: squeezed(values) for name, values in sums.items()} | ground
