"""A network with the scenario's router and link at work in it."""

from typing import Any

from uav_env.compiled.packed import Packed
from uav_env.config.scenario import Scenario
from uav_env.errors import InputError
from uav_env.network.link import Link
from uav_env.network.routing import Routing, make_router
from uav_env.network.state import Network, nodes_and_slots
from uav_env.parts.blame import blamed_on
from uav_env.parts.part import make_part


class Networking:
    """The two parts keep their state when the network's arrays are exchanged for larger ones."""

    def __init__(self, scenario: Scenario, network: Network) -> None:
        self.link: Any = make_part(scenario, "dtn.link")
        if not isinstance(self.link, Link):
            raise InputError(
                f"the link {scenario.dtn.link} must be a class that extends one of the built-in links"
            )
        self.router = make_router(scenario, *nodes_and_slots(network))
        with blamed_on(self.link, "setup"):
            self.link.setup(*nodes_and_slots(network))

    def attach(self, network: Network, packed: Packed) -> None:
        """Make `stage` run `network`, whose packed form is given too."""
        self.routing, self.stage = Routing(self.router, network), self.link._stage(packed)
