"""Direct delivery."""

from uav_env.network.interface import Net
from uav_env.network.router import Router


class Direct(Router):
    """Relay nothing: a message waits until its source meets a recipient."""

    def offers(self, net: Net, node: int, other: int, slot: int) -> bool:
        return False
