"""The cache leans on private parts of numba. These tests fail if a new version changes them."""

import os
import subprocess
import sys
import tomllib

import numba
import numpy as np
import pytest
from helpers import ROOT, python
from numba.core.caching import NullCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.np.ufunc import parallel
from packaging.requirements import Requirement

from uav_env.envs.threads import take_ticket

CALLER = """
import callee
from uav_env.compiled import kernel

@kernel
def ask():
    return callee.answer()
"""
ASK = """
import logging, sys
logging.getLogger("uav_env").addHandler(logging.StreamHandler(sys.stdout))
from caller import ask
print(ask())
"""


@pytest.fixture
def project(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)

    def prepare(answer, cache="cache", remark=""):
        (tmp_path / "callee.py").write_text(
            f"from uav_env.compiled import inline\n{remark}\nVALUE = {answer}\n@inline\ndef answer():\n    return VALUE\n"
        )
        variables = {"NUMBA_CACHE_DIR": str(tmp_path / cache), "PYTHONDONTWRITEBYTECODE": "1"}
        return {"cwd": tmp_path, "env": os.environ | variables}

    return prepare


def answer_and_whether_compiled(output):
    return int(output.split()[-1]), "compiling" in output


def test_only_a_change_of_meaning_recompiles_and_damage_is_mended(project, tmp_path):
    def ask(answer, **options):
        return answer_and_whether_compiled(python(ASK, **project(answer, **options)))

    assert [ask(1), ask(1, remark="# a remark"), ask(2)] == [(1, True), (1, False), (2, True)]
    for path in (tmp_path / "cache").glob("*.kernel"):
        path.write_bytes(path.read_bytes()[:100])
    assert [ask(2), ask(2)] == [(2, True), (2, False)]
    assert {path.name for path in tmp_path.iterdir()} == {"cache", "caller.py", "callee.py"}


def test_processes_that_start_together_compile_once(project):
    options = project(4)
    runs = [
        subprocess.Popen([sys.executable, "-c", ASK], stdout=subprocess.PIPE, text=True, **options)
        for _ in range(2)
    ]
    assert sorted(answer_and_whether_compiled(run.communicate()[0]) for run in runs) == [
        (4, False),
        (4, True),
    ]


def test_kernels_run_where_nothing_can_be_cached(project, tmp_path):
    (tmp_path / "a file").touch()
    assert answer_and_whether_compiled(python(ASK, **project(3, "a file/cache"))) == (3, True)


def test_a_routine_is_not_assembled_on_its_own():
    from uav_env.compiled import routine

    with pytest.raises(KeyError, match="only by a kernel"):
        routine(lambda: 1)()


def test_the_private_parts_that_we_override_or_read_exist():
    """Overriding a method that numba has renamed would do nothing, and raise nothing."""
    dispatcher = numba.njit(lambda: 1)
    for owner, names in [
        (JITCodeLibrary, ["_optimize_final_module", "_finalize_final_module"]),
        (Compiler, ["compile_extra"]),
        (CompileResult, ["_reduce", "_rebuild"]),
        (NullCache, ["load_overload"]),
        (dispatcher, ["_cache", "_compiler", "targetoptions"]),
        (take_ticket, ["_defn"]),
        (parallel, ["_is_initialized"]),
    ]:
        assert [name for name in names if not hasattr(owner, name)] == [], owner


def test_numbas_thread_setting_is_followed_without_starting_its_pool():
    code = """
import numba
from numba.np.ufunc import parallel
from uav_env.envs.threads import default_threads
print(default_threads(), parallel._is_initialized)
numba.set_num_threads(2)
print(default_threads())
"""
    assert python(code, env=os.environ | {"NUMBA_NUM_THREADS": "3"}).split() == ["3", "False", "2"]


def test_tickets_count_up():
    counter = np.array([5, 0])
    assert numba.njit(lambda counter: (take_ticket(counter), take_ticket(counter)))(counter) == (5, 6)
    assert counter.tolist() == [7, 0]


def test_numba_has_a_ceiling_and_is_below_it():
    wanted = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    versions = next(one.specifier for one in wanted if one.name == "numba")
    assert numba.__version__ in versions and "0.999" not in versions
