"""Under own knowledge, each UAV has a mind: a world of its own, filled only from what it remembers.

Observations and views are made from the mind just as they otherwise are from the world, so no block can leak.
"""

from typing import NamedTuple

import numpy as np

from uav_env.compiled import inline, kernel
from uav_env.compiled.packed import Packed
from uav_env.compiled.stages import Stage
from uav_env.coverage.flow import Association, associate, graph_of
from uav_env.knowledge.memory import UNKNOWN, exchange
from uav_env.knowledge.sensing import Knowledge
from uav_env.network.buffers import announce, forget
from uav_env.network.contacts import FIRST, SECOND
from uav_env.world.service import flying_xy
from uav_env.world.state import World

UAV_TRUSTED_S = 300.0  # after so long without news, another UAV could be anywhere


class Thinker(NamedTuple):
    """What a stage needs to fill one UAV's mind from the true world."""

    world: World
    mind: World
    uav: int


def create_minds(world: World) -> list[World]:
    """One for each UAV, or none if the swarm shares what it knows. All that they keep is in `world.memory`."""
    return [_mind(world, uav) for uav in range(len(world.memory.seen))]


def _mind(world: World, uav: int) -> World:
    """A blank world for `uav`, which shares that UAV's memory and all that never changes."""
    memory, net, users = world.memory, world.network, world.physics.users
    xy, nodes = np.full_like(world.xy, np.nan), np.zeros_like(net.nodes)
    nodes["buffer_bytes"], nodes["row"] = net.nodes["buffer_bytes"], net.nodes["row"]
    association = Association(np.full(users, -1), *(np.zeros_like(array) for array in world.association[1:]))
    holds, closed, awaited = memory.buffers[uav]
    known = Knowledge(
        np.inf,
        memory.sensing_m,
        memory.seen_xy[uav, :users],
        np.full(users, -1),
        xy[:users],
        association,
        memory.met[uav],
    )
    return world._replace(
        progress=np.zeros_like(world.progress),
        xy=xy,
        velocity=np.zeros_like(world.velocity),
        airborne=np.zeros_like(world.airborne),
        failed=np.zeros_like(world.failed),
        visits=np.zeros_like(world.visits),
        association=association,
        batteries=world.batteries._replace(charge=np.full_like(world.batteries.charge, np.nan)),
        knowledge=known,
        network=net._replace(
            totals=np.zeros_like(net.totals), nodes=nodes, holds=holds, closed=closed, awaited=awaited
        ),
    )


def thinking_stages(packed: Packed, minds: list[Packed]) -> tuple[list[Stage], list[Stage]]:
    """Those that end every step, and those that bring the minds up to date before they are read."""
    thinkers = [Packed(Thinker(packed, mind, uav)) for uav, mind in enumerate(minds)]  # type: ignore[arg-type]
    learning = [*(Stage(_notice, thinker) for thinker in thinkers), Stage(_tell, packed)]
    return learning if minds else [], [Stage(conclude, thinker) for thinker in thinkers]


@kernel
def _notice(thinker: Thinker) -> int:
    """Remember what this UAV sensed, served and met in the step."""
    world, uav, memory = thinker.world, thinker.uav, thinker.world.memory
    net, step, users = world.network, world.progress[0].step, world.physics.users
    me, reach = users + uav, memory.sensing_m[uav] ** 2 if world.airborne[uav] else -1.0
    _follow_messages(thinker)
    x, y = world.xy[me, 0], world.xy[me, 1]
    for node in range(len(world.xy)):
        sensed = (world.xy[node, 0] - x) ** 2 + (world.xy[node, 1] - y) ** 2 <= reach
        if node < users:
            sensed |= world.association.server[node] == uav
        else:
            sensed = node == me or (sensed and world.airborne[node - users])
        if sensed:
            memory.seen[uav, node] = 2 * step
            memory.seen_xy[uav, node, 0], memory.seen_xy[uav, node, 1] = world.xy[node, 0], world.xy[node, 1]
        elif (memory.seen_xy[uav, node, 0] - x) ** 2 + (memory.seen_xy[uav, node, 1] - y) ** 2 <= reach:
            memory.seen[uav, node] |= 1
    _read_buffer(world, uav, me)
    for k in range(net.nodes[me].degree):
        _read_buffer(world, uav, net.neighbours[me, k])
    for event in range(net.totals[0].events):
        a, b = net.events[event, FIRST], net.events[event, SECOND]
        if (a == me or b == me) and world.radio_on[me]:
            _read_buffer(world, uav, a + b - me)
    return 0


@inline
def _follow_messages(thinker: Thinker) -> None:
    """A message's recipients and expiry are written on it. They show only once a remembered buffer holds it."""
    net, mine, progress = thinker.world.network, thinker.mind.network, thinker.world.progress[0]
    for message in range(progress.created_before, net.totals[0].created):
        announce(mine, message)
    for rank in range(progress.expired_before, net.totals[0].expired):
        for node in range(len(net.nodes)):
            forget(mine, node, net.by_expiry[rank])


@inline
def _read_buffer(world: World, uav: int, node: int) -> None:
    """Let `uav` remember a node's buffer as it is now."""
    net, buffers = world.network, world.memory.buffers
    world.memory.met[uav, node] = world.progress[0].step
    for word in range(buffers.shape[3]):
        buffers[uav, 0, node, word], buffers[uav, 1, node, word] = (
            net.holds[node, word],
            net.closed[node, word],
        )
        buffers[uav, 2, node, word] = net.awaited[node, word]


@kernel
def _tell(world: World) -> int:
    """The stage in which UAVs within the mesh range share what they know."""
    exchange(world.memory, world.xy[world.physics.users :], world.airborne)
    return 0


@kernel
def conclude(thinker: Thinker) -> int:
    """Fill the mind from the memory, and from what the UAV knows of itself."""
    world, mind, uav, memory = thinker.world, thinker.mind, thinker.uav, thinker.world.memory
    physics, step, users, demand = world.physics, world.progress[0].step, world.physics.users, 0.0
    for node in range(len(mind.xy)):
        stamp = memory.seen[uav, node]
        believed = stamp != UNKNOWN and stamp & 1 == 0
        if node < users:
            mind.knowledge.last_step[node], mind.visits[node].step = stamp >> 1, max(memory.met[uav, node], 0)
            mind.association.server[node] = uav if world.association.server[node] == uav else -1
            demand += believed * physics.demand[node]
        else:
            believed = believed and (step - (stamp >> 1)) * physics.step_s <= UAV_TRUSTED_S
            mind.airborne[node - users] = believed
        for axis in range(2):
            mind.xy[node, axis] = memory.seen_xy[uav, node, axis] if believed else np.nan
    mind.airborne[uav], mind.failed[uav] = world.airborne[uav], world.failed[uav]
    mind.velocity[uav, 0], mind.velocity[uav, 1] = world.velocity[uav, 0], world.velocity[uav, 1]
    if len(world.batteries.charge):
        mind.batteries.charge[uav] = world.batteries.charge[uav]
    mind.network.nodes[users + uav].used_bytes = world.network.nodes[users + uav].used_bytes
    totals = mind.network.totals[0]  # they only say which slot is which message
    totals.created, totals.expired = world.network.totals[0].created, world.network.totals[0].expired
    served = associate(graph_of(mind.xy[:users], flying_xy(mind), mind.cells), mind.cells, mind.association)
    mind.progress[0].step, mind.progress[0].coverage = step, min(served / demand, 1.0) if demand else 1.0
    return 0
