"""How the folders `policies/` and `training/` become `uav_env.policies` and `uav_env.training`.

Half of all RL projects have a `policies.py` or a `training/` of their own, so our code never goes by
those names. A wheel has both folders inside `uav_env/`; a checkout has them beside it.
"""

from pathlib import Path


def search_path(init_file: str) -> list[str]:
    """Where the modules are of the package whose `__init__.py` this is."""
    folder = Path(init_file).parent
    installed = any(path.name != "__init__.py" for path in folder.glob("*.py"))
    return [str(folder if installed else folder.parents[1] / folder.name)]
