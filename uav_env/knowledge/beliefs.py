"""Under own knowledge, each UAV has a belief: a world of its own, filled only from what it remembers.

Observations and views are made from the belief just as they otherwise are from the world, so no block can leak.
"""

from typing import Any, Literal, NamedTuple

import numpy as np

from uav_env.compiled import inline, kernel
from uav_env.compiled.arrays import Ints
from uav_env.compiled.packed import Packed
from uav_env.compiled.stages import Stage
from uav_env.config.bounds import MAX_AREA_M
from uav_env.config.scenario import Scenario
from uav_env.coverage.flow import no_association
from uav_env.errors import InputError
from uav_env.flight.component import Component, Outset, unknown_like
from uav_env.knowledge.memory import UNKNOWN, Memory, create_memory, exchange
from uav_env.network.buffers import announce, forget
from uav_env.network.contacts import FIRST, SECOND
from uav_env.network.state import MAX_NETWORK_BYTES
from uav_env.parts.settings import Settings, setting
from uav_env.task.observations.sensed import SENSING
from uav_env.task.sight import Knower
from uav_env.world.service import Serving, place_cells, serving
from uav_env.world.state import World

UAV_TRUSTED_S = 300.0  # after so long without news, another UAV could be anywhere
MAX_UAVS = 300  # a step takes time with the cube of their number
_BYTES_PER_MEMORY = 400  # of one node in one belief, besides its buffer
_SILENCED = -1.0  # what is remembered of such a user, in place of its height
_OWN_ROWS = ("velocity", "air_velocity", "climb_m_s", "lost")  # of the world's arrays


class OwnKnowledge(Component):
    """A UAV knows what it has sensed, and what others have told it within the mesh range."""

    reads_rows = True

    class FleetOptions(Settings):
        knowledge: Literal["shared", "own"] = setting(
            "shared",
            "whether each UAV knows what the swarm knows, or only what it sensed or was told",
            swarm_wide=True,
        )
        mesh_range_m: float = setting(
            2000.0,
            "within which UAVs tell each other, under own knowledge",
            ge=0,
            le=MAX_AREA_M,
            swarm_wide=True,
        )

    @classmethod
    def is_on(cls, scenario: Scenario) -> bool:
        return scenario.uavs.knowledge == "own"

    @classmethod
    def unread_settings(cls, scenario: Scenario) -> dict[str, str]:
        return (
            {}
            if cls.is_on(scenario) or scenario.observation.uav_info
            else {"uavs.mesh_range_m": "the UAVs share all that they know; set uavs.knowledge to own"}
        )

    def setup(self, outset: Outset) -> None:
        self.memory = create_memory(outset)

    def _bytes(self, scenario: Scenario, slots: int) -> float:
        """Each UAV remembers something of every node."""
        uavs = scenario.uavs.count
        needed = uavs * (scenario.users.count + uavs) * (3 * slots / 8 + _BYTES_PER_MEMORY)
        if uavs > MAX_UAVS or needed > MAX_NETWORK_BYTES:
            raise InputError(
                f"own knowledge for {uavs:,} UAVs needs {needed / 1e9:.1f} GB; the limits are {MAX_UAVS} UAVs and "
                f"{MAX_NETWORK_BYTES / 1e9:g} GB. Lower the counts or the traffic, or set uavs.knowledge = 'shared'"
            )
        return needed

    def _beliefs(self, world: World, packed: Packed) -> list[Knower]:
        """Beliefs keep nothing but what is in the memory, so they can be made anew at any time."""
        knowers, memory = [], Packed(self.memory)
        for uav in range(world.physics.uavs):
            belief, last_step = _blank_belief(world, self.memory, uav)
            handle = Packed(belief)
            thinker = Packed(Thinker(packed, memory, serving(belief, handle), last_step, uav))  # type: ignore[arg-type]
            rows = [(getattr(world, name), getattr(belief, name)) for name in _OWN_ROWS]
            for name, component in world.components.items():
                rows += [
                    (getattr(component, key), getattr(belief.components[name], key)) for key in component.own
                ]
            copies = (
                Copy(*(array[uav : uav + 1].reshape(-1).view(np.uint8) for array in pair)) for pair in rows
            )
            recalling = [*(Stage(_copy, Packed(copy)) for copy in copies), Stage(_conclude, thinker)]
            learning = [Stage(_notice, thinker), *[Stage(_tell, thinker)] * (uav == world.physics.uavs - 1)]
            knowers.append(Knower(belief, handle, range(uav, uav + 1), learning, recalling))
        return knowers

    def _blocks(self) -> list[Any]:
        return [SENSING]


class Recollection(Component):
    """In a belief, it stands for all that one UAV remembers."""

    public = ("_last_xy", "_last_step", "_remembers_buffers")


class Thinker(NamedTuple):
    """What a stage needs to fill one UAV's belief from the true world."""

    world: World
    memory: Memory
    believed: Serving
    last_step: Ints  # (users,) at which each was last seen, or -1
    uav: int


class Copy(NamedTuple):
    """The bytes of a UAV's own row of some array, and their place in its belief."""

    source: Ints
    target: Ints


def _blank_belief(world: World, memory: Memory, uav: int) -> tuple[World, Ints]:
    """A world that shares only the settings, the messages' labels, and what `uav` remembers."""
    net, users, recollection = world.network, world.physics.users, Recollection()
    nodes, kinds = np.zeros_like(net.nodes), net.kinds.copy()
    nodes["buffer_bytes"], nodes["row"] = net.nodes["buffer_bytes"], net.nodes["row"]
    kinds["delivered"] = kinds["delay_ticks"] = 0
    last_step = np.full(users, -1)
    vars(recollection).update(_last_xy=memory.seen_xy[uav], _last_step=last_step, _remembers_buffers=True)
    blank = ("progress", "xy", "users_silenced", "heights", "airborne", "visits", *_OWN_ROWS)
    belief = _emptied(world)._replace(
        physics=world.physics,
        cells=world.cells,
        cells_xyz=world.cells_xyz * (0, 0, 1),  # the masts' heights; the rest is filled from the memory
        **{name: np.zeros_like(getattr(world, name)) for name in blank},
        association=no_association(users, len(world.cells_xyz)),
        network=_emptied(net)._replace(
            rules=net.rules._replace(key=0),
            messages=net.messages,
            members=net.members,
            by_expiry=net.by_expiry,
            kinds=kinds,
            nodes=nodes,
            totals=np.zeros_like(net.totals),
            candidates=unknown_like(net.candidates),
            **dict(zip(("holds", "closed", "awaited"), memory.buffers[uav])),
        ),
        components={name: one._known(blank=True) for name, one in world.components.items()}
        | {"": recollection},
    )
    return belief, last_step


def _emptied(state: Any) -> Any:
    """The same kind of state, with no row in any array."""
    if hasattr(state, "_fields"):
        return type(state)(*map(_emptied, state))
    return state[:0].copy() if isinstance(state, np.ndarray) else state


@kernel
def _copy(copy: Copy) -> int:
    for place in range(len(copy.source)):
        copy.target[place] = copy.source[place]
    return 0


@kernel
def _notice(thinker: Thinker) -> int:
    """Remember what this UAV sensed, served and met in the step."""
    world, uav, memory = thinker.world, thinker.uav, thinker.memory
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
            silenced = node < users and world.users_silenced[node]
            memory.seen_xy[uav, node, 2] = _SILENCED if silenced else world.heights[node]
        elif (memory.seen_xy[uav, node, 0] - x) ** 2 + (memory.seen_xy[uav, node, 1] - y) ** 2 <= reach:
            memory.seen[uav, node] |= 1
    _read_buffer(thinker, me)
    for k in range(net.nodes[me].degree):
        _read_buffer(thinker, net.neighbours[me, k])
    for event in range(net.totals[0].events):
        a, b = net.events[event, FIRST], net.events[event, SECOND]
        if (a == me or b == me) and world.radio_on[me]:
            _read_buffer(thinker, a + b - me)
    return 0


@inline
def _follow_messages(thinker: Thinker) -> None:
    """A message's recipients and expiry are written on it. They show only once a remembered buffer holds it."""
    net, mine, progress = thinker.world.network, thinker.believed.world.network, thinker.world.progress[0]
    for message in range(progress.created_before, net.totals[0].created):
        announce(mine, message)
    for rank in range(progress.expired_before, net.totals[0].expired):
        for node in range(len(net.nodes)):
            forget(mine, node, net.by_expiry[rank])


@inline
def _read_buffer(thinker: Thinker, node: int) -> None:
    """Let the UAV remember a node's buffer as it is now."""
    net, buffers, uav = thinker.world.network, thinker.memory.buffers, thinker.uav
    thinker.memory.met[uav, node] = thinker.world.progress[0].step
    for word in range(buffers.shape[3]):
        buffers[uav, 0, node, word], buffers[uav, 1, node, word] = (
            net.holds[node, word],
            net.closed[node, word],
        )
        buffers[uav, 2, node, word] = net.awaited[node, word]


@kernel
def _tell(thinker: Thinker) -> int:
    """The stage in which UAVs within the mesh range share what they know."""
    world = thinker.world
    exchange(thinker.memory, world.xy[world.physics.users :], world.airborne)
    return 0


@kernel
def _conclude(thinker: Thinker) -> int:
    """Fill the belief from the memory, and from what the UAV knows of itself."""
    world, belief, uav, memory = thinker.world, thinker.believed.world, thinker.uav, thinker.memory
    physics, step, users, demand = world.physics, world.progress[0].step, world.physics.users, 0.0
    for node in range(len(belief.xy)):
        stamp = memory.seen[uav, node]
        believed = stamp != UNKNOWN and stamp & 1 == 0
        if node < users:
            thinker.last_step[node], belief.visits[node].step = stamp >> 1, max(memory.met[uav, node], 0)
            belief.association.server[node] = uav if world.association.server[node] == uav else -1
            belief.users_silenced[node] = memory.seen_xy[uav, node, 2] == _SILENCED
            demand += believed * physics.demand[node]
        else:
            believed = believed and (step - (stamp >> 1)) * physics.step_s <= UAV_TRUSTED_S
            belief.airborne[node - users] = believed
            belief.heights[node] = memory.seen_xy[uav, node, 2] if believed else np.nan
        for axis in range(2):
            belief.xy[node, axis] = memory.seen_xy[uav, node, axis] if believed else np.nan
    belief.airborne[uav] = world.airborne[uav]
    belief.network.nodes[users + uav].used_bytes = world.network.nodes[users + uav].used_bytes
    totals = belief.network.totals[0]  # they only say which slot is which message
    totals.created, totals.expired = world.network.totals[0].created, world.network.totals[0].expired
    place_cells(belief)
    served = thinker.believed.model._serve(thinker.believed.service)
    belief.progress[0].step, belief.progress[0].coverage = step, min(served / demand, 1.0) if demand else 1.0
    return 0
