"""The cache leans on private parts of numba. These tests fail if a new version changes them."""

import os
import subprocess
import sys

import pytest
from helpers import python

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
