"""Binary spray-and-wait (Spyropoulos, Psounis and Raghavendra 2005)."""

import numpy as np

from uav_env.config.scenario import Settings, setting
from uav_env.network.interface import Net
from uav_env.network.router import Router


class SprayOptions(Settings):
    """How widely a message is spread."""

    copies: int = setting(6, "copies that spray-and-wait starts with", ge=1, le=30_000)


class SprayAndWait(Router):
    """A message starts with a number of copies, and a holder of more than one hands over half."""

    Options = SprayOptions
    mostly_offers = False

    def setup(self, nodes: int, slots: int) -> None:
        self.copies = np.zeros((nodes, slots), np.int16)

    def created(self, net: Net, node: int, slot: int) -> None:
        self.copies[node, slot] = self.options.copies

    def offers(self, net: Net, node: int, other: int, slot: int) -> bool:
        """A holder of the last copy waits to meet a recipient."""
        return self.copies[node, slot] > 1

    def handed_over(self, net: Net, sender: int, receiver: int, slot: int) -> None:
        """The receiver gets half the copies, rounded down."""
        self.copies[receiver, slot] = self.copies[sender, slot] // 2
        self.copies[sender, slot] -= self.copies[receiver, slot]
