import importlib

from uav_env.imports.aliases import _MOVED


def test_released_module_names_give_the_same_modules():
    for old, new in _MOVED.items():
        true = importlib.import_module(f"uav_env.{new}")
        assert importlib.import_module(f"uav_env.{old}") is true
        if old.startswith(("policies.", "training.")):
            assert importlib.import_module(old) is true
        assert true.__spec__.name == f"uav_env.{new}"
