"""Running a network by itself, from contacts that were found earlier."""

import numpy as np

from uav_env.compiled.arrays import Ints
from uav_env.compiled.packed import Packed
from uav_env.config.scenario import TICKS_PER_S, Scenario
from uav_env.network.contacts import Motion
from uav_env.network.networking import Networking
from uav_env.network.state import Network, with_room

_XY, _ON, _METRES = np.zeros((0, 2)), np.zeros(0, bool), np.zeros(0)
_NO_MOTION = Motion(_XY, _XY, _ON, _ON, _METRES, 0.0, _METRES, _METRES, 0, 0.0)


class Replay:
    """A network with a new router of the scenario's, and no world around it. Neither may read the motion."""

    def __init__(self, scenario: Scenario, network: Network) -> None:
        self._ticks = round(scenario.step_s * TICKS_PER_S)
        self._networking = Networking(scenario, network)
        self._use(network)

    def step(self, step: int, events: Ints) -> None:
        """Run the step with this number, from 0."""
        totals = self.network.totals[0]
        totals["events"], totals["last_tick"] = len(events), (step + 1) * self._ticks
        totals["first_tick"] = step * self._ticks + min(step, 1)
        if len(events) > len(self.network.events):
            self._use(with_room(self.network))
        self.network.events[: len(events)] = events
        while self._networking.stage.kernel(self._networking.stage.state):
            self._use(with_room(self.network))

    def _use(self, network: Network) -> None:
        """Go on with `network`, keeping the router's state."""
        self.network = network
        self._networking.attach(network, Packed(network), _NO_MOTION)
