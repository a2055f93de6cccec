"""The suite stays frozen, and the shipped rows and the manual stay true to it."""

import re
from dataclasses import replace
from itertools import cycle

import pytest
from helpers import ROOT
from uav_env.policies.registry import BUILT_IN
from uav_env.training.benchmark.board import Board
from uav_env.training.benchmark.digest import episodes_digest
from uav_env.training.benchmark.manual import manual_tables, room_on
from uav_env.training.benchmark.references import LATER_RUNS, compute_entry, read_references, reproduces
from uav_env.training.benchmark.suites import V1, V2
from uav_env.training.benchmark.tasks import EPISODES, TASKS
from uav_env.training.cli.options import overrides

import uav_env
from uav_env.config.seeds import BENCHMARK_SEEDS
from uav_env.envs import linked
from uav_env.parts.settings import flatten

ROWS = {(entry.policy, entry.task): entry for entry in read_references()}
ROWS_V2 = {(entry.policy, entry.task): entry for entry in read_references(V2.references)}
EVERY_TASK = [task for suite in (V2, V1) for task in suite.tasks.values()]
# The long tasks go to cheap policies. Any other policy is checked on the shortest task.
SAMPLE = {
    "none": ["paper-rwp", "paper-slaw", "paper-smooth", "maxprop"],
    "idle": ["triple-swarm", "half-swarm"],
    "rwp": ["battery"],
    "circular": ["blind"],
    "kmeans": ["own-knowledge"],
    "oldest-first": ["relief"],
    "binary": ["half-swarm", "town"],
}
# This flight hangs on last bits. Under another maths library its score moves, by up to 0.008 in our trials.
# So it is held to a margin, while other rows hold its policy and its task to every digit.
MARGINS = {("binary", "half-swarm"): 0.02}


@pytest.mark.parametrize("task", EVERY_TASK, ids=lambda task: f"{task.suite}-{task.name}")
def test_a_task_has_the_episodes_that_its_digest_pins(task):
    assert episodes_digest(task) == task.digest


def test_the_digest_notices_seeds_and_defaults():
    task = TASKS["half-swarm"]
    assert episodes_digest(replace(task, seeds=range(EPISODES))) != task.digest

    class WithOtherDefaults(type(task)):
        def inputs(self):
            return replace(task, settings=task.settings | {"users.slaw.speed_m_s": 1.01}).inputs()

    assert episodes_digest(WithOtherDefaults(**vars(task))) != task.digest


def test_no_two_tasks_share_a_seed():
    seeds = {seed for task in EVERY_TASK for seed in task.seeds}
    assert len(seeds) == len(EVERY_TASK) * EPISODES >= 100 and seeds <= set(BENCHMARK_SEEDS)


@pytest.mark.parametrize(
    "method", ["--set ppo.agents=8 --set ppo.rollout_steps=12", "--method mappo --set mappo.agents=4"]
)
def test_training_never_draws_the_suites_seeds(cli, monkeypatch, method):
    pytest.importorskip("torch")
    drawn, create = [], linked.create_world

    def noting(inputs, seed, *rest):
        drawn.append(seed)
        return create(inputs, seed, *rest)

    monkeypatch.setattr(linked, "create_world", noting)
    small = ["--scenario", "tiny", "--set", "duration_s=100", "--steps", 1, "--threads", 1]
    cli("train", *small, *method.split(), "--seed", BENCHMARK_SEEDS.start, "--out", "out")
    assert len(set(drawn)) > 10 and not any(seed in BENCHMARK_SEEDS for seed in drawn)


@pytest.mark.parametrize(
    ("policy", "task"), [(one, task) for one, task in ROWS if task in SAMPLE.get(one, ["town"])]
)
def test_a_shipped_row_comes_out_again(policy, task):
    row, episode = ROWS[policy, task], len(policy) % EPISODES
    if margin := MARGINS.get((policy, task)):
        again = compute_entry(policy, TASKS[task], slice(episode, episode + 1))
        assert again.metrics["score"] == pytest.approx([row.metrics["score"][episode]], abs=margin)
    else:
        assert reproduces(row, episode), "run benchmarks/references.py --check"


@pytest.mark.parametrize(
    ("policy", "task"),
    [
        ("rwp", "villages"),
        ("idle", "flood"),
        *(pytest.param(*pair, marks=pytest.mark.slow) for pair in zip(BUILT_IN, cycle(V2.tasks))),
    ],
)
def test_a_shipped_row_of_the_second_suite_comes_out_again(policy, task):
    assert reproduces(ROWS_V2[policy, task], suite=V2), "run benchmarks/references.py --suite v2 --check"


def test_each_task_of_the_second_suite_earns_its_place():
    board = Board(list(V2.tasks.values()), (), ROWS_V2.values())
    for task in board.tasks:
        _, score, *leads = room_on(board, task)
        assert score < 0.92 and min(leads) >= 0.08, task.name


def test_a_stale_row_is_noticed():
    row = ROWS["none", "town"]
    assert reproduces(row)
    assert not reproduces(
        replace(row, metrics=row.metrics | {"score": [x + 1e-5 for x in row.metrics["score"]]})
    )


def test_the_rows_of_other_weights_are_noticed():
    row = ROWS["ppo", "town"]
    assert row.weights and not reproduces(replace(row, weights="retrained"))


@pytest.mark.parametrize("suite", [V1, V2], ids=["v1", "v2"])
def test_the_manuals_tables_come_from_the_rows(suite):
    for page, table in manual_tables(
        Board(list(suite.tasks.values()), (), read_references(suite.references))
    ):
        assert f"\n{table}\n\n" in (ROOT / page).read_text("utf-8"), "run benchmarks/references.py --tables"


def meaning(scenario):
    """The settings, with what the groups, fleets and kinds of traffic inherit filled in."""
    plain = flatten(scenario.model_dump(exclude={"groups", "fleets", "traffic"}))
    return plain, scenario.user_groups, scenario.uav_fleets, scenario.traffic_kinds


def test_the_manual_says_how_to_make_each_task():
    page = (ROOT / "docs/benchmark.md").read_text("utf-8")
    rows = re.findall(r"^\| `([\w-]+)` \|[^|]*\| `([\w-]+)` \|([^|]*)\| (\d+) \|$", page, re.M)
    assert [row[0] for row in rows] == [task.name for task in EVERY_TASK]
    for task, (name, scenario, settings, seed) in zip(EVERY_TASK, rows):
        made = uav_env.load_scenario(scenario, overrides(settings.replace("`", "").split()) | {"name": name})
        assert meaning(made) == meaning(task.inputs().scenario), name
        assert int(seed) == task.seeds[0]


def test_every_built_in_policy_has_rows_on_every_task():
    assert set(ROWS) == {(name, task) for name in BUILT_IN for task in TASKS}, "run benchmarks/references.py"
    assert set(ROWS_V2) == {(name, task) for name in (*BUILT_IN, *LATER_RUNS) for task in V2.tasks}, (
        "and with --suite v2"
    )
