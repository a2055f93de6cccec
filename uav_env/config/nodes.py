"""What can differ between nodes, as arrays. Nodes are the users, then the UAVs."""

from collections.abc import Sequence
from functools import cached_property
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from uav_env.compiled.arrays import Floats, Ints
from uav_env.config.scenario import Scenario
from uav_env.errors import InputError
from uav_env.parts.part import make_part, part_class

_MEETING_HEIGHT = 0.8  # of the link's range; from there it still reaches 0.6 of it along the ground


class Heights(NamedTuple):
    """(uavs,) in metres each. In a flat world, all heights are 0."""

    start_m: Floats
    lowest_m: Floats
    highest_m: Floats
    held_m: Floats  # by a policy that chooses none: the best for its cell from which it can still meet people
    link_m: Floats  # the longest range of a link to somebody on the ground


class NodeTable:
    """The settings of groups and fleets, repeated for each of their members. One that is unset is 0.

    What depends on a part is worked out when it is first asked for, since stored data never runs a user's code.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.range_m, self.bytes_per_s = self.of_nodes("dtn.range_m"), self.of_nodes("dtn.bytes_per_s")
        self.demand: Floats = _each(scenario.user_groups, "demand", np.float64)
        self.speed_m_s, self.battery_s = self.of_uavs("speed_m_s"), self.of_uavs("battery_s")
        self.cell_share, self.on_paths = self.of_uavs("cell.share"), self.of_uavs("paths", bool)
        self.masts = tuple(group for group in scenario.user_groups if group.cell.share)

    def of_uavs(self, key: str, dtype: type = np.float64, unset: float = 0) -> Floats:
        """(uavs,) the dotted setting `key` of each one's fleet."""
        return _each(self.scenario.uav_fleets, key, dtype, unset)

    def of_nodes(self, key: str, dtype: type = np.float64, unset: float = 0) -> Floats:
        """(nodes,) the same, for a setting that groups have too."""
        return _each(self.scenario.user_groups + self.scenario.uav_fleets, key, dtype, unset)

    def of_cells(self, key: str, dtype: type = np.float64, unset: float = 0) -> Floats:
        """(cells,) the same for the setting `key` of a `cell` table. The UAVs' cells come first, and then the masts."""
        return _each(self.scenario.uav_fleets + self.masts, f"cell.{key}", dtype, unset)

    @cached_property
    def cell_nodes(self) -> Ints:
        """(cells,) the node that each rides on."""
        return np.r_[tuple(table.nodes for table in self.scenario.uav_fleets + self.masts)]

    @cached_property
    def cell_heights_m(self) -> Floats:
        """(cells,) at which each usually works."""
        return np.r_[self.heights.held_m, _each(self.masts, "cell.height_m", np.float64)]

    @cached_property
    def buffer_bytes(self) -> Ints:
        """(nodes,) as large as can be under a link without limits."""
        given = self.of_nodes("dtn.buffer_bytes", np.int64)
        return given if link_of(self.scenario).limited else np.full_like(given, np.iinfo(np.int64).max)

    @cached_property
    def cell_range_m(self) -> Floats:
        """(cells,) as the model of cells gives it."""
        return np.array(make_part(self.scenario, "cell.model").reach_m(self), np.float64)

    @cached_property
    def heights(self) -> Heights:
        """Where the UAVs fly."""
        scenario, users = self.scenario, len(self.demand)
        best_m, given = (
            part_class(scenario, "cell.model").usual_altitude_m,
            self.of_uavs("altitude_m", unset=np.nan),
        )
        link_m = np.minimum(self.range_m[users:], self.range_m[:users].max())
        link_m[:] = scenario.dtn.air_range_m or link_m
        start_m = np.where(np.isnan(given), best_m, given)
        if not scenario.action.altitude:
            return Heights(start_m, start_m, start_m, start_m, link_m)
        low, high = self.of_uavs("min_altitude_m"), self.of_uavs("max_altitude_m")
        start_m = start_m.clip(low, high)
        low, high = np.where(self.on_paths, start_m, low), np.where(self.on_paths, start_m, high)
        best_m = make_part(scenario, "cell.model").good_height_m(self)[: len(low)]
        held_m = np.minimum(best_m * (self.cell_share > 0), _MEETING_HEIGHT * link_m).clip(low, high)
        return Heights(start_m, low, high, held_m, link_m)

    @cached_property
    def meeting_m(self) -> Floats:
        """(nodes,) a UAV at its held height meets a node within the smaller of their two values, along the ground."""
        held_m, air_m = self.heights.held_m, self.scenario.dtn.air_range_m
        range_m = np.full_like(self.range_m, air_m) if air_m else self.range_m
        above_m = np.r_[np.full(len(self.demand), held_m.min() if air_m else held_m.max()), held_m]
        return np.where(above_m > 0, np.sqrt(np.maximum(range_m**2 - above_m**2, 1)), range_m)

    @cached_property
    def sensing_range_m(self) -> Floats:
        """(uavs,) all 0 if no fleet sets it. Otherwise a fleet that does not senses as far as its cell reaches."""
        given = self.of_uavs("sensing_range_m")
        return np.where(given > 0, given, self.cell_range_m[: len(given)]) if given.any() else given


def link_of(scenario: Scenario) -> Any:
    """The class of the scenario's link, which says what that can do."""
    link = part_class(scenario, "dtn.link")
    if not hasattr(link, "reads_motion"):
        raise InputError(f"the link {scenario.dtn.link} must be a class that extends uav_env.WifiLink")
    return link


def node_table(scenario: Scenario) -> NodeTable:
    """Spread each group's and fleet's settings over its nodes."""
    return NodeTable(scenario)


def _each(tables: Sequence[Any], key: str, dtype: type, unset: float = 0) -> Any:
    values: Any = np.array([unset if one is None else one for one in map(attrgetter(key), tables)], dtype)
    return values.repeat(np.array([table.count for table in tables], np.int64))
