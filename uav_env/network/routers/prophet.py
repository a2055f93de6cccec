"""PRoPHET: relay to a neighbour that is likelier to meet the destination, the likeliest first."""

from uav_env.compiled import inline
from uav_env.compiled.bits import lowest_bit, random_bits
from uav_env.config.bounds import MAX_DURATION_S
from uav_env.config.parts import Part
from uav_env.config.settings import Settings, setting
from uav_env.network.buffers import message_in
from uav_env.network.state import Network


@inline
def _decay(net: Network, node: int, tick: int) -> float:
    """How much the node's row has aged since it was written."""
    return net.rules.prophet_ageing_per_tick ** (tick - net.predictability[node, -1])


@inline
def meet(net: Network, a: int, b: int, tick: int) -> None:
    table, count = net.predictability, len(net.nodes)
    for node in (a, b):
        decay = _decay(net, node, tick)
        for other in range(count):
            table[node, other] *= decay
        table[node, count] = tick
    for node, met in ((a, b), (b, a)):  # in turn, as in the ONE: the second sees the first's new row
        table[node, met] += (1 - table[node, met]) * net.rules.prophet_initial
        trust = table[node, met] * net.rules.prophet_transitivity
        for other in range(count):
            if other != node:
                table[node, other] += (1 - table[node, other]) * trust * table[met, other]


@inline
def offer(net: Network, node: int, tick: int) -> tuple[int, int]:
    best, best_lot, best_other, best_slot = 0.0, -1, -1, -1
    own_decay, key = _decay(net, node, tick), random_bits(net.rules.key, tick, node)
    for k in range(net.nodes[node].degree):
        other = net.neighbours[node, k]
        if net.nodes[other].peer >= 0:
            continue
        decay = _decay(net, other, tick)
        for word in range(net.holds.shape[1]):
            lacking = net.holds[node, word] & ~net.closed[other, word]
            while lacking:
                slot = 64 * word + lowest_bit(lacking)
                lacking ^= 1 << (slot & 63)
                destination = net.messages[message_in(net, slot)].destination
                theirs = net.predictability[other, destination] * decay
                if theirs >= best and theirs > net.predictability[node, destination] * own_decay:
                    lot = random_bits(key, slot, other)  # breaks ties
                    if theirs > best or lot > best_lot:
                        best, best_lot, best_other, best_slot = theirs, lot, other, slot
    return best_other, best_slot


class Prophet(Part):
    """Relay to nodes that are likelier to meet the destination."""

    class Options(Settings):
        initial: float = setting(0.75, "gain in predictability from a meeting", gt=0, le=1)
        transitivity: float = setting(0.25, "weight of a neighbour's predictabilities", ge=0, le=1)
        ageing: float = setting(0.98, "decay in each time unit", gt=0, le=1)
        time_unit_s: float = setting(30.0, "time unit of the decay", ge=0.1, le=MAX_DURATION_S)
