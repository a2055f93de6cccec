"""What can differ between nodes, as arrays. Nodes are the users, then the UAVs."""

from collections.abc import Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from uav_env.compiled.arrays import Bools, Floats, Ints
from uav_env.config.scenario import Scenario


class NodeTable(NamedTuple):
    """The settings of groups and fleets, repeated for each of their members."""

    range_m: Floats  # (nodes,) of the DTN radio
    bytes_per_s: Floats  # (nodes,)
    buffer_bytes: Ints  # (nodes,)
    demand: Floats  # (users,)
    speed_m_s: Floats  # (uavs,)
    cell_range_m: Floats  # (uavs,)
    cell_share: Floats  # (uavs,)
    battery_s: Floats  # (uavs,) 0 without a battery
    mean_failure_s: Floats  # (uavs,) 0 for never
    sensing_range_m: (
        Floats  # (uavs,) all 0 if no fleet sets it; a fleet that does not senses as far as its cell reaches
    )
    on_paths: Bools  # (uavs,)

    @property
    def has_batteries(self) -> bool:
        """Whether any UAV can run empty."""
        return bool(self.battery_s.any())


def node_table(scenario: Scenario) -> NodeTable:
    """Spread each group's and fleet's settings over its nodes. A setting that is unset becomes 0."""
    groups, fleets = scenario.user_groups, scenario.uav_fleets

    def each(tables: Sequence[Any], key: str, dtype: type = np.float64) -> Any:
        values: Any = np.array([attrgetter(key)(table) or 0 for table in tables], dtype)
        return values.repeat([table.count for table in tables])

    sensing_m, cell_range_m = each(fleets, "sensing_range_m"), each(fleets, "cell.range_m")
    return NodeTable(
        each(groups + fleets, "dtn.range_m"),
        each(groups + fleets, "dtn.bytes_per_s"),
        each(groups + fleets, "dtn.buffer_bytes", np.int64),
        each(groups, "demand"),
        each(fleets, "speed_m_s"),
        cell_range_m,
        each(fleets, "cell.share"),
        each(fleets, "battery_s"),
        each(fleets, "mean_failure_s"),
        np.where(sensing_m > 0, sensing_m, cell_range_m * sensing_m.any()),
        each(fleets, "paths", bool),
    )
