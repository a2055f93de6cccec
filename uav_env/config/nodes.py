"""What can differ between nodes, as arrays. Nodes are the users, then the UAVs."""

from typing import NamedTuple

import numpy as np

from uav_env.compiled.arrays import Floats, Ints
from uav_env.config.scenario import Scenario


class NodeTable(NamedTuple):
    range_m: Floats  # (nodes,) of the DTN radio
    bytes_per_s: Floats  # (nodes,)
    buffer_bytes: Ints  # (nodes,)
    demand: Floats  # (users,)
    speed_m_s: Floats  # (uavs,)
    cell_range_m: Floats  # (uavs,)
    cell_share: Floats  # (uavs,)
    battery_s: Floats  # (uavs,) 0 without a battery


def node_table(scenario: Scenario) -> NodeTable:
    dtn, users, uavs = scenario.dtn, scenario.users.count, scenario.uavs.count
    return NodeTable(
        np.full(users + uavs, dtn.range_m),
        np.full(users + uavs, dtn.bytes_per_s),
        np.repeat([dtn.buffer_bytes, dtn.uav_buffer_bytes or dtn.buffer_bytes], [users, uavs]),
        np.ones(users),
        np.full(uavs, scenario.uavs.speed_m_s),
        np.full(uavs, scenario.cell.range_m),
        np.ones(uavs),
        np.full(uavs, scenario.uavs.battery_s or 0.0),
    )
