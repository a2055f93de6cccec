"""The benchmark's command, statistics and files."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from uav_env.training.benchmark import manual, report, tables
from uav_env.training.benchmark.board import Board
from uav_env.training.benchmark.marl_eval import write_marl_eval
from uav_env.training.benchmark.references import KEPT, Entry, add_references, read_references
from uav_env.training.benchmark.suites import V2
from uav_env.training.benchmark.tasks import EPISODES, TASKS
from uav_env.training.evaluation.statistics import (
    bootstrap,
    interquartile_mean,
    share_won,
    stratified_resamples,
)

from uav_env import InputError
from uav_env.training import Results

MINE = """
import numpy as np
import uav_env

class Still:
    centralised = False
    env_settings = {"action.repeat": 90}
    def reset(self, scenario, seed):
        assert scenario.action.repeat == 90
    def act(self, observations, view):
        return np.zeros((len(observations), 2))

class Declines(Still):
    def reset(self, scenario, seed):
        raise uav_env.InputError("<b>no zones</b>, please")

class Crashes(Still):
    def act(self, observations, view):
        return 1 / 0
"""
TOWN, RELIEF, OWN = TASKS["town"], TASKS["relief"], TASKS["own-knowledge"]
SPREAD = np.linspace(0, 0.09, EPISODES)


def entry(policy, task, level, centralised=True, failed=0):
    scores = [None] * failed + (level + SPREAD)[failed:].tolist()
    error = "ValueError: no" if failed else None
    return Entry(policy, task.name, task.digest, centralised, False, dict.fromkeys(KEPT, scores), error)


def ranks(order):
    return [(rank, one.label) for rank, one in order]


def test_a_newcomers_policies_are_set_beside_the_references_and_a_stopped_run_goes_on(cli, monkeypatch):
    Path("mine.py").write_text(MINE)
    command = ["benchmark", "--policy", "mine.py:Still", "mine.py:Declines", "--task", "town", "--out", "out"]
    shown = cli(*command, "--jobs", 1)
    with open("out/episodes.csv") as table:
        rows = [row for row in csv.DictReader(table) if not row["error"]]
    assert [(row["scenario"], int(row["seed"])) for row in rows] == [("town", seed) for seed in TOWN.seeds]
    idle = next(one for one in read_references() if (one.policy, one.task) == ("idle", "town"))
    assert [float(row["score"]) for row in rows] == pytest.approx(idle.metrics["score"], abs=1e-6)
    assert "0.000 [0.000, 0.000]" in next(line for line in shown.splitlines() if line.startswith("idle "))
    assert "mine.py:Declines cannot fly town" in shown
    page = Path("out/report.html").read_text("utf-8")
    assert page.count("<img") == 2 and "&lt;b&gt;no zones" in page and "<b>" not in page

    whole, journal = Path("out/episodes.csv").read_text(), Path("out/journal.jsonl")
    journal.write_bytes(b"\n".join(journal.read_bytes().split(b"\n")[:-1])[:-20])
    monkeypatch.setattr(report, "write_report", lambda *_: None)
    assert cli(*command, "--jobs", 1) == shown and Path("out/episodes.csv").read_text() == whole
    assert sum('"metrics"' in line for line in journal.read_text().splitlines()) == EPISODES + 1

    results = Results("out")
    assert not report.warnings_of(results)
    results.manifest["benchmark"]["digests"]["town"] = "0"
    assert "the episodes of town differ" in report.warnings_of(results)[0]


def test_a_crash_is_shown_and_gives_status_1(cli):
    Path("mine.py").write_text(MINE)
    command = [
        "benchmark",
        "--policy",
        "mine.py:Crashes",
        "--task",
        "half-swarm",
        "--jobs",
        1,
        "--out",
        "out",
    ]
    assert "10 episodes failed" in cli(*command, status=1)
    assert "another command" in cli("evaluate", "--policy", "idle", "--out", "out", status=2)
    assert "return 1 / 0" in Path("out/report.html").read_text("utf-8")


def test_an_unknown_task_is_refused_before_anything_is_written(cli):
    assert "town" in cli("benchmark", "--policy", "idle", "--task", "twon", "--out", "out", status=2)
    assert "--suite uav-env-v2" in cli(
        "benchmark", "--policy", "idle", "--task", "flood", "--out", "out", status=2
    )
    assert "v2" in cli("benchmark", "--policy", "idle", "--suite", "v3", "--out", "out", status=2)
    assert not Path("out").exists()


def test_the_second_suite_flies_a_copy_in_each_uav_and_counts_a_policy_as_one_run(cli, monkeypatch):
    Path("mine.py").write_text(MINE.replace("== 90", "== 90 and seed not in range(900_000, 901_000)"))
    monkeypatch.setattr(report, "write_report", lambda *_: None)
    cli(
        "benchmark",
        "--suite",
        "v2",
        "--policy",
        "mine.py:Still",
        "--task",
        "villages",
        "--jobs",
        1,
        "--out",
        "out",
    )
    stored = json.loads(Path("out/marl_eval.json").read_text())["uav-env-v2"]["villages"]
    (mine,), (idle,) = stored["mine.py:Still"].values(), stored["idle"].values()
    assert mine["step_1"]["score"] == pytest.approx(idle["step_1"]["score"], abs=1e-6)


def test_the_interquartile_mean_is_scipys():
    for shape in ((10, 10), (3, 10), (1, 10)):
        scores = np.random.default_rng(0).random(shape)
        assert interquartile_mean(scores) == pytest.approx(stats.trim_mean(scores, 0.25, axis=None))


def test_resamples_stay_within_their_task_and_are_paired():
    scores = np.arange(30.0).reshape(3, 10)
    assert (stratified_resamples(scores) // 10 == np.arange(3)[:, None]).all()
    lead = bootstrap(lambda one, two: interquartile_mean(one) - interquartile_mean(two), scores + 1, scores)
    assert lead == pytest.approx((1, 1, 1))


@pytest.mark.slow
def test_the_interval_of_the_interquartile_mean_mostly_holds_the_truth():
    rng, levels = np.random.default_rng(0), np.linspace(0.45, 0.55, 10)[:, None]
    found = [bootstrap(interquartile_mean, rng.normal(levels, 0.03, (10, 10))) for _ in range(100)]
    assert 88 <= sum(one.low < 0.5 < one.high for one in found) < 100


def test_under_own_knowledge_those_that_see_everything_are_not_ranked(tmp_path):
    rows = [entry("seer", task, 0.8) for task in (TOWN, OWN)]
    rows += [entry("lone", TOWN, 0.5, False), entry("lone", OWN, 0.1, False)]
    board = Board([OWN, TOWN], rows[2:], rows[:2])
    assert ranks(board.on(OWN)) == [(1, "lone"), (None, "seer")]
    assert [row[:3] for row in tables.task_table(board, OWN).rows] == [
        ["lone (yours)", "1", "own observation"],
        ["seer", "not ranked", "whole world"],
    ]
    assert ranks(board.overall()) == [(1, "seer"), (2, "lone")]
    assert board.iqm[board.yours[0]].value == pytest.approx(0.545)
    write_marl_eval(tmp_path, board)
    stored = json.loads((tmp_path / "marl_eval.json").read_text())
    assert list(stored["uav-env-v1-own-knowledge"]["own-knowledge"]) == ["lone"]
    runs = stored["uav-env-v1"]["town"]["seer"].values()
    assert [run["absolute_metrics"]["score"] for run in runs] == [
        [score] for score in rows[0].metrics["score"]
    ]


def test_a_uav_that_reads_its_view_sees_all_that_is_shared_and_is_ranked():
    board = Board(
        [OWN, TOWN], (), [replace(entry("a", task, 0.5, False), reads_view=True) for task in (OWN, TOWN)]
    )
    shown = [tables.task_table(board, task).rows[0][1:3] for task in board.tasks]
    assert shown == [["1", "own knowledge"], ["1", "all that is shared"]]


def test_a_policy_that_fails_has_no_rank_and_its_failures_count_as_0():
    yours = [entry("fussy", TOWN, 0.9), entry("fussy", RELIEF, 0.9, failed=7)]
    board = Board([RELIEF, TOWN], yours, [entry("plain", task, 0.3) for task in (RELIEF, TOWN)])
    assert ranks(board.overall()) == [(1, "plain"), (None, "fussy")]
    assert ranks(board.on(TOWN)) == [(1, "fussy"), (2, "plain")]
    scores = [0] * 7 + [*(0.9 + SPREAD[7:]), *(0.9 + SPREAD)]
    assert board.iqm[board.yours[0]].value == pytest.approx(stats.trim_mean(scores, 0.25))
    assert tables.overall_table(board).rows[1][4] == (f"{np.mean(scores[:10]):.3f}", "(relief)")
    assert "the 7 episodes that failed count as 0" in tables.gaps(board)[1]


def test_a_policy_named_like_a_reference_does_not_hide_it(tmp_path):
    board = Board([TOWN], [entry("a,x=1", TOWN, 0.2)], [entry("a,x=1", TOWN, 0.4)])
    assert [tables.name(one) for _, one in board.on(TOWN)] == ["a,x=1", "a,x=1 (yours)"]
    write_marl_eval(tmp_path, board)
    names = json.loads((tmp_path / "marl_eval.json").read_text())["uav-env-v1"]["town"]
    assert len(names) == 2 and "," not in "".join(names)


def test_agreement_is_1_for_the_overall_order_and_minus_1_for_its_reverse():
    levels = {"a": (0.8, 0.1), "b": (0.5, 0.11), "c": (0.2, 0.12)}
    rows = [entry(name, task, x) for name, both in levels.items() for task, x in zip((TOWN, RELIEF), both)]
    board = Board([RELIEF, TOWN], (), rows)
    assert (board.agreement(TOWN), board.agreement(RELIEF)) == pytest.approx((1, -1))


def test_stored_rows_are_replaced_and_those_of_other_episodes_are_ignored(tmp_path):
    path, new = tmp_path / "rows.jsonl", entry("a", TOWN, 0.2)
    add_references(path, [entry("a", TOWN, 0.1), replace(entry("a", RELIEF, 0.1), digest="old")])
    add_references(path, [new])
    assert read_references(path) == [new]
    path.write_text(path.read_text()[:-9])
    with pytest.raises(InputError, match="damaged"):
        read_references(path)


def test_the_manuals_tables_are_rewritten_in_place(tmp_path):
    (tmp_path / "docs/pictures").mkdir(parents=True)
    (tmp_path / "docs/benchmark.md").write_text("| policy | paper |\n\n| task | best policy |\n")
    (tmp_path / "README.md").write_text("| a | b |\n\n| policy | sees |\n| old |\n\nThe end.\n")
    manual.rewrite(tmp_path, [entry("new", task, 0.5) for task in V2.tasks.values()], V2)
    before, table, after = (tmp_path / "README.md").read_text().split("\n\n")
    assert (before, after) == ("| a | b |", "The end.\n")
    assert table.splitlines()[2:] == [table.splitlines()[-1]] and "| (0.545) |" in table


def test_ten_wins_in_ten_do_not_make_a_win_certain():
    assert share_won(np.ones((1, 10))) == pytest.approx((1, 0.6915, 1), abs=1e-4)
    assert share_won(np.zeros((2, 5))) == pytest.approx((0, 0, 0.3085), abs=1e-4)
