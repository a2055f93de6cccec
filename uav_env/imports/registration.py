"""Our ids in Gymnasium's and PettingZoo's registries, entered as soon as each library is imported."""

import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


def _with_gymnasium(gymnasium: ModuleType) -> None:
    """Register without Gymnasium's default wrappers, which would hide `view` and `result`."""
    gymnasium.register(
        "UavSwarm-v0",
        entry_point="uav_env.envs.central:SwarmEnv",
        vector_entry_point="uav_env.envs.vector:SwarmVectorEnv",
        # The env makes these checks itself, and Gymnasium's wrappers for them would hide result() and view().
        order_enforce=False,
        disable_env_checker=True,
    )


def _with_pettingzoo(pettingzoo: ModuleType) -> None:
    """Register both interfaces, if this PettingZoo has a registry."""
    if hasattr(pettingzoo, "register"):  # older versions have no registry
        pettingzoo.register("parallel", "uav_env/uav_swarm-v0", entry_point="uav_env:parallel_env")
        pettingzoo.register("aec", "uav_env/uav_swarm-v0", entry_point="uav_env:env")


_WAITING = {"gymnasium": _with_gymnasium, "pettingzoo": _with_pettingzoo}


def install() -> None:
    """Register with the libraries that are loaded, and watch for the others."""
    for name in _WAITING.keys() & sys.modules.keys():
        _WAITING.pop(name)(sys.modules[name])
    if _WAITING:
        sys.meta_path.insert(0, _Watcher())


class _Watcher:
    """A finder that notices when Gymnasium or PettingZoo is first imported."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        """The library's usual spec, with a loader that registers us afterwards."""
        if name in _WAITING:
            for finder in sys.meta_path[sys.meta_path.index(self) + 1 :]:
                if hasattr(finder, "find_spec") and (spec := finder.find_spec(name, path, target)):
                    spec.loader = spec.loader and _ThenRegister(spec.loader)  # type: ignore[assignment]
                    return spec
        return None


class _ThenRegister:
    """A library's own loader, with one more thing to do at the end."""

    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: Any) -> None:
        """Give the module its own loader back, run it, and register."""
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        if register := _WAITING.pop(module.__name__, None):
            register(module)
