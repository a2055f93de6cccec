"""Slow, obvious twins of the kernels behind targets, entities and images."""

import numpy as np
import shapely

from uav_env.task.sight import sight_of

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
        self.world = world = simulator.linked[0].beliefs[uav].world if own else simulator.world
        limited = own or scenario.uavs.sensing_range_m
        self.users_xy = sight_of(world).users_xy
        self.association = sight_of(world).association
        self.in_sight = (self.view.users_seen_s == self.view.time_s) | (not limited)
        self.buffer_known = self.in_sight | own
        self.live = max(len(self.view.message_created_s), 1)
        self.waiting = self.in_sight * world.visits["waiting"] / self.live
        ttl_s = max(kind.ttl_s for kind in scenario.traffic_kinds)
        self.unvisited = np.minimum((self.view.time_s - world.visits["step"] * scenario.step_s) / ttl_s, 1)
        holds, awaited = unpacked(world.network.holds), unpacked(world.network.awaited)
        deliverable = awaited[: len(self.users_xy)] & holds[len(self.users_xy) + uav]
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


def unpacked(bits):
    """(nodes, slots) from the network's words."""
    return np.unpackbits(bits.view(np.uint8), axis=1, bitorder="little").astype(bool)


def worths(net, known):
    """(slots,) of one more copy of each message, as far as the `known` nodes show."""
    holds, closed, awaited = (unpacked(bits)[known] for bits in (net.holds, net.closed, net.awaited))
    values = []
    for held, shut, wanted in zip(holds.T, closed.T, awaited.T):
        # Where some nodes are hidden, a message is on its way until a known one refuses a copy that it lacks.
        on_its_way = wanted.any() or not (known.all() or (shut & ~held).any())
        copies = int(held.sum())
        values.append(0.5 ** int(np.log2(copies)) if on_its_way and 0 < copies < 64 else 0.0)
    return np.array(values)


def entities(known, uav):
    """The rows of each set, as dicts by feature, or None for one that is not in use; and the block `cell`."""
    view, net, association = known.view, known.world.network, known.association
    users, uavs = len(known.users_xy), len(view.uavs_xy)
    spots_xy, near_users, near_uavs = spots(view, uav, known.scenario, known.users_xy)
    here, range_m, capacity = (
        view.uavs_xy[uav],
        view.uavs_cell_range_m[uav],
        max(view.uavs_capacity[uav], 1e-9),
    )
    mine = association.sole * (association.server == uav)
    dependent = view.users_demand * (1 - association.served) + mine
    buffers_known = np.append(known.buffer_known, np.ones(uavs, bool))
    holds, closed, worth = unpacked(net.holds), unpacked(net.closed), worths(net, buffers_known)
    rivals = [other for other in near_uavs if other is not None]

    soon_xy = view.uavs_xy + 0.3 * range_m * known.world.velocity

    def in_cell(xy):
        squares = ((known.users_xy - xy) ** 2).sum(axis=1) / range_m**2
        in_reach = np.hypot(*(known.users_xy - here).T) <= 4.6 * range_m
        return np.where(in_reach, np.clip(0.5 + (1 - squares) / 0.4, 0, 1), 0)

    def served_at(shares):
        return min(shares @ dependent, view.uavs_capacity[uav]) / capacity

    def closeness(xy, others_xy):
        return 1 / (1 + min((np.linalg.norm(other - xy) for other in others_xy), default=np.inf) / range_m)

    def spot(xy):
        shares, scale_m = in_cell(xy), range_m + np.linalg.norm(xy - here)
        return {
            "east": (xy - here)[0] / scale_m,
            "north": (xy - here)[1] / scale_m,
            "closeness": range_m / scale_m,
            "gain": served_at(shares) - served_at(in_cell(here)),
            "sharp_gain": served_at(shares > 0.5) - served_at(in_cell(here) > 0.5),
            "crowd": squeezed(shares.sum() / view.capacity),
            "backlog": squeezed(shares @ known.waiting * uavs),
            "neglect": shares @ known.unvisited / max(shares.sum(), 1e-9),
            "rival": closeness(xy, view.uavs_xy[rivals]),
            "approach": closeness(xy, soon_xy[rivals]) - closeness(xy, view.uavs_xy[rivals]),
        }

    def meeting(node, xy):
        me, read = users + uav, buffers_known[node]
        link_m = min(view.dtn_range_m[me], view.dtn_range_m[node])
        return spot(xy) | {
            "link": link_m / (link_m + np.linalg.norm(xy - here)),
            "give": read * (holds[me] & ~closed[node]).sum() / known.live,
            "take": read * (holds[node] & ~closed[me]).sum() / known.live,
            "rare": read * squeezed(worth[holds[me] != holds[node]].sum() / 10),
        }

    def user_row(user):
        age_s = view.time_s - view.users_seen_s[user]
        return meeting(user, known.users_xy[user]) | {
            "due": known.due[user],
            "waiting": squeezed(known.waiting[user] * users),
            "unvisited": known.unvisited[user],
            "demand": squeezed(view.users_demand[user]),
            "served": association.served[user],
            "mine": min(mine[user], 1),
            "stale": age_s / (age_s + 600),
        }

    def cell(whose):
        load = association.load[whose] / max(view.uavs_capacity[whose], 1e-9)
        return {"load": load, "capacity": squeezed(view.uavs_capacity[whose] / view.capacity)}

    def uav_row(other):
        return meeting(users + other, view.uavs_xy[other]) | cell(other)

    sets = {
        "places": [
            None if np.isnan(xy[0]) else spot(xy) | {"depot": k == 41} for k, xy in enumerate(spots_xy[:42])
        ],
        "users": [None if user is None else user_row(user) for user in near_users],
        "uavs": [None if other is None else uav_row(other) for other in near_uavs],
    }
    return sets, [*cell(uav).values(), min(in_cell(here) @ dependent / capacity, 1)]


def far(known, uav):
    """The rows of the table `far` by column, or None; each also has its place under "xy"."""
    view, settings, xy = known.view, known.scenario.observation, known.users_xy
    area_m, demand, here = known.scenario.area_m, view.users_demand, view.uavs_xy[uav]
    side = min(max(int(area_m // known.world.cells.longest_m), 1), 64)
    left, settlements = np.flatnonzero((demand > 0) & ~np.isnan(xy[:, 0])), []
    while len(left) and len(settlements) < settings.far_settlements:
        counts = np.histogram2d(*xy[left].T[::-1], np.linspace(0, area_m, side + 1))[0]
        centre = (np.array(divmod(counts.argmax(), side))[::-1] + 0.5) * area_m / side
        for _ in range(4):
            members = left[np.hypot(*(xy[left] - centre).T) <= area_m / side]
            centre = xy[members].mean(axis=0)
        settlements.append(members)
        left = np.setdiff1d(left, members)
    stations = [np.array([user]) for user in np.flatnonzero((demand == 0) & ~np.isnan(xy[:, 0]))]
    holds, awaited = unpacked(known.world.network.holds), unpacked(known.world.network.awaited)
    held = holds[np.r_[known.buffer_known, np.ones(len(view.uavs_xy), bool)]].any(axis=0)
    others_xy, uavs = np.delete(view.uavs_xy, uav, 0)[np.delete(view.airborne, uav)], len(view.uavs_xy)

    def row(members):
        place, total = xy[members].mean(axis=0), demand[members].sum()
        wanted = awaited[members[known.buffer_known[members]]].any(axis=0)
        shrink = 1 / (area_m / 4 + np.hypot(*(place - here)))
        return {
            "xy": place,
            "east": (place - here)[0] * shrink,
            "north": (place - here)[1] * shrink,
            "closeness": area_m / 4 * shrink,
            "station": total == 0,
            "size": squeezed(total / view.capacity),
            "unserved": total and demand[members] @ (1 - known.association.served[members]) / total,
            "neglect": known.unvisited[members].mean(),
            "outgoing": squeezed(known.waiting[members].sum() * uavs),
            "incoming": squeezed((wanted & held).sum() * uavs / known.live),
            "aboard": squeezed((wanted & holds[len(xy) + uav]).sum() * uavs / known.live),
            "rival": 1
            / (1 + np.nanmin([np.inf, *np.hypot(*(others_xy - place).T)]) / view.uavs_cell_range_m[uav]),
        }

    rows = []
    for things, most in ((settlements, settings.far_settlements), (stations, settings.far_stations)):
        found = sorted(map(row, things), key=lambda one: -one["closeness"])[:most]
        rows += found + [None] * (most - len(found))
    return rows


def ways(known, uav, spots_xy):
    """(spots,) the sum of the ways of the messages aboard `uav`, were it at each spot."""
    view, net, users = known.view, known.world.network, len(known.users_xy)
    holds, awaited, total = unpacked(net.holds), unpacked(net.awaited), np.zeros(len(spots_xy))
    nodes_xy = np.vstack([known.users_xy, view.uavs_xy])
    readable = np.r_[known.buffer_known, np.ones(len(view.uavs_xy), bool)] & ~np.isnan(nodes_xy[:, 0])
    for slot, recipient in zip(view._slots, view.message_destination):
        if holds[users + uav, slot] and recipient >= 0 and readable[recipient] and awaited[recipient, slot]:
            others = holds[:, slot] & readable & (np.arange(len(holds)) != users + uav)
            nearest_m = np.hypot(*(nodes_xy[others] - nodes_xy[recipient]).T).min(initial=np.inf)
            total += np.sqrt(
                np.minimum(np.hypot(*(spots_xy - nodes_xy[recipient]).T), nearest_m)
                / (known.scenario.area_m / 3)
            )
    return total


def pace(known):
    """The seconds between messages, and their urgency."""
    net, users = known.world.network, len(known.users_xy)
    interval_s = net.messages["created"][-1] / 10 / len(net.messages)
    readable = np.r_[known.buffer_known, np.ones(len(known.view.uavs_xy), bool)]
    on_their_way = unpacked(net.holds)[readable].any(axis=0) & unpacked(net.awaited)[:users][
        known.buffer_known
    ].any(axis=0)
    ttl_s = max(kind.ttl_s for kind in known.scenario.traffic_kinds)
    backlog = on_their_way.sum() * users / max(known.buffer_known.sum(), 1) * interval_s / ttl_s
    return interval_s, min(0.02 + backlog, 0.45) / 0.24


def compressed(value):
    return value / (abs(value) + np.sqrt(abs(value) + 0.001))


def offers(known, uav, wind_m_s):
    """The rows of the table `offers` by column, or None; and the block `standing`."""
    view, world, served, scenario = known.view, known.world, known.association, known.scenario
    users, uavs, here = len(known.users_xy), len(view.uavs_xy), view.uavs_xy[uav]
    range_m, capacity, me = view.uavs_cell_range_m[uav], view.uavs_capacity[uav], users + uav
    near = [row for rows in entities(known, uav)[0].values() for row in rows]
    spots_xy = [*spots(view, uav, scenario, known.users_xy)[0]]
    spots_xy = np.array(spots_xy + [row["xy"] if row else NOWHERE for row in far(known, uav)])
    first_uav, first_station = (
        42 + scenario.observation.nearest_users,
        len(spots_xy) - scenario.observation.far_stations,
    )

    (interval_s, urgency), ttl_s = pace(known), max(kind.ttl_s for kind in scenario.traffic_kinds)
    worth, share = uavs * interval_s * urgency / 200, view.users_demand.sum() / uavs
    holds, awaited = unpacked(world.network.holds), unpacked(world.network.awaited)
    rarity = worths(world.network, np.r_[known.buffer_known, np.ones(uavs, bool)])
    give, take = (
        known.buffer_known * (only[:users] @ rarity) for only in (holds[me] & ~holds, holds & ~holds[me])
    )
    due, waiting = known.buffer_known * (awaited[:users] & holds[me]).sum(axis=1), known.waiting * known.live
    need = view.users_demand * (1 - served.served) + served.sole * (served.server == uav)
    others = [other for other in range(uavs) if other != uav and view.airborne[other]]
    others_xy, velocities = view.uavs_xy[others], world.velocity[others]
    soon_xy = others_xy + 20 * view.uavs_speed_m_s[others, None] * velocities
    nearing = ways(known, uav, here[None]) - ways(known, uav, spots_xy)

    def in_cell(xy):
        return np.nan_to_num(
            np.clip(0.5 + (1 - ((known.users_xy - xy) ** 2).sum(axis=1) / range_m**2) / 0.4, 0, 1)
        )

    def around(points_xy, xy):
        return np.nan_to_num(np.maximum(1 - ((points_xy - xy) ** 2).sum(axis=1) / 400**2, 0) ** 2)

    def closeness(points_xy, xy):
        return range_m / (range_m + np.hypot(*(points_xy - xy).T).min(initial=np.inf))

    def row(target, xy):
        length_m, close = np.linalg.norm(xy - here), around(known.users_xy, xy)
        flight_s = length_m / (view.uavs_speed_m_s[uav] + (xy - here) @ wind_m_s / max(length_m, 1e-9))
        off_m = shapely.distance(
            shapely.points(np.nan_to_num(known.users_xy, nan=-1e9)), shapely.LineString([here, xy + 1e-9])
        )
        passed = off_m < np.minimum(view.dtn_range_m[:users], view.dtn_range_m[me])
        gain = sharp = min(in_cell(xy) @ need, capacity) - min(in_cell(here) @ need, capacity)
        if target < first_uav:
            gain, sharp = (near[target][name] * capacity for name in ("gain", "sharp_gain"))
        squares, along = ((xy - others_xy) ** 2).sum(axis=1), ((xy - others_xy) * velocities).sum(axis=1)
        aimed = (along > 0) * np.maximum(1 - (squares - along**2) / range_m**2, 0)
        mail = {
            "waiting": close @ waiting,
            "neglect": close @ known.unvisited * ttl_s / interval_s / users,
            "due": close @ due,
            "give": 0.3 * close @ give,
            "take": close @ take,
            "swap": around(others_xy, xy) @ ((holds[users:][others] != holds[me]) @ rarity),
            "cell_mail": in_cell(xy) @ (waiting + due + 0.3 * take),
            "way_mail": passed @ (waiting + due),
            "way_rare": 0.3 * passed @ (give + take),
            "nearing": nearing[target],
        }
        mail["rate"] = (
            (mail["way_mail"] + mail["way_rare"] + mail["nearing"]) * 60 / max(flight_s, scenario.step_s)
        )
        sums = {name: value * worth for name, value in mail.items()} | {
            "flight": flight_s / 60,
            "gain": gain / share,
            "sharp_gain": sharp / share,
            "crowd": in_cell(xy) @ view.users_demand / share,
            "ahead": (squares + 1 < (length_m**2 + 1) * np.where(np.less(others, uav), 1.0001, 0.9999)).sum(),
            "inbound": (aimed / (1 + squares / 2000**2)).sum(),
        }
        return {name: compressed(value) for name, value in sums.items()} | {
            "east": (xy - here)[0] / (200 + length_m),
            "north": (xy - here)[1] / (200 + length_m),
            "valid": 1,
            "user": 42 <= target < first_uav or target >= first_station,
            "uav": first_uav <= target < len(near),
            "settlement": len(near) <= target < first_station,
            "rival": closeness(others_xy, xy),
            "approach": closeness(soon_xy, xy) - closeness(others_xy, xy),
        }

    placed = ~np.isnan(known.users_xy[:, 0])
    standing = [
        squeezed(capacity / share),
        served.load[uav] / max(capacity, 1e-9),
        squeezed(min(in_cell(here) @ need, capacity) / share),
        squeezed(range_m / 1000),
        squeezed(view.uavs_speed_m_s[uav] / 20),
        (placed & known.in_sight).mean(),
        placed.mean(),
        (placed * served.served) @ view.users_demand / view.users_demand.sum(),
        compressed(worth),
        squeezed(urgency),
    ]
    return [
        None if np.isnan(xy[0]) else row(*pair) for pair in enumerate(spots_xy) for xy in pair[1:]
    ], standing
