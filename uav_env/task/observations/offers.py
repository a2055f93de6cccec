"""The observation as one table, which tells for each target what flying there would bring, near or far.

Demand is counted in fair shares, of which the swarm has one for each UAV. A message is worth as much as its part of the
score: a fair share, for the number of UAVs times the seconds between messages. So no entry depends on a scenario's scale.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from uav_env.compiled import inline, kernel, lean
from uav_env.compiled.arrays import Floats
from uav_env.compiled.bits import lowest_bit
from uav_env.compiled.simd import if_above, load, store
from uav_env.config.scenario import Scenario
from uav_env.coverage.models.disc import SOFT_RIM
from uav_env.flight.component import facts_of
from uav_env.network.holdings import count_due
from uav_env.task.actions import PLACES, target_count
from uav_env.task.ferrying import UNIT, Ways, empty_ways, find_ways, recipient_of
from uav_env.task.observations import far, prospects
from uav_env.task.observations.block import Block, CompiledBlock, Strip, Survey, clipped, put, squeezed
from uav_env.task.observations.nearby import HERE
from uav_env.task.observations.own import CARGO, POSITION, VELOCITY
from uav_env.task.observations.vector import Vector
from uav_env.task.rarity import worth_apart, worth_lacking
from uav_env.task.sight import TINY, in_sight
from uav_env.world.state import World

# The columns that are about messages.
MAIL = (
    "waiting",
    "neglect",
    "due",
    "give",
    "take",
    "swap",
    "cell_mail",
    "way_mail",
    "way_rare",
    "nearing",
    "rate",
)
OFFER_FEATURES = (
    *("east", "north", "valid", "user", "uav", "settlement"),
    *("flight", "gain", "sharp_gain", "crowd", "rival", "approach", "ahead", "inbound", *MAIL),
)
OWN_FEATURES = (
    "capacity",
    "load",
    "depends",
    "range",
    "speed",
    "sensed",
    "placed",
    "coverage",
    "message",
    "urgency",
)
_WIDTH = len(OFFER_FEATURES)
_EAST, _NORTH, _VALID, _USER, _UAV, _SETTLEMENT = range(6)
_FLIGHT, _GAIN, _SHARP_GAIN, _CROWD, _RIVAL, _APPROACH, _AHEAD, _INBOUND = range(6, 14)
_WAITING, _NEGLECT, _DUE, _GIVE, _TAKE, _SWAP, _CELL_MAIL, _WAY_MAIL, _WAY_RARE, _NEARING, _RATE = range(
    14, 25
)
_NODE_WIDTH = 10
BEARING_M, AROUND_M, INBOUND_M = 200.0, 400.0, 2000.0
FLIGHT_S, MAIL_S, SOON_S = 60.0, 200.0, 20.0  # the first two read as a half
RARE = 0.3  # what the worth of rare copies counts for, in a sum with whole messages
_LANES = 16
_ZEROS = np.zeros(_LANES, np.float32)


class Market(NamedTuple):
    """What the table is made from."""

    prospects: prospects.Prospects
    far: far.Far
    ways: Ways
    share: float  # the demand that is fair for one UAV
    wind_m_s: Floats
    columns: Floats  # (len(OFFER_FEATURES), targets and padding) of one UAV, before they are compressed
    users: Floats  # (users, _NODE_WIDTH) what each offers that UAV


@cache
def _survey(near: Survey, distant: Survey) -> Survey:
    """The same object for the same parts, so that blocks share its work."""
    return Survey(_create, _find_ways, True, (near, distant))


def _create(world: World, near: prospects.Prospects, distant: far.Far) -> Market:
    physics = world.physics
    targets = near.nearby.nodes.shape[1] + distant.rows.shape[1]
    return Market(
        near,
        distant,
        empty_ways(world.network),
        max(float(physics.demand.sum()), TINY) / max(physics.uavs, 1),
        np.array(facts_of(world.components).get("wind_m_s", (0, 0)), float),
        np.zeros((_WIDTH, -(-targets // _LANES) * _LANES), np.float32),
        np.zeros((physics.users, _NODE_WIDTH), np.float32),
    )


@kernel
def _find_ways(strip: Strip) -> int:
    sight, market = strip.sight, strip.survey
    find_ways(market.ways, strip.world.network, sight.users_xy, sight.uavs_xy, market.prospects.known)
    return 0


@inline
def _worth(strip: Strip) -> float:
    """Of one message, in seconds of a fair share, over `MAIL_S`."""
    ways = strip.survey.ways
    return strip.world.physics.uavs * ways.interval_s * ways.urgency[0] / MAIL_S


@lean
def _place_targets(strip: Strip, uav: int) -> None:
    """Each target's offset in metres, its sort, and the time to fly there."""
    market, here = strip.survey, strip.sight.uavs_xy[uav]
    columns, nearby, distant = market.columns, market.prospects.nearby, market.far
    near, speed_m_s = nearby.nodes.shape[1], strip.world.physics.speed_m_s[uav]
    for target in range(strip.size // _WIDTH):
        x, y = np.nan, np.nan
        if target < near:
            x, y = nearby.xy[uav, target, 0], nearby.xy[uav, target, 1]
        elif distant.rows[uav, target - near] >= 0:
            thing = distant.rows[uav, target - near]
            x, y = distant.things[thing, far.X], distant.things[thing, far.Y]
        valid = not np.isnan(x)
        dx, dy = (x - here[0], y - here[1]) if valid else (0.0, 0.0)
        length_m = np.sqrt(dx * dx + dy * dy)
        tailwind_m_s = (dx * market.wind_m_s[0] + dy * market.wind_m_s[1]) / max(length_m, TINY)
        columns[_EAST, target], columns[_NORTH, target], columns[_VALID, target] = dx, dy, valid
        columns[_USER, target] = PLACES <= target < nearby.first_uav or target >= near + distant.settlements
        columns[_UAV, target] = nearby.first_uav <= target < near
        columns[_SETTLEMENT, target] = near <= target < near + distant.settlements
        columns[_FLIGHT, target] = length_m / max(speed_m_s + tailwind_m_s, 0.01) / FLIGHT_S


@lean
def _list_users(strip: Strip, uav: int) -> int:
    """What each user with a known place offers. Returns their number."""
    world, sight, market, physics = strip.world, strip.sight, strip.survey, strip.world.physics
    net, served, me, count = world.network, sight.association, physics.users + uav, 0
    written = (
        physics.step_s / max(market.ways.interval_s, TINY) / max(physics.users, 1)
    )  # by one user in a step, on average
    ttl_steps = net.rules.ttl_ticks / physics.ticks_per_step
    for user in range(physics.users):
        if np.isnan(sight.users_xy[user, 0]):
            continue
        row, due, rare, take = market.users[count], 0, 0.0, 0.0
        if market.prospects.known[user]:
            due, rare = count_due(net, me, user), worth_apart(market.prospects.grades, net.holds, me, user)
            take = worth_lacking(market.prospects.grades, net.holds, me, user) if rare else 0.0
        row[0], row[1] = (
            sight.users_xy[user, 0] - sight.uavs_xy[uav, 0],
            sight.users_xy[user, 1] - sight.uavs_xy[uav, 1],
        )
        row[2], row[3] = min(physics.dtn_range_m[me], physics.dtn_range_m[user]) ** 2, physics.demand[user]
        row[4] = physics.demand[user] * (1 - served.served[user]) + served.sole[user] * (
            served.server[user] == uav
        )
        row[5] = in_sight(strip, user) * world.visits[user].waiting
        row[6] = written * min(world.progress[0].step - world.visits[user].step, ttl_steps)
        row[7], row[8], row[9] = due, rare - take, take
        count += 1
    return count


@lean
def _sum_users(strip: Strip, uav: int, count: int, first: int) -> None:
    """For one register of targets: the users around each, in the cell there, and within a link of the way there."""
    columns, users, width = strip.survey.columns, strip.survey.users, strip.survey.columns.shape[1]
    east, north = load(columns, _EAST * width + first, _LANES), load(columns, _NORTH * width + first, _LANES)
    per_length, per_rim = (
        1 / (east * east + north * north + 1e-3),
        1 / (SOFT_RIM * strip.world.cells.range_m[uav] ** 2),
    )
    need = crowd = cell_mail = way_mail = way_rare = load(_ZEROS, 0, _LANES)
    waiting = neglect = due = give = take = need
    for k in range(count):
        x, y, mail, rare = users[k, 0], users[k, 1], users[k, 5] + users[k, 7], users[k, 8] + users[k, 9]
        square = (x - east) * (x - east) + (y - north) * (y - north)
        inside = 0.5 + 1 / SOFT_RIM - square * per_rim
        inside = if_above(inside, 0, if_above(1, inside, inside, 1), 0)
        crowd, need = crowd + inside * users[k, 3], need + inside * users[k, 4]
        cell_mail = cell_mail + inside * (mail + RARE * users[k, 9])
        around = 1 - square * (1 / AROUND_M**2)
        around = if_above(around, 0, around * around, 0)
        waiting, neglect = waiting + around * users[k, 5], neglect + around * users[k, 6]
        due, give, take = due + around * users[k, 7], give + around * users[k, 8], take + around * users[k, 9]
        along = (x * east + y * north) * per_length
        along = if_above(along, 0, if_above(1, along, along, 1), 0)
        square = (x - along * east) * (x - along * east) + (y - along * north) * (y - along * north)
        way_mail = if_above(users[k, 2], square, way_mail + mail, way_mail)
        way_rare = if_above(users[k, 2], square, way_rare + rare, way_rare)
    worth = _worth(strip)
    store(columns, _GAIN * width + first, need)
    store(columns, _CROWD * width + first, crowd / strip.survey.share)
    store(columns, _WAITING * width + first, waiting * worth)
    store(columns, _NEGLECT * width + first, neglect * worth)
    store(columns, _DUE * width + first, due * worth)
    store(columns, _GIVE * width + first, give * (RARE * worth))
    store(columns, _TAKE * width + first, take * worth)
    store(columns, _CELL_MAIL * width + first, cell_mail * worth)
    store(columns, _WAY_MAIL * width + first, way_mail * worth)
    store(columns, _WAY_RARE * width + first, way_rare * (RARE * worth))


@lean
def _sum_uavs(strip: Strip, uav: int) -> None:
    """The other UAVs in the air: how near they are to each target and soon will be, and what they could swap."""
    world, xy, market, physics = strip.world, strip.sight.uavs_xy, strip.survey, strip.world.physics
    columns, width, range_m = market.columns, market.columns.shape[1], world.cells.range_m[uav]
    for target in range(width):
        columns[_RIVAL, target] = columns[_APPROACH, target] = np.inf
        columns[_AHEAD, target] = columns[_INBOUND, target] = columns[_SWAP, target] = 0
    for other in range(physics.uavs):
        if other == uav or not world.airborne[other]:
            continue
        x, y, me = xy[other, 0] - xy[uav, 0], xy[other, 1] - xy[uav, 1], physics.users + uav
        vx, vy, soon_m = world.velocity[other, 0], world.velocity[other, 1], SOON_S * physics.speed_m_s[other]
        swap = worth_apart(market.prospects.grades, world.network.holds, me, physics.users + other)
        swap *= _worth(strip)
        # Of two at one place, that with the lower number is ahead. They would otherwise never part.
        lead = 1.0001 if other < uav else 0.9999
        for first in range(0, width, _LANES):
            east, north = (
                load(columns, _EAST * width + first, _LANES),
                load(columns, _NORTH * width + first, _LANES),
            )
            dx, dy = east - x, north - y
            square, along = dx * dx + dy * dy, dx * vx + dy * vy
            soon = (dx - soon_m * vx) * (dx - soon_m * vx) + (dy - soon_m * vy) * (dy - soon_m * vy)
            aimed = 1 - (square - along * along) * (1 / range_m**2)
            aimed = if_above(along, 0, if_above(aimed, 0, aimed, 0), 0)
            around = 1 - square * (1 / AROUND_M**2)
            _lower(columns, _RIVAL * width + first, square)
            _lower(columns, _APPROACH * width + first, soon)
            _add(
                columns,
                _AHEAD * width + first,
                if_above((east * east + north * north + 1) * lead, square + 1, 1, 0),
            )
            _add(columns, _INBOUND * width + first, aimed / (1 + square * (1 / INBOUND_M**2)))
            _add(columns, _SWAP * width + first, if_above(around, 0, around * around * swap, 0))
    for target in range(width):
        now = range_m / (range_m + np.sqrt(columns[_RIVAL, target]))
        columns[_APPROACH, target] = range_m / (range_m + np.sqrt(columns[_APPROACH, target])) - now
        columns[_RIVAL, target] = now


@inline
def _lower(columns: Floats, at: int, lanes: Floats) -> None:
    so_far = load(columns, at, _LANES)
    store(columns, at, if_above(so_far, lanes, lanes, so_far))


@inline
def _add(columns: Floats, at: int, lanes: Floats) -> None:
    store(columns, at, load(columns, at, _LANES) + lanes)


@lean
def _sum_ways(strip: Strip, uav: int) -> None:
    """The sum of the ways of the messages aboard, were the UAV at each target."""
    market, node, here = strip.survey, strip.world.physics.users + uav, strip.sight.uavs_xy[uav]
    east, north, ways = market.columns[_EAST], market.columns[_NORTH], market.columns[_NEARING]
    for target in range(len(ways)):
        ways[target] = 0
    for word in range(len(market.ways.open)):
        left = market.ways.open[word] & strip.world.network.holds[node, word]
        while left:
            x, y, others = recipient_of(market.ways, 64 * word + lowest_bit(left), node)
            dx, dy, most, left = (
                np.float32(x - here[0]),
                np.float32(y - here[1]),
                np.float32(others),
                left & (left - 1),
            )
            for target in range(len(ways)):
                square = (dx - east[target]) ** 2 + (dy - north[target]) ** 2
                ways[target] += np.sqrt(np.sqrt(square if square < most else most))


@lean
def _compare_with_here(strip: Strip, uav: int) -> None:
    """Turn sums into gains. The model of cells tells those of near targets, and a disc stands in for it at far ones."""
    market, capacity = strip.survey, strip.sight.capacity[uav]
    columns, sums = market.columns, market.prospects.sums[uav]
    need_here, way_here = min(columns[_GAIN, HERE], capacity), columns[_NEARING, HERE]
    per_way, least = (
        _worth(strip) / np.sqrt(UNIT * strip.world.physics.area_m),
        strip.world.physics.step_s / FLIGHT_S,
    )
    for target in range(strip.size // _WIDTH):
        gain = sharp = min(columns[_GAIN, target], capacity) - need_here
        if target < market.prospects.nearby.first_uav:
            gain = min(sums[prospects.DEMAND, target], capacity) - min(sums[prospects.DEMAND, HERE], capacity)
            sharp = min(sums[prospects.SHARP, target], capacity) - min(sums[prospects.SHARP, HERE], capacity)
        columns[_GAIN, target], columns[_SHARP_GAIN, target] = gain / market.share, sharp / market.share
        columns[_NEARING, target] = (way_here - columns[_NEARING, target]) * per_way
        brought = columns[_WAY_MAIL, target] + columns[_WAY_RARE, target] + columns[_NEARING, target]
        columns[_RATE, target] = brought / max(columns[_FLIGHT, target], least)


@inline
def compressed(value: float) -> float:
    """Within -1 and 1, and much like a logarithm from a hundredth to a hundred. 1 reads as a half."""
    return value / (abs(value) + np.sqrt(abs(value) + np.float32(1e-3)))


@kernel
def _table(strip: Strip) -> int:
    """A row for each target, or zeros for one that is not valid."""
    columns = strip.survey.columns
    for uav in range(strip.first_uav, strip.end_uav):
        _place_targets(strip, uav)
        count = _list_users(strip, uav)
        for first in range(0, columns.shape[1], _LANES):
            _sum_users(strip, uav, count, first)
        _sum_uavs(strip, uav)
        _sum_ways(strip, uav)
        _compare_with_here(strip, uav)
        for column in range(_FLIGHT, _WIDTH):
            values = columns[column]
            for target in range(0 if column in (_RIVAL, _APPROACH) else len(values)):
                values[target] = compressed(values[target])
        for target in range(strip.size // _WIDTH):
            scale = 1 / (BEARING_M + np.sqrt(columns[_EAST, target] ** 2 + columns[_NORTH, target] ** 2))
            columns[_EAST, target] *= scale
            columns[_NORTH, target] *= scale
            for column in range(_WIDTH):
                put(strip, uav, _WIDTH * target + column, columns[column, target] * columns[_VALID, target])
    return 0


@kernel
def _own(strip: Strip) -> int:
    """`OWN_FEATURES`."""
    world, sight, market, users = strip.world, strip.sight, strip.survey, strip.world.physics.users
    sensed, placed, served = 0, 0, 0.0
    for user in range(users):
        if not np.isnan(sight.users_xy[user, 0]):
            sensed, placed = sensed + in_sight(strip, user), placed + 1
            served += world.physics.demand[user] * sight.association.served[user]
    for uav in range(strip.first_uav, strip.end_uav):
        capacity = sight.capacity[uav]
        features = (
            squeezed(capacity / market.share),
            clipped(sight.association.load[uav] / max(capacity, TINY)),
            squeezed(min(market.prospects.sums[uav, prospects.DEMAND, HERE], capacity) / market.share),
            squeezed(world.cells.range_m[uav] / 1000),
            squeezed(world.physics.speed_m_s[uav] / 20),
            sensed / max(users, 1),
            placed / max(users, 1),
            clipped(served / (market.share * world.physics.uavs)),
            compressed(_worth(strip)),
            squeezed(market.ways.urgency[0]),
        )
        for entry in range(len(features)):
            put(strip, uav, entry, features[entry])
    return 0


class Offers(Vector):
    """A dict for each UAV: `self`, and the table `offers` with a row for each target. All scenarios give one shape."""

    def blocks(self, scenario: Scenario) -> list[Block]:
        """The blocks of an observation in `scenario`, in order."""
        survey, rows = (
            _survey(prospects.prospects_survey(scenario), far.far_survey(scenario)),
            target_count(scenario),
        )
        own = CompiledBlock("standing", len(OWN_FEATURES), _own, "s", survey=survey)
        table = CompiledBlock("offers", rows * _WIDTH, _table, shape=(rows, _WIDTH), survey=survey)
        return [POSITION, VELOCITY, CARGO, own, table]
