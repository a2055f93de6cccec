"""A hash of all that a task's episodes hold before any policy acts."""

import hashlib
import json

import numpy as np
from numpy.typing import ArrayLike
from uav_env.training.benchmark.tasks import Task

from uav_env.config.seeds import Stream, derived_seed
from uav_env.flight.component import facts_of
from uav_env.world.state import create_world

_OF_THE_POLICY = ("observation.", "action.")
_MESSAGE_FIELDS = ("created", "source", "destination", "bytes", "kind", "recipients")


def episodes_digest(task: Task) -> str:
    """Of the settings and, under each seed, the users' paths, the messages, the starts, the failures and the depots."""
    settings = {key: value for key, value in task.settings.items() if not key.startswith(_OF_THE_POLICY)}
    digest, inputs = hashlib.sha256(json.dumps(settings, sort_keys=True).encode()), task.inputs()
    for seed in task.seeds:
        world = create_world(inputs, seed)
        digest.update(f"{seed} {derived_seed(seed, Stream.ROUTING)}".encode())
        for values in (
            world.track.starts,
            world.track.waypoints,
            *(world.network.messages[name] for name in _MESSAGE_FIELDS),
            world.xy[world.physics.users :],
            getattr(world.components.get("failures"), "failure_s", np.full(world.physics.uavs, np.inf)),
            facts_of(world.components).get("depots_xy", ()),
        ):
            digest.update(_rounded(values))
    return digest.hexdigest()[:16]


def _rounded(values: ArrayLike) -> bytes:
    """In hundredths, since the last bits of a sine or a power differ between machines."""
    finite = np.nan_to_num(np.asarray(values, np.float64), nan=-1, posinf=-2)
    return np.rint(100 * finite).astype("<i8").tobytes() + b"|"
