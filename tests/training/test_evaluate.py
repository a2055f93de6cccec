import csv
import json
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from helpers import COMMAND, slow_except
from scipy import stats
from uav_env.training.evaluation.statistics import estimate, wins
from uav_env.training.evaluation.summary import Summary

import uav_env
from uav_env import policies, training
from uav_env.formats.files import csv_text

OWN = """
import time
import numpy as np

class Drift:
    centralised = False
    def __init__(self, share=0.1):
        self.share = share
    def reset(self, scenario, seed):
        self.seed = seed
    def act(self, observations, view):
        return np.full((len(observations), 2), self.share)

class Slow(Drift):
    def reset(self, scenario, seed):
        time.sleep(0.15)

class Fragile(Drift):
    def act(self, observations, view):
        if self.seed == 1:
            raise KeyError("<script>alert(1)</script>")
        return super().act(observations, view)
"""
TINY = ("evaluate", "--scenario", "tiny", "--episodes", 3, "--jobs", 1)


def table(folder):
    with Path(folder, "episodes.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_rows_are_the_episodes_that_run_gives(cli):
    sweeps = ("--sweep", "uavs.count=2,3", "--sweep", "rotation_s=100,300")
    assert "tsp,rotation_s=300" in cli(*TINY, "--policy", "tsp", "rwp", *sweeps, "--out", "out")
    rows = table("out")
    assert len(rows) == 2 * 3 * 3
    row = next(
        row for row in rows if (row["uavs.count"], row["rotation_s"], row["seed"]) == ("3", "300", "2")
    )
    result = uav_env.run_episode(
        uav_env.parallel_env("tiny", {"uavs.count": 3}), policies.make("tsp", rotation_s=300), 2
    )
    assert {name: row[name] for name in result.metrics()} == {
        name: "" if value is None else str(value) for name, value in result.metrics().items()
    }
    manifest, page = json.loads(Path("out/manifest.json").read_text()), Path("out/report.html").read_text()
    assert [policy["centralised"] for policy in manifest["policies"]] == [True, True, False]
    assert manifest["places"][1]["settings"]["uavs.count"] == 3
    assert all(
        words in page for words in ("probability of improvement", "share of wins", "IQM", "data:image/png")
    )
    assert "http" not in page.split("data:image")[0]


def test_workers_give_the_same_rows_as_one_process(tmp_path):
    (tmp_path / "policies.py").write_text(OWN)
    (tmp_path / "=walk.movements").write_text("0 0 0 900 500 0\n0 400 0\n0 900 900\n")
    for jobs in "12":
        arguments = ["--policy", "binary", "--policy", "policies.py:Drift", "--sweep", "policy.share=0.1,0.2"]
        arguments += ["--users", "=walk.movements", "--episodes", "3", "--jobs", jobs, "--out", jobs]
        subprocess.run([COMMAND, "evaluate", *arguments], cwd=tmp_path, check=True, capture_output=True)
    assert table(tmp_path / "1") == table(tmp_path / "2")
    assert table(tmp_path / "1")[0]["scenario"] == "'=walk.movements"


@pytest.mark.parametrize("stop", slow_except([signal.SIGINT, signal.SIGKILL], signal.SIGKILL))
def test_an_interrupted_run_finishes_with_the_same_table(tmp_path, stop):
    (tmp_path / "own.py").write_text(OWN)
    command = [
        COMMAND,
        "evaluate",
        "--scenario",
        "tiny",
        "--policy",
        "own.py:Slow",
        "--episodes",
        "30",
        "--out",
        "out",
    ]
    run = subprocess.Popen(
        command,
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    journal = tmp_path / "out" / "journal.jsonl"
    while run.poll() is None and not (journal.exists() and journal.read_text().count("\n") > 2):
        time.sleep(0.02)
    run.send_signal(stop)
    errors = run.communicate(timeout=60)[1]  # returns only once the workers have gone too
    assert run.returncode != 0
    assert "Traceback" not in errors or stop == signal.SIGKILL
    assert 2 <= len(table(tmp_path / "out")) < 30
    with journal.open("a") as file:
        file.write('\n{"index": 29, "metr')
    assert (
        "already in"
        in subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    )
    whole = training.evaluate(
        [f"{tmp_path}/own.py:Drift"], scenarios=["tiny"], episodes=30, jobs=1, out=tmp_path / "whole"
    )
    assert [row | {"policy": ""} for row in table(tmp_path / "out")] == [
        row | {"policy": ""} for row in table(whole.folder)
    ]


def test_a_failing_policy_fails_only_its_own_episodes(cli):
    Path("own.py").write_text(OWN)
    assert "own.py:Fragile failed in 1 episodes" in cli(
        *TINY, "--policy", "own.py:Fragile", "idle", "--out", "out", status=1
    )
    assert [bool(row["error"]) for row in table("out")] == [False, False, True, False, False, False]
    page = Path("out/report.html").read_text()
    assert "&lt;script&gt;" in page
    assert "<script>" not in page


def test_other_settings_and_other_files_are_refused(cli):
    Path("walk.movements").write_text("0 0 0 100 50 0\n0 40 0\n")
    run = (*TINY, "--policy", "idle", "--users", "walk.movements", "--out")
    cli(*run, "out")
    before = Path("out/episodes.csv").read_text()
    assert "cell.range_m" in cli(*run, "out", "--set", "cell.range_m=5", status=2)
    Path("walk.movements").write_text("0 0 0 100 50 0\n0 41 0\n")
    assert "sha256" in cli(*run, "out", status=2)
    assert "other files" in cli(*run, ".", status=2)
    assert Path("out/episodes.csv").read_text() == before


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--sweep", "uavs.cuont=1,2"], "uavs.count"),
        (["--sweep", "uavs.count=1,0"], "uavs.count is '0'"),
        (["--sweep", "rotation_s=1,2"], "unknown setting or policy option"),
        (["--policy", "idle"], "twice"),
        (["--reference", "tsp"], "reference"),
        (["--ray", "auto"], "either"),
    ],
)
def test_slips_are_caught_before_anything_is_written(cli, arguments, cause):
    assert cause in cli(*TINY, "--policy", "idle", "--out", "out", *arguments, status=2)
    assert not Path("out").exists()


def test_classes_and_objects_in_python(tmp_path):
    class Still:
        def reset(self, scenario, seed):
            self.steps = 0

        def act(self, observations, view):
            return np.zeros((len(observations), 2))

    results = training.evaluate(
        [Still, "idle", policies.make("tsp", rotation_s=200)],
        scenarios="tiny",
        episodes=8,
        jobs=1,
        out=tmp_path,
    )
    summary = Summary(results)
    group = summary.pooled[0]
    assert summary.labels == ["Still", "idle", "tsp,rotation_s=200.0"]
    assert (results.failures, group.difference(1, 0, "score"), group.improvement(1, 0).value) == (
        0,
        (0, 0, 0),
        0.5,
    )
    scores = np.array([row["score"] for row in results.rows()]).reshape(8, 3)
    assert group.difference(2, 0, "score").value == pytest.approx((scores[:, 2] - scores[:, 0]).mean())


def test_statistics():
    samples = np.random.default_rng(0).normal(5, 2, 400)
    found = estimate(samples)
    np.testing.assert_allclose(
        found[1:], stats.norm.interval(0.95, samples.mean(), stats.sem(samples)), atol=0.02
    )
    assert estimate(np.array([0, 1, 2, 3, 4, 5, 6, 1000.0]), trim=0.25).value == 3.5
    assert estimate(np.array([np.nan, 2])) == (2, None, None)
    assert estimate(np.array([np.nan])) is None
    assert wins(np.array([3, 0, -1, 2])).mean() == 0.625


@pytest.mark.parametrize(
    ("files", "seeds"), slow_except([(1, 5), (1, 10), (5, 1), (5, 3), (5, 10), (15, 5)], (5, 3))
)
def test_intervals_hold_the_truth_95_times_in_100(files, seeds):
    """Each file is run under three scenarios, which share its users and each seed's traffic."""
    rng, trials, held = np.random.default_rng(0), 2000, 0
    numbers = np.tile(np.arange(files), 3)
    for _ in range(trials):
        users = rng.normal(0, 1, (files, 1)) * (files > 1)
        traffic = rng.normal(0, 0.5, seeds) * (seeds > 1)
        shared = users + traffic + rng.normal(0, 0.4, (files, seeds))
        scenarios = np.repeat([-1, 0, 1], files)[:, None]
        found = estimate(shared[numbers] + scenarios + rng.normal(0, 0.2, (3 * files, seeds)), numbers)
        held += found.low <= 0 <= found.high
    assert 0.93 <= held / trials <= 0.97


def test_a_mean_over_some_episodes_says_how_many(cli):
    printed = cli(*TINY, "--episodes", 8, "--policy", "none", "--set", "duration_s=100", "--out", "out")
    count = sum(bool(row["ttd_mean_s"]) for row in table("out"))
    assert 0 < count < 8
    assert f"(n={count})" in printed
    assert f"n={count}</small>" in Path("out/report.html").read_text()


@pytest.mark.slow
def test_copies_of_a_scenario_or_a_file_do_not_narrow_the_interval(tmp_path):
    for name in "abc":
        (tmp_path / name).write_text("0 0 0 900 500 0\n0 400 0\n0 900 900\n")
    copies = [uav_env.load_scenario("tiny", {"name": name}) for name in "abcd"]
    files = {"scenarios": "tiny", "users": [*tmp_path.iterdir()], "overrides": {"trace.format": "bonnmotion"}}
    for name, places in (("scenarios", {"scenarios": copies}), ("files", files)):
        summary = Summary(training.evaluate("rwp", episodes=4, jobs=1, out=tmp_path / name, **places))
        alone = summary.apart[0].mean(0, "coverage")
        assert alone.low < alone.high
        assert summary.pooled[0].mean(0, "coverage") == pytest.approx(alone)


def test_policies_are_not_ranked_on_given_paths(cli):
    Path("paths.movements").write_text("0 0 0 900 500 0\n")
    run = (*TINY, "--set", "uavs.paths=paths.movements", "--out", "out", "--policy", "idle")
    assert "binary has nothing to steer" in cli(*run, "binary", status=2)
    cli(*run)
    assert float(table("out")[0]["distance_km"]) == pytest.approx(0.5)


def test_the_csv_guards_text_and_not_numbers():
    numbers, texts = ["-100", "-1.5e-3", "+2", "-.5", -3], ["-1+2", "=1", "-x", "@a", "+1+cmd|a"]
    assert csv_text(numbers, [texts]).split() == ["-100,-1.5e-3,+2,-.5,-3", "'-1+2,'=1,'-x,'@a,'+1+cmd|a"]


@pytest.mark.slow
def test_reproduce_quickly(cli):
    assert "4,146 ± 310" in cli("reproduce", "--quick", "--jobs", 1, "--out", "out")
    assert len(list(Path("out").glob("*.png"))) == Path("out/report.html").read_text().count("<img") == 5
    with Path("out/table.csv").open() as file:
        row = next(
            row for row in csv.DictReader(file) if (row["policy"], row["metric"]) == ("rwp", "coverage")
        )
    episodes = [float(episode["coverage"]) for episode in table("out/table") if episode["policy"] == "rwp"]
    assert float(row["ours"]) == pytest.approx(np.mean(episodes))
    assert "other settings" in cli("reproduce", "--out", "out", status=2)
