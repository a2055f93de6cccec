import re
import runpy

import pytest
from helpers import ROOT, slow_except

EXAMPLES = sorted(path.name for path in (ROOT / "examples").glob("*.py"))


@pytest.mark.parametrize("name", slow_except(EXAMPLES, *(name for name in EXAMPLES if "sb3" not in name)))
def test_example(name, tmp_path, monkeypatch, capsys):
    if "sb3" in name:
        pytest.importorskip("stable_baselines3")
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
    scores = [float(score) for score in re.findall(r"score (\S+?),?\s", capsys.readouterr().out)]
    assert scores
    assert all(0 < score < 1 for score in scores)
    assert scores == sorted(scores, reverse=True)  # where two are printed, the learned policy comes first
