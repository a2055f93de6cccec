"""How the folders `policies/` and `training/` become `uav_env.policies` and `uav_env.training`.

Half of all RL projects have a `policies.py` or a `training/` of their own, so our code never goes by
those names. A wheel has both folders inside `uav_env/`; a checkout has them beside it.
"""

import importlib
import sys
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any


def search_path(init_file: str) -> list[str]:
    """Where the modules are of the package whose `__init__.py` this is."""
    folder = Path(init_file).parent
    installed = any(path.name != "__init__.py" for path in folder.glob("*.py"))
    return [str(folder if installed else folder.parents[1] / folder.name)]


def alias(name: str) -> None:
    """Make the top-level package `name`, and every module in it, the very same as `uav_env.<name>`."""
    sys.modules[name] = importlib.import_module(f"uav_env.{name}")
    sys.meta_path.insert(0, _AliasImporter(name))


class _AliasImporter:
    def __init__(self, package: str) -> None:
        self._package = package

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        ours = sys.modules.get(self._package) is sys.modules.get(f"uav_env.{self._package}")
        if ours and name.startswith(f"{self._package}.") and find_spec(f"uav_env.{name}"):
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        """A blank module will do, as `exec_module` replaces it."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(f"uav_env.{module.__name__}")
