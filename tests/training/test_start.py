"""What the command loads, and its second process."""

import io
import os
import re
import subprocess
import sys

import joblib
import pytest
from helpers import python
from uav_env.policies.paper import clustering, tours, transport
from uav_env.training.cli import first_run, main, warm_up

import uav_env
from uav_env import policies, public
from uav_env.compiled import cache
from uav_env.network.links.one.engine import advance_network
from uav_env.task.observations.neighbours import USERS

HELP_THEN_IDS = """
import contextlib, sys
from uav_env.training.cli import main
for command in ("", "run", "evaluate", "reproduce", "train", "view", "export", "list", "trace info", "map info"):
    for option in ("--help", "--version"):
        sys.argv[1:] = [*command.split(), option] if option == "--help" else [option]
        with contextlib.suppress(SystemExit):
            main()
loaded = sorted({"numpy", "numba", "gymnasium"} & set(sys.modules))
import importlib.util
importlib.util.find_spec("gymnasium")
import pettingzoo, gymnasium
if hasattr(pettingzoo, "register"):
    pettingzoo.make("aec", "uav_env/uav_swarm-v0")
print(loaded, gymnasium.spec("UavSwarm-v0").id)
"""
SOLVER_THEN_POT = """
import os, sys
from uav_env.policies.paper.simplex import pot
solver, whole = pot(), "ot" in sys.modules
os.environ["POT_BACKEND_DISABLE_PYTORCH"] = "1"
import numpy as np, ot
print(whole, ot.lp.emd_wrap.emd_c is solver.emd_c, ot.emd2_1d(np.arange(2.0), np.arange(2.0) + 2))
"""
SHORT_RUN_THEN_SCIPY = """
import contextlib, sys
from uav_env.training.cli import main
with contextlib.suppress(SystemExit):
    main(["run", "--scenario", "tiny", "--set", "duration_s=30"])
loaded = sorted({"ot", "scipy.linalg", "scipy.optimize", "torch"} & set(sys.modules))
from uav_env.policies.paper.assignment import assignment_solver
from scipy.optimize import linear_sum_assignment
print(loaded, [solve([[2, 1], [1, 2]])[1].tolist() for solve in (assignment_solver(), linear_sum_assignment)])
"""


def test_help_loads_no_simulator_and_ids_are_registered_with_libraries_that_come_later():
    output = python(HELP_THEN_IDS)
    assert output.count("Usage:") == 10
    assert output.splitlines()[-1] == "[] UavSwarm-v0"


def test_the_exported_names_are_listed_before_they_are_loaded():
    assert [name for name in uav_env.__all__ if not hasattr(public, name)] == []
    assert set(uav_env.__all__) <= set(dir(uav_env))
    assert not hasattr(uav_env, "nothing")


def test_pot_works_after_its_solver_was_loaded_alone():
    assert python(SOLVER_THEN_POT).split() == ["False", "True", "4.0"]


def test_a_warm_run_loads_no_large_library_and_leaves_scipy_whole():
    with pytest.raises(SystemExit):  # compiling would import scipy.linalg
        main(["run", "--scenario", "tiny", "--set", "duration_s=30"])
    assert python(SHORT_RUN_THEN_SCIPY).splitlines()[-1] == "[] [[1, 0], [1, 0]]"


def test_the_second_process_compiles_what_a_run_needs():
    policy = policies.make("binary", rotation_s=10)  # the tour is planned at the first jump
    uav_env.run_episode(uav_env.parallel_env("paper-slaw", {"duration_s": 60}), policy)
    kernels = (advance_network, transport._fill_costs, clustering._move_to_medoids, tours._evolve, USERS.fill)
    needed = [list(kernel.signatures) for kernel in kernels]
    warm_up.compile_network()
    warm_up.compile_planner()
    warm_up.compile_observation()
    assert all(needed)
    assert [kernel.signatures for kernel in kernels] == needed


@pytest.mark.parametrize(
    ("cores", "folder", "count"), [(2, "cache", 1), (1, "cache", 0), (2, "file/cache", 0)]
)
def test_one_second_process_ends_with_the_command(monkeypatch, tmp_path, capsys, cores, folder, count):
    started, popen = [], subprocess.Popen

    def start(command, **options):
        started.append(popen([sys.executable, "-c", "import time; time.sleep(600)"], **options))
        return started[-1]

    (tmp_path / "file").touch()
    monkeypatch.setitem(os.environ, "NUMBA_CACHE_DIR", str(tmp_path / folder))
    monkeypatch.setattr(joblib, "cpu_count", lambda: cores)
    monkeypatch.setattr(subprocess, "Popen", start)
    monkeypatch.setattr(first_run, "_LINE_EVERY_S", 0)
    with pytest.raises(KeyboardInterrupt), first_run.assisted():
        assert not started
        for name in ("first", "_second"):
            cache.before_compiling[-1](name)
        raise KeyboardInterrupt
    assert [process.returncode is not None for process in started] == [True] * count
    assert "compiling kernel 2 (second)" in capsys.readouterr().err
    assert not cache.before_compiling


def test_the_second_process_needs_no_input_and_ends_when_a_killed_command_leaves_its_pipe():
    code = "from uav_env.training.cli import warm_up; warm_up._end_with_command()"
    with subprocess.Popen(
        [sys.executable, "-c", code], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE
    ) as second:
        try:
            assert second.stdout.read(2) == b".."
            second.stdout.close()
            assert second.wait(60) == 0
        finally:
            second.kill()


@pytest.mark.parametrize("encoding", ["cp932", "cp437", "ascii"])
def test_output_survives_a_narrow_encoding(encoding, monkeypatch):
    output = io.TextIOWrapper(io.BytesIO(), encoding)
    monkeypatch.setattr(sys, "stdout", output)
    with pytest.raises(
        SystemExit
    ) as ended:  # nothing is delivered so soon, and the table has a dash for that
        main(["run", "--scenario", "tiny", "--set", "duration_s=10", "--set", "name=Łódź"])
    output.seek(0)
    text = output.read()
    assert not ended.value.code
    assert re.search(r"ttd_mean_s[ |]+- ", text) and "\\u0141" in text
