"""Epidemic routing."""

from uav_env.network.interface import Net
from uav_env.network.router import Router


class Epidemic(Router):
    """Offer every message that the other node lacks."""

    def offers(self, net: Net, node: int, other: int, slot: int) -> bool:
        return True
