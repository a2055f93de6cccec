"""How long the command takes from its start to its result, by the clock."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HERE = Path(__file__).resolve().parents[1]
_REPEATS = 5


def seconds(checkout: Path) -> dict[str, float]:
    """One run with an empty cache, and the best of several for the rest."""
    package = "uav_env.training" if (checkout / "uav_env" / "training").is_dir() else "training"
    command = [sys.executable, "-c", f"from {package}.cli import main; main()"]
    with tempfile.TemporaryDirectory() as folder:
        variables = os.environ | {"PYTHONPATH": str(checkout.resolve()), "NUMBA_CACHE_DIR": folder}

        def timed(*arguments: str) -> float:
            began = time.perf_counter()
            subprocess.run([*command, *arguments], cwd=folder, env=variables, check=True, capture_output=True)
            return time.perf_counter() - began

        help_s = min(timed("--help") for _ in range(_REPEATS))  # first, as it also writes Python's bytecode
        return {
            "uav-env run, with an empty cache": timed("run"),
            "uav-env run --scenario tiny": min(timed("run", "--scenario", "tiny") for _ in range(_REPEATS)),
            "uav-env --help": help_s,
        }
