"""What results rest on: our code, the libraries and the input files."""

import hashlib
import platform
from functools import cache
from importlib import metadata
from pathlib import Path

from uav_env.training.evaluation.named_files import digests_of_named, file_digest, joint_digest, part_options

import uav_env
from uav_env.config.subjects.users import GivenTrace
from uav_env.parts.kinds import snake_name
from uav_env.parts.part import own_parts
from uav_env.parts.settings import TABLE_SECTIONS, flatten
from uav_env.world.inputs import Inputs

NUMERICAL_LIBRARIES = ("numpy", "numba", "scipy", "POT", "ortools")
_ONLY_SHOWS = ("render", "viewer", "__pycache__")


def versions() -> dict[str, str]:
    """Of Python, of uav-env, and of the libraries that can change a result."""
    libraries = {name: metadata.version(name) for name in (*NUMERICAL_LIBRARIES, "gymnasium", "pettingzoo")}
    return {"python": platform.python_version(), "uav-env": uav_env.__version__} | libraries


@cache
def code_digest() -> str:
    """A hash of uav-env's code and shipped model, alike in a checkout and a wheel. Code changes between versions too."""
    files: dict[str, Path] = {}
    for package in (uav_env, uav_env.policies, uav_env.training):
        folder = Path(package.__path__[0])
        for file in (*folder.rglob("*.py"), *folder.glob("*.npz")):
            parts = file.relative_to(folder).parts
            if (
                parts[0] not in _ONLY_SHOWS
            ):  # the first one stays: a checkout's second `__init__.py` is an alias
                files.setdefault("/".join([*package.__name__.split("."), *parts]), file)
    return joint_digest(
        {
            name: hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).hexdigest()
            for name, file in files.items()
        }
    )


def input_digests(inputs: Inputs) -> dict[str, str]:
    """A hash of each file, trace and user's part that `inputs` rest on, by the setting that names it."""
    digests = {key: file_digest(path) for key, path in inputs.files().items()}
    scenario = inputs.scenario
    for key, value in flatten(scenario.model_dump()).items():
        if isinstance(value, GivenTrace):
            digests[key] = value.trace.digest()
    for section in TABLE_SECTIONS:  # their order numbers the nodes, and settings are compared without it
        if len(names := list(getattr(scenario, section))) > 1:
            digests[f"the order of the {section}"] = hashlib.sha256(repr(names).encode()).hexdigest()
    return digests | _part_digests(inputs.scenario)


def _part_digests(scenario: uav_env.Scenario) -> dict[str, str]:
    """Of each module behind a part, and of the files that its settings name."""
    digests = {
        f"{key} {snake_name(name)} ({module.removeprefix('uav_env_user_')})": digest
        for key, name in own_parts(scenario)
        for module, digest in name.source.code.digests().items()
    }
    return digests | digests_of_named(part_options(scenario))
