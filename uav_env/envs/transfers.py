"""A log of every transfer, for whoever watches an episode step by step."""

import numpy as np

from uav_env.compiled.arrays import Ints
from uav_env.envs.simulator import Simulator
from uav_env.errors import InputError
from uav_env.network.state import EVERY_MESSAGE

MAX_TRANSFERS = 10_000_000  # in a step; only the rows that are written take memory


class TransferLog:
    """It follows a simulator's first world. `rows` (transfers, 4) are the last step's: tick, sender, receiver and message."""

    def __init__(self, simulator: Simulator) -> None:
        world, net = simulator.world, simulator.world.network
        self.net = net._replace(
            rules=net.rules._replace(watched=EVERY_MESSAGE), log=np.zeros((MAX_TRANSFERS + 1, 4), np.int64)
        )
        simulator.replace_world(0, world._replace(network=self.net))
        self.rows: Ints = self.net.log[:0]

    def note(self) -> None:
        """Take over the step's rows. The next step writes over them."""
        totals = self.net.totals[0]
        self.rows, totals["logged"] = self.net.log[: totals["logged"]], 0
        if len(self.rows) > MAX_TRANSFERS:
            raise InputError(f"a step has over {MAX_TRANSFERS:,} transfers, too many to log; lower step_s")
