"""What coverage would lose without each UAV, after the others have taken over what they can."""

import numpy as np

from uav_env.compiled import routine
from uav_env.compiled.arrays import Floats
from uav_env.coverage.flow import FULL, augment
from uav_env.coverage.graph import FLOW, USER, Graph


@routine
def marginal_service(graph: Graph, unit: float, lost: Floats) -> None:
    """Fill `lost` (uavs,) with amounts of demand, given a maximum flow. The flow is left as it was."""
    uavs = len(graph.spare)
    flows, spare = np.empty(graph.uav_start[uavs], np.int64), np.empty(uavs, np.int64)
    seen, queue = np.zeros(uavs, np.int64), np.empty(uavs + 1, np.int64)
    touched, touched_by = np.empty(uavs, np.int64), np.full(uavs, -1, np.int64)
    for edge in range(len(flows)):
        flows[edge] = graph.edges[edge, FLOW]
    for uav in range(uavs):
        spare[uav] = graph.spare[uav]
    search = 0
    for gone in range(len(lost)):
        seen[gone], lost[gone], count = FULL, 0.0, 0
        for edge in range(graph.uav_start[gone], graph.uav_start[gone + 1]):
            need = amount = flows[edge]
            while need > 0 and amount > 0:
                search += 1
                amount = augment(graph, graph.edges[edge, USER], need, search, seen, queue)
                need -= amount
                for reached in queue:
                    if reached < 0:
                        break
                    if touched_by[reached] != gone:
                        touched_by[reached], touched[count] = gone, reached
                        count += 1
            lost[gone] += need / unit
        seen[gone] = 0
        for k in range(count):
            uav = touched[k]
            seen[uav], graph.spare[uav] = 0, spare[uav]
            for edge in range(graph.uav_start[uav], graph.uav_start[uav + 1]):
                graph.edges[edge, FLOW] = flows[edge]
