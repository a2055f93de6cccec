"""The built-in policies, by name."""

from os import PathLike
from pathlib import Path
from typing import Any

from uav_env.policies.baselines import Circular, Grounded, Idle, RandomWaypoint
from uav_env.policies.courier.planner import Courier
from uav_env.policies.courier2.planner import Courier2
from uav_env.policies.dispatcher.planner import Dispatcher
from uav_env.policies.ferry_routes import FerryRoutes
from uav_env.policies.kmeans import KMeans
from uav_env.policies.learned.archive import TrustedArchive, is_sb3_archive
from uav_env.policies.learned.attention import NEWEST_FORMAT, AttentionModel
from uav_env.policies.learned.model import Learned, Model, ShippedPpo, model_bytes
from uav_env.policies.learned.targeting import ShippedMappo, ShippedMappo2, Targeting
from uav_env.policies.navigation import Scripted
from uav_env.policies.oldest_first import OldestFirst
from uav_env.policies.paper.rotation import Alternating, Binary, Tsp
from uav_env.policies.paper.tracking import Hover
from uav_env.policies.scout import Scout

from uav_env import Policy
from uav_env.errors import unknown
from uav_env.formats.archive import read_archive
from uav_env.parts import entry_points
from uav_env.parts.user_code import UserCode, load_in_place, names_code

BUILT_IN: dict[str, type[Scripted]] = {
    "tsp": Tsp,
    "binary": Binary,
    "alternating": Alternating,
    "courier": Courier,
    "courier-2": Courier2,
    "dispatcher": Dispatcher,
    "hover": Hover,
    "kmeans": KMeans,
    "oldest-first": OldestFirst,
    "ferry-routes": FerryRoutes,
    "scout": Scout,
    "rwp": RandomWaypoint,
    "circular": Circular,
    "idle": Idle,
    "none": Grounded,
    "ppo": ShippedPpo,
    "mappo": ShippedMappo,
    "mappo-2": ShippedMappo2,
}


def make(name: str | PathLike[str], /, **options: Any) -> Policy:
    """Make a built-in policy, a trained model, or a policy of your own.

    Args:
        name: a name from `uav-env list`, the path of a model file, `file.py:Class` or `package.module:Class`.
        **options: the policy's options. A class of your own gets them as the arguments of its constructor.

    Raises:
        InputError: if the name, the file or an option cannot be used.

    Example:
        >>> planner = uav_env.policies.make("binary", rotation_s=300)
        >>> uav_env.run_episode(uav_env.parallel_env("tiny"), planner).distance_km > 0
        True
    """
    if name in BUILT_IN:
        return BUILT_IN[str(name)](**options)
    own = names_code(str(name)) and not Path(name).exists()
    if reference := str(name) if own else entry_points.reference(entry_points.POLICIES, str(name)):
        code = UserCode.read(reference)
        return load_in_place(code.sources, code.load)(**options)
    if names_a_file(name):
        return trained(model_bytes(name), str(name), **options)
    raise unknown("policy", name, [*BUILT_IN, *entry_points.registered(entry_points.POLICIES)])


def trained(content: bytes, name: str, /, **options: Any) -> Policy:
    """The policy in a model file called `name`: plain weights, or an SB3 archive."""
    if name.lower().endswith(".zip") or is_sb3_archive(content):
        return TrustedArchive(content, name, **options)
    with read_archive(content, name, "model", NEWEST_FORMAT) as (about, arrays):
        model = AttentionModel.from_archive(about, arrays, name) or Model.from_archive(about, arrays, name)
    return Learned(model, **options) if isinstance(model, Model) else Targeting(model, **options)


def names_a_file(name: str | PathLike[str]) -> bool:
    """Whether `name` exists, or looks like a path."""
    path = Path(name)
    return bool(str(name)) and (path.exists() or bool(path.suffix) or len(path.parts) > 1)
