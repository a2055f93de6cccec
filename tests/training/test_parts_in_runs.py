import json
from pathlib import Path

import pytest

from uav_env import InputError, Trace, training
from uav_env.viewer.recording import Recording

CAMP = """
import pathlib, warnings
import uav_env

pathlib.Path(__file__).with_name("ran").touch()
calls = []

class Camp(uav_env.Part):
    class Options(uav_env.Settings):
        side_m: float = uav_env.setting(300, "of the camp")

    def generate(self, scenario, rng):
        calls.append(1)
        if self.options.side_m == 7:
            warnings.warn("a small\\ncamp")
        side_m = self.options.side_m + 1 / self.options.side_m + len(calls)
        return uav_env.Trace.from_arrays([0], rng.uniform(0, side_m, (1, scenario.users.count, 2)))
"""
OWN = ("--scenario", "tiny", "--set", "duration_s=300", "--set", "users.model=camp.py:Camp")
EVALUATE = ("evaluate", *OWN, "--policy", "rwp", "--episodes", 2)


@pytest.fixture(autouse=True)
def camp(cli):
    Path("camp.py").write_text(CAMP)


def test_workers_agree_and_resuming_notices_an_edit_but_not_a_move(cli):
    run = (*EVALUATE, "--sweep", "users.camp.side_m=200,900")
    cli(*run, "--jobs", 1, "--out", "one")
    cli(*run, "--jobs", 2, "--out", "two")
    rows = list(training.Results("one").rows())
    assert rows == list(training.Results("two").rows())
    assert len({row["p_deliver"] for row in rows}) > 1
    cli(*run, "--set", f"users.model={Path('camp.py').absolute()}:Camp", "--out", "one")
    Path("camp.py").write_text(CAMP.replace("1 /", "2 /"))
    assert "users.model camp (camp) changed" in cli(*run, "--out", "one", status=2)


def test_swept_parts_get_their_own_settings(cli):
    sweep = ("--sweep", "users.model=gaussian,camp.py:Camp")
    cli(*EVALUATE, *sweep, "--set", "users.camp.side_m=50", "--jobs", 1, "--out", "out")
    results = training.Results("out")
    assert [place["settings"].get("users.camp.side_m") for place in results.places] == [None, 50]
    assert not results.failures
    error = cli(*EVALUATE, "--sweep", "users.camp.sid_m=1,2", "--out", "other", status=2)
    assert "did you mean 'users.camp.side_m'" in error


def test_objects_in_an_evaluation():
    def corner(scenario, rng):
        return Trace.from_arrays([0], rng.uniform(0, 99, (1, 12, 2)))

    def evaluate(out, **options):
        return training.evaluate("idle", scenarios="tiny", episodes=1, jobs=1, out=out, **options)

    for _ in range(2):
        rows = list(evaluate("models", sweep={"users.model": ["gaussian", corner]}).rows())
        assert [(row["users.model"], row["error"]) for row in rows] == [
            ("gaussian", None),
            ("<corner>", None),
        ]
    traces = [Trace.from_arrays([0, 100], [[[0, 0], [x, 0]]] * 2) for x in (10, 500)]
    assert [row["delivered"] > 0 for row in evaluate("traces", users=traces).rows()] == [True, False]
    with pytest.raises(InputError, match="stale"):
        evaluate("traces", users=traces[::-1])


def test_opening_stored_data_runs_no_code(cli):
    cli("run", *OWN, "--policy", "rwp", "--record", "camp.rec")
    cli(*EVALUATE, "--jobs", 1, "--out", "out")
    Path("ran").unlink()
    assert Recording.load(Path("camp.rec")).scenario.users.camp.side_m == 300
    cli("view", "camp.rec", "--video", "still.png")
    assert len(list(training.Results("out").rows())) == 2
    assert not Path("ran").exists()


def test_training(cli):
    pytest.importorskip("stable_baselines3")
    run = ("train", *OWN, "--steps", 1, "--set", "ppo.agents=4", "--out", "out")
    cli(*run)
    assert json.loads(Path("out/manifest.json").read_text())["scenarios"][0]["sha256"]
    Path("ran").unlink()
    cli("run", "--scenario", "tiny", "--policy", "out")
    assert not Path("ran").exists()
    Path("camp.py").write_text(CAMP.replace("1 /", "2 /"))
    assert "changed" in cli(*run, status=2)


def test_errors_and_warnings_are_one_line(cli):
    error = cli("run", *OWN, "--set", "users.camp.side_m=0", status=2)
    assert error.startswith("error: Camp.generate failed in camp.py, line 16: ZeroDivisionError")
    assert error.count("\n") == 1
    output = cli("run", *OWN, "--set", "users.camp.side_m=7", "--set", "area_m=1", status=2)
    assert output.startswith("warning: a small camp\nerror: ")
