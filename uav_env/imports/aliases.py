"""Other names under which our modules can be imported. Each gives the very same module."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

# Where a release had them, and where they are; both within `uav_env`.
_MOVED = {
    "arrays": "compiled.arrays",
    "compiled.lanes": "compiled.simd",
    "config.aliases": "imports.aliases",
    "config.entry_points": "parts.entry_points",
    "config.errors": "errors",
    "config.extras": "imports.extras",
    "config.folders": "imports.folders",
    "config.part_errors": "parts.blame",
    "config.part_loading": "parts.loading",
    "config.part_names": "parts.kinds",
    "config.parts": "parts.part",
    "config.registration": "imports.registration",
    "config.settings": "parts.settings",
    "config.user_code": "parts.user_code",
    "config.user_imports": "parts.user_imports",
    "config.user_objects": "parts.user_objects",
    "config.settling": "config.validation",
    "config.subjects.zones": "flight.zones",
    "flight.battery": "flight.batteries",
    "network.agenda": "network.links.one.agenda",
    "network.engine": "network.links.one.engine",
    "network.fetching": "network.prefetch",
    "network.groups": "network.links.one.groups",
    "network.ideal": "network.links.ideal",
    "network.streak": "network.links.one.bulk_transfer",
    "task.observations.sight": "task.sight",
    "world.minds": "knowledge.beliefs",
    "episode": "envs.episode",
    "files": "formats.files",
    "grid": "compiled.grid",
    "inputs": "world.inputs",
    "jit": "compiled",
    "limits": "world.limits",
    "network.bits": "compiled.bits",
    "network.traffic": "traffic.messages",
    "policies.clustering": "policies.paper.clustering",
    "policies.courier2.search": "policies.courier.search",
    "policies.courier2.stakes": "policies.courier2.message_value",
    "policies.rotation": "policies.paper.rotation",
    "policies.sparse_transport": "policies.paper.sparse_transport",
    "policies.steering": "policies.navigation",
    "policies.tours": "policies.paper.tours",
    "policies.tracking": "policies.paper.tracking",
    "policies.transport": "policies.paper.transport",
    "scenario": "config.scenario",
    "seeds": "config.seeds",
    "settings": "parts.settings",
    "training.checkpoints": "training.learning.checkpoints",
    "training.cloning": "training.learning.cloning",
    "training.experiment": "training.evaluation.experiment",
    "training.learning_curve": "training.learning.learning_curve",
    "training.one_export": "training.export.one",
    "training.page": "training.evaluation.page",
    "training.paper_figures": "training.paper.figures",
    "training.plots": "training.evaluation.plots",
    "training.policy_spec": "training.evaluation.policy_spec",
    "training.ppo": "training.learning.ppo",
    "training.ppo_settings": "training.learning.ppo_settings",
    "training.report": "training.evaluation.report",
    "training.reproduce": "training.paper.reproduce",
    "training.results": "training.evaluation.results",
    "training.statistics": "training.evaluation.statistics",
    "training.summary": "training.evaluation.summary",
    "training.terminal": "training.evaluation.terminal",
    "training.trace_info": "training.cli.trace_info",
    "training.workers": "training.evaluation.workers",
}


def alias(name: str) -> None:
    """Make the top-level package `name`, and every module in it, stand for `uav_env.<name>`."""
    sys.modules[name] = importlib.import_module(f"uav_env.{name}")


def install() -> None:
    """Let `import` find the other names."""
    sys.meta_path.insert(0, _AliasImporter())


class _AliasImporter:
    """A finder and loader that answers an import of an old or short name with the true module."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        """A spec that carries the true name, or None if `name` is no alias."""
        package, _, rest = name.partition(".")
        if package == "uav_env":
            true_name = f"uav_env.{_MOVED[rest]}" if rest in _MOVED else None
        elif rest and sys.modules.get(package, True) is sys.modules.get(f"uav_env.{package}"):
            true_name = f"uav_env.{name}" if find_spec(f"uav_env.{name}") else None
        else:
            true_name = None
        return true_name and ModuleSpec(name, self, loader_state=true_name)  # type: ignore[arg-type, return-value]

    def create_module(self, spec: ModuleSpec) -> None:
        """A blank module will do, as `exec_module` replaces it."""

    def exec_module(self, module: ModuleType) -> None:
        """Put the true module in place of the blank one."""
        assert module.__spec__
        sys.modules[module.__name__] = importlib.import_module(module.__spec__.loader_state)
