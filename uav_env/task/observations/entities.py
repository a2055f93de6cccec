"""The observation as masked sets of places, users and UAVs, for attention and graph networks."""

import numpy as np

from uav_env.compiled import inline, kernel
from uav_env.config.scenario import Scenario
from uav_env.flight.altitude import Altitude, squeezed_height
from uav_env.parts.part import part_class
from uav_env.task.actions import PLACES
from uav_env.task.observations.block import (
    Block,
    CompiledBlock,
    Strip,
    clear,
    clipped,
    put,
    put_bearing,
    squeezed,
)
from uav_env.task.observations.far import far_blocks
from uav_env.task.observations.nearby import DEPOT, HERE
from uav_env.task.observations.neighbours import due_share, news_share
from uav_env.task.observations.own import CARGO, POSITION, VELOCITY
from uav_env.task.observations.physics import blank
from uav_env.task.observations.prospects import (
    DEMAND,
    RIVAL,
    RIVAL_SOON,
    SHARP,
    UNVISITED,
    USERS,
    WAITING,
    prospects_survey,
)
from uav_env.task.observations.sensed import SENSING, sensing_block
from uav_env.task.observations.signal import signal_block
from uav_env.task.observations.surroundings import NEAREST
from uav_env.task.observations.vector import LAYOUT, Vector
from uav_env.task.rarity import worth_apart
from uav_env.task.sight import TINY, in_sight, knows_buffer, staleness, unvisited

SPOT_FEATURES = (
    "east",
    "north",
    "closeness",
    "gain",
    "sharp_gain",
    "crowd",
    "backlog",
    "neglect",
    "rival",
    "approach",
)
_MEETING = ("link", "give", "take", "rare")
FEATURES = {
    "places": (*SPOT_FEATURES, "depot"),
    "users": (*SPOT_FEATURES, *_MEETING, "due", "waiting", "unvisited", "demand", "served", "mine", "stale"),
    "uavs": (*SPOT_FEATURES, *_MEETING, "load", "capacity"),
}
_PER_PLACE, _PER_USER, _PER_UAV = map(len, FEATURES.values())
_PER_SPOT, _PER_NODE = len(SPOT_FEATURES), len(SPOT_FEATURES) + len(_MEETING)
_RARE_HALF = 10.0  # the worth of new copies that reads as a half


@inline
def _put_all(strip: Strip, uav: int, at: int, features: tuple[float, ...]) -> None:
    """Write `features` from the entry `at` on."""
    for k in range(len(features)):
        put(strip, uav, at + k, features[k])


@inline
def _put_spot(strip: Strip, uav: int, spot: int, at: int) -> None:
    """The features that every spot has: its bearing, and what the UAV would find there."""
    sight, sums, xy, capacity = (
        strip.sight,
        strip.survey.sums,
        strip.survey.nearby.xy,
        strip.sight.capacity[uav],
    )
    dx, dy = xy[uav, spot, 0] - xy[uav, HERE, 0], xy[uav, spot, 1] - xy[uav, HERE, 1]
    put_bearing(strip, uav, at, dx, dy, strip.world.cells.range_m[uav])
    gain = min(sums[uav, DEMAND, spot], capacity) - min(sums[uav, DEMAND, HERE], capacity)
    sharp_gain = min(sums[uav, SHARP, spot], capacity) - min(sums[uav, SHARP, HERE], capacity)
    rival = 1.0 / (1.0 + np.sqrt(sums[uav, RIVAL, spot]))
    features = (
        clipped(gain / max(capacity, TINY)),
        clipped(sharp_gain / max(capacity, TINY)),
        squeezed(sums[uav, USERS, spot] / sight.usual_capacity),
        squeezed(sums[uav, WAITING, spot] * strip.world.physics.uavs / sight.live[0]),
        min(sums[uav, UNVISITED, spot] / max(sums[uav, USERS, spot], TINY), 1.0),
        rival,
        1.0 / (1.0 + np.sqrt(sums[uav, RIVAL_SOON, spot])) - rival,
    )
    _put_all(strip, uav, at + 3, features)


@inline
def _put_meeting(strip: Strip, uav: int, spot: int, at: int) -> None:
    """The features of a node: how near a link is, and the messages that a meeting would move."""
    net, physics, xy = strip.world.network, strip.world.physics, strip.survey.nearby.xy
    me, node, give, take, rare = physics.users + uav, strip.survey.nearby.nodes[uav, spot], 0.0, 0.0, 0.0
    link_m = min(physics.dtn_range_m[me], physics.dtn_range_m[node])
    apart_m = np.sqrt((xy[uav, spot, 0] - xy[uav, HERE, 0]) ** 2 + (xy[uav, spot, 1] - xy[uav, HERE, 1]) ** 2)
    if strip.survey.known[node]:
        give, take = news_share(strip, me, node), news_share(strip, node, me)
        rare = worth_apart(strip.survey.grades, net.holds, me, node)
    features = (link_m / max(link_m + apart_m, TINY), give, take, squeezed(rare / _RARE_HALF))
    _put_all(strip, uav, at + _PER_SPOT, features)


@kernel
def _places(strip: Strip) -> int:
    """A row for each place, or zeros for one that is not valid."""
    for uav in range(strip.first_uav, strip.end_uav):
        clear(strip, uav, 0)
        for place in range(PLACES):
            if not np.isnan(strip.survey.nearby.xy[uav, place, 0]):
                _put_spot(strip, uav, place, _PER_PLACE * place)
                put(strip, uav, _PER_PLACE * place + _PER_SPOT, 1.0 * (place == DEPOT))
    return 0


@kernel
def _users(strip: Strip) -> int:
    """A row for each of the nearest users, and then zeros."""
    world, sight, physics, nearby = strip.world, strip.sight, strip.world.physics, strip.survey.nearby
    model, width = strip.survey.model, strip.size // max(nearby.first_uav - PLACES, 1)
    for uav in range(strip.first_uav, strip.end_uav):
        for spot in range(PLACES, nearby.first_uav):
            user, at = nearby.nodes[uav, spot], width * (spot - PLACES)
            if user < 0:
                clear(strip, uav, at)
                break
            features = (
                due_share(strip, physics.users + uav, user) if knows_buffer(strip, user) else 0.0,
                squeezed(in_sight(strip, user) * world.visits[user].waiting * physics.users / sight.live[0]),
                unvisited(world, user),
                squeezed(physics.demand[user]),
                sight.association.served[user],
                min(sight.association.sole[user], 1.0) * (sight.association.server[user] == uav),
                staleness(strip, user),
            )
            _put_spot(strip, uav, spot, at)
            _put_meeting(strip, uav, spot, at)
            _put_all(strip, uav, at + _PER_NODE, features)
            if model.has_signal:
                put(strip, uav, at + _PER_USER, model._signal(user)[1])
    return 0


@inline
def _put_cell(strip: Strip, uav: int, at: int, whose: int) -> None:
    """The load and the capacity of the UAV `whose`."""
    sight = strip.sight
    put(strip, uav, at, sight.association.load[whose] / max(sight.capacity[whose], TINY))
    put(strip, uav, at + 1, squeezed(sight.capacity[whose] / sight.usual_capacity))


@kernel
def _uavs(strip: Strip) -> int:
    """A row for each of the nearest UAVs, and then zeros."""
    nearby = strip.survey.nearby
    width = strip.size // max(nearby.nodes.shape[1] - nearby.first_uav, 1)
    for uav in range(strip.first_uav, strip.end_uav):
        for spot in range(nearby.first_uav, nearby.nodes.shape[1]):
            at = width * (spot - nearby.first_uav)
            if nearby.nodes[uav, spot] < 0:
                clear(strip, uav, at)
                break
            _put_spot(strip, uav, spot, at)
            _put_meeting(strip, uav, spot, at)
            _put_cell(strip, uav, at + _PER_NODE, nearby.nodes[uav, spot] - strip.world.physics.users)
            if width > _PER_UAV:
                put(strip, uav, at + _PER_UAV, squeezed_height(strip.world.heights[nearby.nodes[uav, spot]]))
    return 0


@kernel
def _cell(strip: Strip) -> int:
    """The UAV's own load and capacity, and the demand that depends on it where it is."""
    for uav in range(strip.first_uav, strip.end_uav):
        _put_cell(strip, uav, 0, uav)
        put(
            strip,
            uav,
            2,
            min(strip.survey.sums[uav, DEMAND, HERE] / max(strip.sight.capacity[uav], TINY), 1.0),
        )
    return 0


@inline
def _mask(strip: Strip, first: int) -> int:
    """1 for each valid spot from `first` on, and else 0."""
    for uav in range(strip.first_uav, strip.end_uav):
        for rank in range(strip.size):
            put(strip, uav, rank, 0.0 if np.isnan(strip.survey.nearby.xy[uav, first + rank, 0]) else 1.0)
    return 0


@kernel
def _places_mask(strip: Strip) -> int:
    return _mask(strip, 0)


@kernel
def _users_mask(strip: Strip) -> int:
    return _mask(strip, PLACES)


@kernel
def _uavs_mask(strip: Strip) -> int:
    return _mask(strip, strip.survey.nearby.first_uav)


def features_of(scenario: Scenario) -> dict[str, tuple[str, ...]]:
    """The columns of each set in `scenario`."""
    every = scenario.observation.all_features
    return FEATURES | {
        "uavs": FEATURES["uavs"] + ("height",) * (every or Altitude.is_on(scenario)),
        "users": FEATURES["users"] + ("signal",) * (every or part_class(scenario, "cell.model").has_signal),
    }


class Entities(Vector):
    """A dict for each UAV: `self`, the sets `places`, `users`, `uavs` and if asked for `far`, and a mask of the rows in use in each."""

    def blocks(self, scenario: Scenario) -> list[Block]:
        """The blocks of an observation in `scenario`, in order."""
        survey, settings = prospects_survey(scenario), scenario.observation
        cell = CompiledBlock("cell", 3, _cell, "s", survey=survey)
        blocks: list[Block] = [POSITION, VELOCITY, CARGO, cell]
        extras = super().blocks(scenario)[len(LAYOUT) :]
        if settings.nearest_users >= NEAREST:  # which saves the vector's survey
            extras = [sensing_block(survey) if one is SENSING else one for one in extras]
        signal = signal_block(survey)
        absent = not part_class(scenario, "cell.model").has_signal
        blocks += [(blank(signal) if absent else signal) if one.name == "signal" else one for one in extras]
        for key, rows, fill, mask in (
            ("places", PLACES, _places, _places_mask),
            ("users", settings.nearest_users, _users, _users_mask),
            ("uavs", settings.nearest_uavs, _uavs, _uavs_mask),
        ):
            width = len(features_of(scenario)[key])
            blocks.append(CompiledBlock(key, rows * width, fill, shape=(rows, width), survey=survey))
            blocks.append(CompiledBlock(f"{key}_mask", rows, mask, shape=(rows,), survey=survey))
        return blocks + far_blocks(scenario)
