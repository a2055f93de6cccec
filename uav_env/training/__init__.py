"""Experiments: evaluation, reproduction of the paper, training and the command line."""

import importlib
from typing import TYPE_CHECKING, Any

from uav_env.imports.folders import search_path

__path__ = search_path(__file__)

if TYPE_CHECKING:
    from uav_env.training.benchmark.run_benchmark import run_benchmark
    from uav_env.training.evaluation.evaluate import evaluate
    from uav_env.training.evaluation.results import Results
    from uav_env.training.sizing.size import size

__all__ = ["Results", "evaluate", "run_benchmark", "size"]


def __getattr__(name: str) -> Any:
    """The names are loaded when first used, since the command line passes through here."""
    if name in __all__:
        folder = {"run_benchmark": "benchmark", "size": "sizing"}.get(name, "evaluation")
        return getattr(importlib.import_module(f"uav_env.training.{folder}.{name.lower()}"), name)
    raise AttributeError(f"module 'uav_env.training' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
