"""Users' own code: its imports, its state, and resuming after it changes."""

import importlib
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import COMMAND
from uav_env.training.evaluation import report, results
from uav_env.training.evaluation.provenance import file_digest

import uav_env
from uav_env import InputError, training
from uav_env.imports import extras
from uav_env.parts.user_code import UserCode, isolated
from uav_env.parts.user_objects import UserObject

PROJECT = {
    "own.py": """
import random
import numpy as np
import policies

class Own:
    def __init__(self, weights=None):
        self.noise = random.random() + np.random.rand()
    def reset(self, scenario, seed):
        from training.speeds import share
        policies.EPISODES.append(seed)
        self.share = share() * len(policies.EPISODES)
    def act(self, observations, view):
        return np.full((len(observations), 2), [self.share, 0])

class Noisy(Own):
    def act(self, observations, view):
        return super().act(observations, view) * self.noise
""",
    "policies.py": "EPISODES = []\n",
    "training/__init__.py": "",
    "training/speeds.py": "from . import base\ndef share():\n    return base.SHARE\n",
    "training/base.py": "SHARE = 0.001\n",
}
FLOWN_KM = 0.048  # by two UAVs on tiny, at that share of top speed


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    for name, text in PROJECT.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(report, "write_report", lambda *_: None)  # slow, and tested elsewhere
    with isolated():
        yield tmp_path


def flown(policy, out="out", **options):
    done = training.evaluate([policy], scenarios="tiny", out=out, **{"episodes": 3, "jobs": 1} | options)
    return [row["error"] or row["distance_km"] for row in done.rows()]


class Steady:
    def __init__(self, share):
        self.share, self.names = np.array(share), {"a", "b", "c"}

    def reset(self, scenario, seed):
        pass

    def act(self, observations, view):
        return np.full((len(observations), 2), [self.share, 0])


@pytest.mark.parametrize("policy", ["own.py:Own", "own:Own"])
@pytest.mark.parametrize("with_init", [True, False])
def test_siblings_named_like_ours_are_imported_and_keep_no_state(policy, with_init):
    if not with_init:
        Path("training/__init__.py").unlink()
    ours = importlib.import_module("policies")
    assert flown(policy) == pytest.approx([FLOWN_KM] * 3)
    assert sys.modules["policies"] is ours is uav_env.policies


def test_the_command_works_beside_them_in_workers(project):
    path = os.pathsep.join([".", os.environ.get("PYTHONPATH", "")])
    command = [COMMAND, "evaluate", "--scenario", "tiny", "--policy", "own.py:Own", "--episodes", "4"]
    subprocess.run(
        [*command, "--jobs", "2", "--out", "out"], env=os.environ | {"PYTHONPATH": path}, check=True
    )
    assert [row["distance_km"] for row in training.Results("out").rows()] == pytest.approx([FLOWN_KM] * 4)


def test_code_travels_without_its_files():
    sent = pickle.dumps(UserCode.read("own.py:Own"))
    shutil.rmtree("training")
    for name in ("own.py", "policies.py"):
        Path(name).unlink()
    policy = pickle.loads(sent).load()()
    policy.reset(None, 0)
    assert policy.share == 0.001


def test_shared_generators_do_not_link_episodes():
    whole = flown("own.py:Noisy")
    assert len(set(whole)) == 3
    assert flown("own.py:Noisy", "last", seed=2, episodes=1) == whole[2:]


def test_a_class_from_a_module_keeps_the_callers_changes_but_no_episodes(monkeypatch, project):
    Path("counting.py").write_text(
        "import numpy as np\nSHARE, SEEN = 0.5, []\nclass Counting:\n"
        "    def reset(self, scenario, seed): SEEN.append(seed)\n"
        "    def act(self, observations, view): return np.full((2, 2), [SHARE * len(SEEN), 0])\n"
    )
    monkeypatch.syspath_prepend(project)
    module = importlib.import_module("counting")
    for times in (1, 2):
        module.SHARE = 0.001 * times
        assert flown(module.Counting, f"out{times}") == pytest.approx([FLOWN_KM * times] * 3)
    assert module.SEEN == []
    with pytest.raises(InputError, match="the object changed"):
        flown(module.Counting, "out1")


@pytest.mark.parametrize(
    ("file", "cause"),
    [("training/base.py", "training.base"), ("own.py", "own"), ("weights.txt", "the file of weights")],
)
def test_an_edit_to_what_a_policy_uses_is_refused(file, cause):
    Path("weights.txt").write_text("1")
    policy = "own.py:Own,weights=weights.txt"
    first = flown(policy)
    Path("unrelated.py").write_text("A = 1")
    assert flown(policy) == first
    Path(file).write_text(Path(file).read_text() + "\nSHARE = 0.002\n")
    with pytest.raises(InputError, match=f"{cause} changed.*another folder"):
        flown(policy)


def test_modules_found_only_by_running_are_in_the_digest():
    Path("lib").mkdir()
    Path("far.py").write_text("import sys\nsys.path.insert(0, 'lib')\nA = __import__('hid' + 'den').A\n")
    digests = set()
    for value in (1, 22):
        Path("lib/hidden.py").write_text(f"A = {value}")
        code = UserCode.read("far.py:A")
        digests.add(repr(code.digests()))
        assert code.load() == value
    assert len(digests) == 2


def test_another_object_under_the_same_name_is_refused():
    assert flown(Steady(0.001)) == flown(Steady(0.001))
    with pytest.raises(InputError, match="the object changed"):
        flown(Steady(0.002))


def test_networks_are_recognised_by_their_weights():
    torch = pytest.importorskip("torch")
    digests = []
    for seed in (0, 0, 1):
        torch.manual_seed(seed)
        digests.append(UserObject.of(torch.nn.Linear(2, 2)).digests())
    assert digests[0] == digests[1] != digests[2]


def test_other_code_under_the_same_version_is_refused(monkeypatch):
    flown("idle")
    monkeypatch.setattr(results, "code_digest", lambda: "other")
    with pytest.raises(InputError, match="their code differs"):
        flown("idle")


def test_a_folders_digest_covers_nested_files_and_their_names():
    Path("trace/000/Trajectory").mkdir(parents=True)
    digests = set()
    for text in "ab":
        Path("trace/000/Trajectory/1.plt").write_text(text)
        digests.add(file_digest(Path("trace")))
    Path("trace/000").rename("trace/001")
    assert len(digests | {file_digest(Path("trace"))}) == 3


@pytest.mark.parametrize(("extra", "library"), [("ray", "ray"), ("train", "stable-baselines3")])
def test_the_hint_for_an_extra_names_its_libraries(monkeypatch, extra, library):
    monkeypatch.setattr(extras, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=f'pip install "{library}[<>]'):
        extras.require_extra(extra, "this")
