"""What must hold between depots, the places where people are, zones and floods."""

from collections.abc import Iterator

import numpy as np

from uav_env.compiled.arrays import Bools, Floats
from uav_env.config.resolved import UserGroup
from uav_env.config.scenario import Scenario
from uav_env.config.subjects.users import PLACED_MODELS
from uav_env.config.tables import naming
from uav_env.errors import InputError, warn_once
from uav_env.flight.batteries import HOVER_W, Batteries, depots_xy, power_w
from uav_env.geography.terrain import Terrain, Zones
from uav_env.geography.zones import shape_of
from uav_env.mobility.around import Around, dry_ground
from uav_env.mobility.fixed import Fixed
from uav_env.parts.kinds import MOBILITY_MODEL
from uav_env.world.given_places import DEPOTS, given_places

_BEARINGS = np.linspace(-np.pi, np.pi, 181)
_SAMPLE = 1000
_MOST_NAMED = 5


def check_places(scenario: Scenario, terrain: Terrain) -> None:
    """Refuse a depot in a no-fly zone, and warn of people in the water or beyond the batteries' reach."""
    problems, given = [*_of_groups(scenario, terrain)], given_places(scenario)
    if DEPOTS in given:
        for index in np.flatnonzero(_inside(terrain.zones, terrain.places["depots"]))[:1]:
            raise InputError(f"{given[DEPOTS].named(index)}, in a no-fly zone; move the depot or the zone")
    for places in given.values():
        if (wet := _inside(terrain.flood, terrain.places[places.table])).any():
            problems.append(f"{places.key} has {_listed(places.points, wet)}, on flooded or closed ground")
    if Batteries.is_on(scenario):
        depots = depots_xy(scenario, terrain.zones, terrain.places.get("depots"))
        if DEPOTS not in given and _inside(terrain.flood, depots).any():
            problems.append("a depot lies on flooded or closed ground; place it with depots.positions_m")
        problems += _beyond_reach(scenario, terrain, depots)
    for problem in problems:
        warn_once(problem)


def _inside(zones: Zones | None, xy: Floats) -> Bools:
    if not zones:
        return np.zeros(len(xy), bool)
    import shapely

    return shapely.intersects_xy(shape_of(zones), xy)


def _listed(points: tuple[tuple[float, float], ...], chosen: Bools) -> str:
    """The first few of the `chosen` points, as they were written."""
    named = ", ".join(str(list(points[index])) for index in np.flatnonzero(chosen)[:_MOST_NAMED])
    return named + f" and {chosen.sum() - _MOST_NAMED} more" * int(chosen.sum() > _MOST_NAMED)


def _of_groups(scenario: Scenario, terrain: Terrain) -> Iterator[str]:
    """Warnings of empty settlements, and of models that walk on water. A drowned settlement is refused."""
    for group in (group for group in scenario.user_groups if not group.trace):
        xy = terrain.places.get(group.table)
        if group.model == "around":
            if group.count < (places := group.around.places if xy is None else len(xy)):
                yield f"{group.table}.count is {group.count}, so some of its {places} settlements are empty"
            if terrain.flood and xy is not None:
                with naming(group.table):
                    dry_ground(xy, group.around.radius_m, scenario.area_m, terrain.flood)
        elif terrain.flood and group.model in MOBILITY_MODEL.built_in.keys() - PLACED_MODELS:
            yield (
                f"{group.table}.model is {group.model}, whose users cross flooded or closed ground; "
                "set it to streets, around or fixed"
            )


def _beyond_reach(scenario: Scenario, terrain: Terrain, depots: Floats) -> Iterator[str]:
    """A warning for each group with demand that has a place to which no UAV can fly from a depot, and back."""
    why = "beyond any battery's reach from a depot and back; add a depot nearer by, or raise uavs.battery_s"
    given = given_places(scenario)
    for group in (group for group in scenario.user_groups if group.demand and not group.trace):
        if group.name in given and group.model != "streets":
            if (far := charge_needed(scenario, depots, terrain.places[group.table]) > 1).any():
                yield f"{given[group.name].key} has {_listed(given[group.name].points, far)}, {why}"
        elif (xy := _possible_places(scenario, terrain, group)) is not None:
            far = charge_needed(scenario, depots, xy)
            if far.max() > 1:
                there = "x = {:.0f} m, y = {:.0f} m".format(*xy[far.argmax()])
                share = f"about {max(np.mean(far > 1), 0.01):.0%} of the places of {group.table}"
                yield f"{share}, such as that at {there}, lie {why}"


def _possible_places(scenario: Scenario, terrain: Terrain, group: UserGroup) -> Floats | None:
    """A sample of the places that seeds draw for a group that keeps to settlements, or None for another group."""
    rng = np.random.default_rng(0)
    if group.model == "around":
        return Around.candidates(group.around, scenario.area_m, terrain, rng)
    if group.model == "fixed":
        return Fixed.random_places(_SAMPLE, scenario.area_m, terrain, rng)
    if group.model == "streets" and terrain.streets and scenario.map.parts == "all":
        network = terrain.streets.network(group.streets.mode)
        return network.homes(_SAMPLE, rng, terrain.places.get(group.table)).xy
    return None


def charge_needed(scenario: Scenario, depots: Floats, xy: Floats) -> Floats:
    """(places,) the least share of a battery that takes a UAV straight from a depot to each of `xy`, and on to a depot.

    It flies at the best speed for each leg. Pure ferries count only if there are no other UAVs to steer.
    """
    fleets = [fleet for fleet in scenario.uav_fleets if not fleet.paths]
    least = np.full(len(xy), np.inf)
    for fleet in [fleet for fleet in fleets if fleet.cell.share] or fleets:
        if not fleet.battery_s:
            return np.zeros(len(xy))
        per_m = _joules_per_m(fleet.speed_m_s, scenario.wind.speed_m_s, scenario.wind.from_deg)
        legs_j = np.full((2, len(xy)), np.inf)
        for depot in depots:
            for leg_j, (east, north) in zip(legs_j, ((xy - depot).T, (depot - xy).T)):
                cost = np.interp(np.arctan2(east, north), _BEARINGS, per_m) * np.hypot(east, north)
                np.minimum(leg_j, cost, out=leg_j)
        least = np.minimum(least, legs_j.sum(axis=0) / (HOVER_W * fleet.battery_s))
    return least


def _joules_per_m(top_m_s: float, wind_m_s: float, from_deg: float) -> Floats:
    """For each of `_BEARINGS`, the least energy for a metre over the ground."""
    airspeeds = np.linspace(0, top_m_s, 41)[1:, None]
    off_wind = _BEARINGS - np.radians(from_deg)
    along = airspeeds**2 - (wind_m_s * np.sin(off_wind)) ** 2
    ground = np.where(along > 0, np.sqrt(along.clip(0)) - wind_m_s * np.cos(off_wind), 0)
    watts = np.array([[power_w(speed)] for speed in airspeeds[:, 0]])
    return (watts / ground.clip(1e-9)).min(axis=0)
