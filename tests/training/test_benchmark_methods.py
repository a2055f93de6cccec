"""Learning methods on the benchmark, where the unit is the training run."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT
from scipy import stats
from uav_env.policies.learned.model import Model
from uav_env.training.benchmark.board import Board
from uav_env.training.benchmark.for_papers import write_table
from uav_env.training.benchmark.method_tables import methods_table
from uav_env.training.benchmark.methods import parse_methods, plan_methods
from uav_env.training.benchmark.references import KEPT, Entry, read_references
from uav_env.training.benchmark.suites import V2
from uav_env.training.benchmark.tasks import EPISODES, TASKS
from uav_env.training.evaluation.page import Part
from uav_env.training.evaluation.statistics import improvement_over_runs, interquartile_mean, over_runs

from uav_env import InputError
from uav_env.training import Results

# Scores (tasks, runs) of two methods, in thousandths.
FIRST = [
    [555, 657, 511, 500, 589],
    [687, 667, 584, 657, 715],
    [503, 574, 458, 507, 463],
    [371, 289, 412, 403, 375],
    [219, 377, 416, 429, 298],
    [611, 571, 585, 734, 585],
]
SECOND = [
    [530, 603, 486, 523],
    [641, 637, 534, 638],
    [580, 347, 540, 481],
    [289, 500, 401, 244],
    [324, 364, 303, 372],
    [582, 641, 702, 533],
]


def test_intervals_over_runs_are_rliables():
    """The values are those of rliable 1.2.0's `get_interval_estimates`, with 50,000 draws. The margins allow for chance."""
    first, second = np.array(FIRST) / 1000, np.array(SECOND) / 1000
    for found, (value, *interval), margin in (
        (over_runs(interquartile_mean, first), (0.515125, 0.4993, 0.5355), 0.001),
        (over_runs(interquartile_mean, second), (0.5051667, 0.4691, 0.5400), 0.002),
        (improvement_over_runs(first, second), (0.6041667, 0.4333, 0.7667), 0.02),
    ):
        assert found.value == pytest.approx(value) and found[1:] == pytest.approx(interval, abs=margin)
    assert over_runs(interquartile_mean, first[:, :1]).low is None


def test_runs_are_pooled_and_are_not_rivals():
    tasks = list(TASKS.values())[:6]

    def entry(label, task, score):
        spread = score + np.linspace(-0.1, 0.1, EPISODES)
        return Entry(label, task.name, task.digest, False, False, dict.fromkeys(KEPT, spread.tolist()))

    yours = [entry(str(run), task, x / 1000) for task, row in zip(tasks, FIRST) for run, x in enumerate(row)]
    methods = {"mine": [{"runs": list("01234"), "world_steps": [900, 1000, 1000, 1000, 1000]}]}
    board = Board(tasks, yours, [entry("plain", task, 0.5) for task in tasks], methods)
    assert [one.label for one in board.contenders] == ["plain"]
    mine, plain = methods_table(board).rows
    assert mine[:6] == ["mine (yours)", "1", "own observation", "5", "1,000", ("0.515", "[0.499, 0.536]")]
    assert mine[7] == ("0.348", "(battery)") and plain[-1] == ("+0.015", "[-0.001, 0.036]")


def train(folder, seed):
    """A training's folder, with three checkpoints. Its worlds have 2 and 6 UAVs, which decide every 3 and 1 steps."""
    model, rng = (
        Model.from_bytes((ROOT / "policies/learned/ppo.npz").read_bytes(), ""),
        np.random.default_rng(seed),
    )
    for decisions in (800, 1600, 12_000):
        changed = replace(model, mean=model.mean + rng.normal(0, 0.3, len(model.mean)))
        changed.save(Path(folder, "checkpoints", f"step_{decisions}.npz"))
    changed.save(Path(folder, "model.npz"))
    scenarios = [
        {"settings": {"uavs.count": uavs, "action.repeat": steps}} for uavs, steps in ((2, 3), (6, 1))
    ]
    Path(folder, "manifest.json").write_text(json.dumps({"format_version": 1, "scenarios": scenarios}))


def test_checkpoints_give_a_curve_against_world_steps(cli, monkeypatch):
    monkeypatch.setitem(TASKS["half-swarm"].settings, "duration_s", 120)
    for seed in range(2):
        train(f"seed={seed}", seed)
    command = ["--method", "mine=seed=0,seed=1", "--budget", 1000, "--task", "half-swarm", "--jobs", 1]
    assert "mine has 2 of the 5 or more runs" in cli("benchmark", *command, "--out", "out")
    stored = json.loads(Path("out/marl_eval.json").read_text())
    runs = stored["uav-env-v1"]["half-swarm"]["mine"]
    assert list(runs) == ["run_1", "run_2"] and "tsp" in stored["uav-env-v1-policies"]["half-swarm"]
    assert [runs["run_2"][step]["step_count"] for step in ("step_1", "step_2")] == [400, 800]
    last = str(Path("seed=1/checkpoints/step_1600.npz"))
    scores = [row["score"] for row in Results("out").rows() if row["policy"] == last]
    assert runs["run_2"]["step_2"]["score"] == pytest.approx(scores)
    iqm = stats.trim_mean([run["absolute_metrics"]["score"][0] for run in runs.values()], 0.25)
    assert f"mine & 800 & {iqm:.3f} [" in Path("out/tables/learning-curves.tex").read_text()
    assert Path("out/figures/learning-curves.pdf").read_bytes().startswith(b"%PDF")


def test_methods_that_cannot_be_judged_are_refused(cli):
    train("a", 0), train("b", 0)
    assert parse_methods(["m=mappo,temperature=1,a"]) == {"m": ["mappo,temperature=1", "a"]}
    assert plan_methods({"m": ["a"]}, None, 1) == (["a"], {"m": [{"runs": ["a"], "world_steps": [6000]}]})
    for texts, budget, checkpoints, words in (
        (["a,b"], None, None, "write NAME=RUN"),
        (["m="], None, None, "at least one run"),
        (["m=a", "m=b"], None, None, "given twice"),
        (["m=a,b"], None, None, "the same model"),
        (["m=a"], 399, None, "is at 400 world-steps"),
        (["m=ppo"], 399, None, "does not say how long"),
        (["m=ppo"], None, 3, "no earlier checkpoint"),
        (["m=a"], None, 0, "1 or more"),
        ([], 399, None, "applies to training runs"),
    ):
        with pytest.raises(InputError, match=words):
            plan_methods(parse_methods(texts), budget, checkpoints)


def test_a_name_stays_text_in_latex(tmp_path):
    write_table(tmp_path, "t", Part(header=["a", "b"], rows=[[r"[x]_\y&%", ("-0.1", "[-0.2, 0.3]")]]))
    row = r"{}[x]\_\textbackslash{}y\&\% & $-$0.1 [$-$0.2, 0.3] \\"
    assert row in (tmp_path / "tables/t.tex").read_text().splitlines()


@pytest.mark.slow
@pytest.mark.parametrize("method", ["ppo", "mappo"])
def test_a_real_training_says_its_world_steps(cli, method):
    """Two worlds of two UAVs make 12 decisions of 3 steps each in a rollout, and there are two rollouts."""
    pytest.importorskip("torch")
    settings = ["duration_s=100", "action.repeat=3", f"{method}.agents=4", f"{method}.rollout_steps=12"]
    options = [word for setting in settings for word in ("--set", setting)]
    cli(
        "train",
        "--scenario",
        "tiny",
        "--method",
        method,
        *options,
        "--steps",
        96,
        "--threads",
        1,
        "--out",
        "a",
    )
    assert [point["world_steps"] for point in plan_methods({"m": ["a"]}, None, None)[1]["m"]] == [[72], [144]]


def test_the_runs_of_a_built_in_method_are_pooled_too():
    tasks = list(V2.tasks.values())[:2]
    board = Board(tasks, (), read_references(V2.references))
    assert [one.label for one in board.contenders if "mappo-2" in one.label] == ["mappo-2"]
    (row,) = [row for row in methods_table(board).rows if "mappo-2" in row[0]]
    assert row[0] == "mappo-2" and row[3] == "3"
