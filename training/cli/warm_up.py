"""The second process of a first run: it compiles the kernels that the command will need last.

It uses built-in parts alone. The cache's locks see to it that no kernel is compiled by both.
"""

import gc
import os
import sys
import threading
import time
from contextlib import suppress

import numpy as np
from uav_env.policies.paper.clustering import best_seeding
from uav_env.policies.paper.tours import jump_order
from uav_env.training.cli.first_run import YOUNG_OBJECTS

from uav_env.compiled.packed import Packed
from uav_env.compiled.stages import Stage
from uav_env.network.links.one.engine import advance_network
from uav_env.task.observations import Observer
from uav_env.task.sight import Knower
from uav_env.world.inputs import load_inputs
from uav_env.world.state import create_world

_SCENARIO = ("tiny", {"duration_s": 10, "users.model": "gaussian"})
_ASK_EVERY_S = 0.25  # nobody reads the pipe, and the smallest then has room for a quarter of an hour


def compile_network() -> None:
    """The largest kernel by far, which is the same for every scenario and router."""
    Stage(advance_network, Packed(create_world(load_inputs(*_SCENARIO), 0)).part("network")).addresses()


def compile_planner() -> None:
    """Call the kernels of the paper's planner on a toy problem."""
    rng = np.random.default_rng(0)
    users_xy = rng.random((8, 2))
    best_seeding(users_xy, np.ones(8), np.ones(2), np.full(2, 4.0), False, 1, rng)
    jump_order(users_xy, rng)


def compile_observation() -> None:
    """From its last block to its first, so as to meet the command, which begins at the other end."""
    inputs = load_inputs(*_SCENARIO)
    world, out = create_world(inputs, 0), np.empty((0, 0), np.float32)
    for stage in reversed(Observer(inputs.scenario).stages(Knower(world, Packed(world), range(0)), out)):
        stage.addresses()


def _end_with_command() -> None:
    """The command holds the other end of standard output, so a write fails however the command has ended.

    Waiting in a read would be simpler, but on Windows that keeps OpenBLAS from loading (NumPy's issue 24290).
    """
    with suppress(OSError):
        while os.write(sys.stdout.fileno(), b"."):
            time.sleep(_ASK_EVERY_S)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_end_with_command, daemon=True).start()
    gc.set_threshold(YOUNG_OBJECTS)
    compile_network()
    compile_planner()
    compile_observation()
