"""What can differ between nodes, as arrays. Nodes are the users, then the UAVs."""

from collections.abc import Sequence
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np

from uav_env.compiled.arrays import Floats, Ints
from uav_env.config.scenario import Scenario
from uav_env.parts.part import make_part, part_class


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

    def of_uavs(self, key: str, dtype: type = np.float64) -> Floats:
        """(uavs,) the dotted setting `key` of each one's fleet."""
        return _each(self.scenario.uav_fleets, key, dtype)

    def of_nodes(self, key: str, dtype: type = np.float64) -> Floats:
        """(nodes,) the same, for a setting that groups have too."""
        return _each(self.scenario.user_groups + self.scenario.uav_fleets, key, dtype)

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
    def sensing_range_m(self) -> Floats:
        """(uavs,) all 0 if no fleet sets it. Otherwise a fleet that does not senses as far as its cell reaches."""
        given = self.of_uavs("sensing_range_m")
        return np.where(given > 0, given, self.cell_range_m[: len(given)]) if given.any() else given


def link_of(scenario: Scenario) -> Any:
    """The class of the scenario's link, which says what that can do."""
    return part_class(scenario, "dtn.link")


def node_table(scenario: Scenario) -> NodeTable:
    """Spread each group's and fleet's settings over its nodes."""
    return NodeTable(scenario)


def _each(tables: Sequence[Any], key: str, dtype: type) -> Any:
    values: Any = np.array([attrgetter(key)(table) or 0 for table in tables], dtype)
    return values.repeat([table.count for table in tables])
