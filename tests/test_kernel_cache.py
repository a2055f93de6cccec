import os
import shutil

import pytest
from helpers import ROOT, python

CALLER = """
from uav_env.callee import answer
from uav_env.jit import kernel

@kernel
def ask():
    return answer()
"""
ASK = "from uav_env.caller import ask; print(ask(), sum(ask.stats.cache_hits.values()))"


@pytest.fixture
def install(tmp_path):
    shutil.copytree(ROOT / "uav_env", tmp_path / "uav_env", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "uav_env/caller.py").write_text(CALLER)

    def ask(answer, cache):
        (tmp_path / "uav_env/callee.py").write_text(
            f"from uav_env.jit import inline\n@inline\ndef answer():\n    return {answer}\n"
        )
        return python(
            ASK,
            cwd=tmp_path,
            env=os.environ | {"NUMBA_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": "1"},
        )

    return ask


def test_a_change_in_another_file_recompiles_its_callers(install, tmp_path):
    assert [install(answer, tmp_path / "cache") for answer in (1, 1, 2)] == ["1 0\n", "1 1\n", "2 0\n"]
    assert not list((tmp_path / "uav_env").rglob("*.nb[ic]"))  # so the install may be read-only


def test_kernels_run_where_nothing_can_be_cached(install, tmp_path):
    (tmp_path / "a file").touch()
    assert install(3, tmp_path / "a file" / "cache") == "3 0\n"
