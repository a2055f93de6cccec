"""A network with the scenario's router and link at work in it."""

from typing import Any

from uav_env.compiled.packed import Packed
from uav_env.config.scenario import Scenario
from uav_env.network.contacts import Motion
from uav_env.network.routing import Routing, make_router
from uav_env.network.state import Network, nodes_and_slots
from uav_env.parts.part import make_part


class Networking:
    """The two parts keep their state when the network's arrays are exchanged for larger ones."""

    def __init__(self, scenario: Scenario, network: Network) -> None:
        self.link: Any = make_part(scenario, "dtn.link")
        self.router = make_router(scenario, *nodes_and_slots(network))
        self.link._setup(*nodes_and_slots(network))

    def attach(self, network: Network, packed: Packed, motion: Motion) -> None:
        """Make `stage` run `network`, whose packed form is given too."""
        self.routing, self.stage = (
            Routing(self.router, network, motion),
            self.link._stage(network, packed, motion),
        )
