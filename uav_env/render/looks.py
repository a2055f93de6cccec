"""The shape and colour of each group and fleet."""

from typing import NamedTuple

from uav_env.config.scenario import Scenario
from uav_env.render import palette
from uav_env.render.palette import Colour

_GROUP_SHAPES = ("dot", "diamond", "house", "star", "box", "hexagon", "hourglass")
_FLEET_SHAPES = ("triangle", "dart", "wedge", "rotors")


class Look(NamedTuple):
    """How a node is marked."""

    shape: str
    colour: Colour


def group_look(group: int) -> Look:
    """By the group's number. Shapes and colours repeat when they run out."""
    colours = palette.GROUP_COLOURS
    return Look(_GROUP_SHAPES[group % len(_GROUP_SHAPES)], colours[group % len(colours)])


def fleet_look(fleet: int) -> Look:
    """By the fleet's number. Shapes and colours repeat when they run out."""
    colours = palette.FLEET_COLOURS
    return Look(_FLEET_SHAPES[fleet % len(_FLEET_SHAPES)], colours[fleet % len(colours)])


def place_look(number: int) -> Look:
    """By the number of a sign among those that show places."""
    return Look(("plus", "square", "ring")[number % 3], palette.DEPOT)


def is_mixed(scenario: Scenario) -> bool:
    """Whether colours stand for groups and fleets. Otherwise each UAV has its own, and lends it to its users."""
    groups = scenario.user_groups
    return len(groups) > 1 or len(scenario.uav_fleets) > 1 or not groups[0].demand


def uav_looks(scenario: Scenario) -> list[Look]:
    """One for each UAV: its fleet's in a mixed scenario, and else a colour of its own."""
    if not is_mixed(scenario):
        return [Look("triangle", palette.uav_colour(uav)) for uav in range(scenario.uavs.count)]
    return [look for k, fleet in enumerate(scenario.uav_fleets) for look in [fleet_look(k)] * fleet.count]
