"""PRoPHET (Lindgren, Doria and Schelén 2003)."""

import numpy as np

from uav_env.config.scenario import MAX_DURATION_S, TICKS_PER_S, Settings, setting
from uav_env.network.interface import Net
from uav_env.network.router import Router


class ProphetOptions(Settings):
    """How predictabilities grow, spread and fade."""

    initial: float = setting(0.75, "gain in predictability from a meeting", gt=0, le=1)
    transitivity: float = setting(0.25, "weight of a neighbour's predictabilities", ge=0, le=1)
    ageing: float = setting(0.98, "decay in each time unit", gt=0, le=1)
    time_unit_s: float = setting(30.0, "time unit of the decay", ge=0.1, le=MAX_DURATION_S)


class Prophet(Router):
    """Relay to a neighbour that is likelier to meet a recipient, the likeliest first."""

    Options = ProphetOptions

    def setup(self, nodes: int, slots: int) -> None:
        """Each node has a predictability for every other. They are aged only when read."""
        self.ageing_per_tick = self.options.ageing ** (1 / (self.options.time_unit_s * TICKS_PER_S))
        self.chance = np.zeros((nodes, nodes))  # that a node meets another, as of the tick `written`
        self.written = np.zeros(nodes)
        self.decay, self.decay_tick = np.ones(nodes), np.zeros(nodes, np.int64)

    def contact_began(self, net: Net, a: int, b: int) -> None:
        """Age both tables, raise the two nodes' predictabilities of each other, and pass on the others in part."""
        chance = self.chance
        for node in (a, b):
            decay = self._decay(net, node)
            for other in range(len(chance)):
                chance[node, other] *= decay
            self.written[node], self.decay[node] = net.tick(), 1.0
        for node, met in ((a, b), (b, a)):  # in turn, as in the ONE: the second sees the first's new row
            chance[node, met] += (1 - chance[node, met]) * self.options.initial
            trust = chance[node, met] * self.options.transitivity
            for other in range(len(chance)):
                if other != node:
                    chance[node, other] += (1 - chance[node, other]) * trust * chance[met, other]

    def offers(self, net: Net, node: int, other: int, slot: int) -> bool:
        return self._likelihood(net, other, slot) > self._likelihood(net, node, slot)

    def priority(self, net: Net, node: int, other: int, slot: int) -> float:
        return self._likelihood(net, other, slot)

    def _likelihood(self, net: Net, node: int, slot: int) -> float:
        """The node's highest predictability of any recipient, aged to now."""
        best = 0.0
        for recipient in net.recipients(slot):
            if recipient != net.source(slot):
                best = max(best, self.chance[node, recipient])
        return best * self._decay(net, node)

    def _decay(self, net: Net, node: int) -> float:
        """How much the node's row has aged since it was written. A power is slow, so it is kept for the tick."""
        if self.decay_tick[node] != net.tick():
            self.decay[node] = self.ageing_per_tick ** (net.tick() - self.written[node])
            self.decay_tick[node] = net.tick()
        return self.decay[node]
