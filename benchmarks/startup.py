"""How long the command takes from its start to its result."""

import compileall
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

_REPEATS = 3
_COMMAND = """
import time
from {package}.cli import main
try:
    main()
finally:
    print(time.process_time())
"""


def seconds(checkout: Path, keep_in: str | None = None) -> dict[str, dict[str, float]]:
    """One run with an empty cache, and the best of several for the rest. The kernels may be kept in a folder.

    Each is timed by the clock, in the processor time of all its processes, and in that of its first process alone.
    """
    package = "uav_env.training" if (checkout / "uav_env" / "training").is_dir() else "training"
    command = [sys.executable, "-c", _COMMAND.format(package=package)]
    for name in ("uav_env", "policies", "training"):  # as an install does
        compileall.compile_dir(checkout / name, quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        cache = Path(folder, "cache")
        variables = os.environ | {"PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": str(cache)}

        def timed(arguments: str) -> dict[str, float]:
            began, used = time.perf_counter(), _children_s()
            done = subprocess.run(
                [*command, *arguments.split()], cwd=folder, env=variables, check=True, capture_output=True
            )
            first_s = float(done.stdout.split()[-1])
            return {"clock": time.perf_counter() - began, "cpu": _children_s() - used, "first_cpu": first_s}

        def best(arguments: str) -> dict[str, float]:
            tries = [timed(arguments) for _ in range(_REPEATS)]
            return {clock: min(one[clock] for one in tries) for clock in tries[0]}

        found = {"help": best("--help"), "cold": timed("run")}
        kernels = _kernels(cache)
        timed("evaluate --policy binary --scenario tiny --episodes 1 --jobs 1 --out results")
        found["evaluate"] = {"kernels": _kernels(cache) - kernels}
        found["warm"] = best("run --scenario tiny")
        if keep_in:
            shutil.copytree(cache, keep_in, dirs_exist_ok=True)
        return found


def _children_s() -> float:
    """NaN on Windows, which does not count the time of child processes."""
    times = os.times()
    return float("nan") if os.name == "nt" else times.children_user + times.children_system


def _kernels(cache: Path) -> int:
    """Ours, or those in numba's own format."""
    return sum(path.suffix in (".kernel", ".nbc") for path in cache.rglob("*"))
