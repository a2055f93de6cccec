import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from uav_env.training.evaluation import curves, workers
from uav_env.training.evaluation.summary import Summary
from uav_env.training.sizing import search
from uav_env.training.sizing.answer import Answer
from uav_env.training.sizing.needs import Need, doubts_about
from uav_env.training.sizing.size import stored_values

import uav_env
from uav_env import training

STORED = Path(__file__).parents[1] / "fixtures" / "format_1" / "sizing"
SHORT = (
    "size",
    "--scenario",
    "tiny",
    "--set",
    "duration_s=100",
    "--policy",
    "idle",
    "--episodes",
    3,
    "--jobs",
    1,
)
OWN = """
import numpy as np

class Fleet:
    def reset(self, scenario, seed):
        self.uavs, self.seed = scenario.uavs.count, seed
    def value(self, result):
        return self.uavs

class Dip(Fleet):
    def value(self, result):
        return float(self.uavs not in (1, 2, 3, 5))

class Patchy(Fleet):
    def value(self, result):
        return 0.1 if self.seed < self.uavs else None

class Noisy(Fleet):
    def value(self, result):
        return self.seed

class Fragile:
    def __init__(self, share=0.0):
        self.share = share
    def reset(self, scenario, seed):
        if (scenario.uavs.count, seed) == (2, 1):
            raise KeyError("<b>")
    def act(self, observations, view):
        return np.full((len(observations), 2), self.share)
"""


@pytest.fixture(autouse=True)
def own_file(cli):
    Path("own.py").write_text(OWN)


@pytest.fixture
def no_chart(monkeypatch):
    """Drawing takes longer than the episodes."""
    monkeypatch.setattr("uav_env.training.evaluation.plots.png_bytes", lambda figure: b"")


@pytest.fixture
def flown(monkeypatch):
    """The number of UAVs and the seed of each episode that is flown."""
    episodes, run_job = [], workers.run_job

    def counted(job):
        episodes.append((job.inputs.scenario.uavs.count, job.seed))
        return run_job(job)

    monkeypatch.setattr(workers, "run_job", counted)
    return episodes


def ask(cli, vary, *needs, metric="Fleet", more=(), out="out"):
    options = ("--set", f"metrics=own.py:{metric}", "--json", "--out", out, *more)
    return json.loads(cli(*SHORT, "--vary", vary, "--need", *needs, *options))


def searched(values, misses_at):
    misses = {}
    while (value := search.next_value(values, misses)) is not None:
        misses[value] = misses_at(value)
    return misses


def test_the_search_finds_what_trying_every_value_finds_if_each_need_rises_or_falls():
    values = list(range(1, 41))
    for least in range(43):
        for most in range(43):
            misses = searched(values, lambda at: [max(0, least - at), max(0, at - most)])  # noqa: B023
            best = min((at for at in values if least <= at <= most), default=None)
            assert search.smallest(misses) == best
            assert len(misses) <= (11 if best else 18)
            assert best is None or {best - 2, best - 1, best + 1} & set(values) <= set(misses)


def test_the_search_finds_a_need_that_is_met_only_at_a_peak():
    for peak in range(2, 40):
        assert search.smallest(searched(range(1, 41), lambda at: [abs(at - peak)])) == peak  # noqa: B023


def test_the_two_values_below_an_answer_miss_whatever_the_needs_do():
    for met in np.random.default_rng(0).random((200, 30)) < 0.6:
        misses = searched(range(30), lambda at: [float(not met[at])])  # noqa: B023
        if (best := search.smallest(misses)) is not None:
            assert met[best]
            assert not met[max(0, best - 2) : best].any()


def test_steps_are_round_and_values_have_one_spelling():
    ranges = [(1, 200, True), (50, 800, False), (0, 1, False), (10**6, 10**8, True)]
    assert [search.default_step(*one) for one in ranges] == [1, 10, 0.02, 10**6]
    assert str(search.grid(0.75, 1.25, 0.1)) == "[0.75, 0.8, 0.9, 1, 1.1, 1.2, 1.25]"


def test_the_answer_goes_by_the_cautious_end_of_the_same_seeds_intervals(cli):
    def interval(range_m):
        env = uav_env.parallel_env("tiny", {"duration_s": 100, "cell.range_m": range_m})
        shares = [uav_env.run_episode(env, uav_env.policies.make("idle"), seed).coverage for seed in range(3)]
        half = stats.t.ppf(0.975, 2) * stats.sem(shares)
        return np.mean(shares), max(0, np.mean(shares) - half), min(1, np.mean(shares) + half)

    answer = ask(cli, "cell.range_m=200..3000", "coverage>=0.5", more=("--step", 200))
    expected = {value: interval(value) for value in range(200, 3001, 200)}
    assert answer["smallest"] == min(value for value in expected if expected[value][1] >= 0.5)
    assert answer["smallest"] > min(value for value in expected if expected[value][0] >= 0.5)
    assert len(answer["tried"]) < len(expected)
    for one in answer["tried"]:
        assert [one["needs"][0][key] for key in ("mean", "low", "high")] == pytest.approx(
            expected[one["value"]]
        )
    assert answer == json.loads(Path("out/answer.json").read_text())
    page = Path("out/report.html").read_text()
    assert f"meets coverage&gt;=0.5 is {answer['smallest']}." in page
    assert "data:image/png;base64,iVBOR" in page


@pytest.mark.usefixtures("no_chart")
class TestAnswers:
    @pytest.mark.slow
    def test_workers_give_the_same_answer(self, cli):
        question = (cli, "uavs.count=1..3", "fleet>=2", "coverage>=0")
        assert ask(*question, more=("--jobs", 2), out="two") == ask(*question)

    def test_a_fleets_count_with_a_nested_need_and_the_table(self, cli):
        fleets = ("--set", "fleets.cells.count=1", "--set", "metrics=own.py:Fleet", "--out", "out")
        needs = ("--need", "fleet >= 3", "--need", "by_traffic.messages.created>=1")
        printed = cli(*SHORT, *fleets, "--vary", "fleets.spare.count=0..4", *needs)
        assert "in steps of 1, that meets fleet>=3 and by_traffic.messages.created>=1 is 2." in printed

    def test_if_none_will_do_it_says_which_need_fails_and_how_closely(self, cli):
        answer = ask(cli, "uavs.count=1..3", "fleet>=5", "distance_km<=0")
        assert answer["smallest"] is None
        assert [(one["need"], one["value"], one["missed_by"]) for one in answer["unmet"]] == [
            ("fleet>=5", 3, 2)
        ]
        assert "fleet>=5 is missed by 2" in answer["sentence"]
        assert "never all at once" in ask(cli, "uavs.count=1..3", "fleet>=3", "fleet<=2")["sentence"]

    def test_a_mean_that_meets_the_need_is_not_enough(self, cli):
        answer = ask(cli, "uavs.count=1..2", "noisy<=2", metric="Noisy")
        assert answer["smallest"] is None
        assert "more episodes may settle it" in answer["sentence"]
        assert "made no difference" in answer["warnings"][0]

    def test_a_need_that_is_not_monotone_is_named(self, cli):
        answer = ask(cli, "uavs.count=1..9", "dip>=1", metric="Dip")
        assert answer["smallest"] == 4  # halving alone ends at 6
        assert "missed at 1, met at 4, missed at 5, met at 6" in answer["warnings"][0]

    def test_episodes_without_a_value(self, cli):
        answer = ask(cli, "uavs.count=1..3", "patchy<=0.1", metric="Patchy")
        assert answer["smallest"] == 2  # one episode gives no interval
        assert "only 2 of 3 episodes" in answer["warnings"][0]

    def test_a_value_with_a_failed_episode_meets_no_need(self, cli):
        options = ("--policy", "own.py:Fragile", "--set", "metrics=own.py:Fleet", "--out", "out")
        error = cli(*SHORT, *options, "--vary", "uavs.count=1..3", "--need", "fleet>=2", status=1)
        assert "At uavs.count=2, 1 of 3 episodes failed" in error
        assert json.loads(Path("out/answer.json").read_text())["smallest"] == 3
        assert "<b>" not in Path("out/report.html").read_text()

    def test_a_value_inside_the_range_that_cannot_be_loaded(self, cli):
        question = ("--vary", "step_s=1..2", "--step", 0.25, "--need", "created>=99", "--out", "out")
        error = cli(*SHORT, *question, status=2)
        assert "cannot try step_s=1.25" in error
        assert "choose a step" in error
        assert stored_values(Path("out")) == [1, 1.5, 2]

    def test_an_option_of_a_policy(self, cli):
        more = ("--policy", "own.py:Fragile", "--set", "uavs.count=1", "--step", 0.25)
        answer = ask(cli, "share=0.0..1.0", "distance_km>=0.001", more=more)
        assert answer["smallest"] == 0.25

    def test_no_episode_is_flown_twice_and_no_answer_is_lost(self, cli, flown):
        first = ask(cli, "uavs.count=1..4", "fleet>=3")
        shutil.rmtree("out/values/2")
        flown.clear()
        assert ask(cli, "uavs.count=1..4", "fleet>=3") == first
        assert flown == [(2, 0), (2, 1), (2, 2)]
        flown.clear()
        assert ask(cli, "uavs.count=2..6", "fleet>=5")["smallest"] == 5
        assert {count for count, _ in flown} == {5, 6}
        assert json.loads(Path("out/answer-1.json").read_text()) == first
        assert sorted(path.name for path in Path("out").glob("report*")) == ["report-1.html", "report.html"]

    def test_a_folder_of_other_episodes_is_refused(self, cli, flown):
        question = (*SHORT, "--need", "coverage>=0", "--out", "out")
        cli(*question, "--vary", "uavs.count=1..1")
        for change in (("--set", "cell.range_m=9"), ("--episodes", 4), ("--policy", "rwp")):
            assert "out was made with other" in cli(*question, "--vary", "uavs.count=5..6", *change, status=2)
        assert "uavs.count there" in cli(*question, "--vary", "cell.range_m=5..6", status=2)
        assert "another command" in cli("evaluate", *SHORT[1:], "--out", "out", status=2)
        assert "holds other files" in cli(*question, "--vary", "uavs.count=1..1", "--out", ".", status=2)
        assert len(flown) == 3


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--need", "covrage>=0.9"), "did you mean 'coverage'"),
        (("--need", "by_traffic.mesages.p_deliver>=0.9"), "did you mean 'by_traffic.messages.p_deliver'"),
        (("--need", "flet>=1", "--set", "metrics=own.py:Fleet"), "did you mean 'fleet'"),
        (("--need", "energy_kwh<=1"), "energy_kwh has no value"),
        (("--need", "coverage"), "with quotes"),
        (("--need", "coverage>=nan"), "is not a need"),
        (("--episodes", 1), "at least 2"),
        (("--step", 0.5), "whole number above 0"),
        (("--vary", "uavs.count=1-4"), "is not a range"),
        (("--vary", "uavs.count=4..1"), "the lower one first"),
        (("--vary", "uavs.count=1..inf"), "two numbers"),
        (("--vary", "uavs.count=-1..4"), "uavs.count is -1"),
        (("--vary", "uavs.count=1.5..4"), "uavs.count is 1.5"),
        (("--vary", "uavs.cont=1..4"), "did you mean 'uavs.count'"),
        (("--vary", "dtn.spray_and_wait.copies=2..4"), "has no effect"),
        (("--vary", "cell.range_m=1..400", "--step", 1e-9), "a larger step"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(cli, arguments, words):
    vary = () if "--vary" in arguments else ("--vary", "uavs.count=1..4")
    assert words in cli(*SHORT, *vary, "--need", "score>=0", *arguments, "--out", "out", status=2)
    assert not Path("out").exists()


def test_late_messages_are_warned_of_where_they_count():
    def doubts(need, **overrides):
        return list(doubts_about(Need.parse(need), uav_env.load_scenario("relief", overrides)))

    safe_s = int(uav_env.load_scenario("relief").end_s) - 3600
    (warning,) = doubts("by_traffic.help.p_deliver>=0.95")
    assert f"set traffic.help.end_s={safe_s}." in warning
    assert doubts("by_traffic.help.p_deliver>=0.95", **{"traffic.help.end_s": safe_s}) == []
    assert [
        len(doubts(f"{name}>=0.9")) for name in ("coverage", "by_group.crews.p_deliver", "p_deliver")
    ] == [0, 1, 3]
    assert "write 90% as 0.9" in doubts("coverage>=90")[0]


def test_the_stored_folder_opens_but_is_not_mixed_with_new_episodes(cli):
    stored = json.loads((STORED / "answer.json").read_text())
    question = [stored[key] for key in ("setting", "low", "high", "step")]
    answer = Answer(*question, [Need.parse(need) for need in stored["needs"]])
    for value in stored_values(STORED):
        answer.add(value, training.Results(STORED / "values" / str(value)))
    assert answer.smallest == stored["smallest"] == 200
    assert answer.as_dict().keys() >= stored.keys()
    shutil.copytree(STORED, "out")
    error = cli(*SHORT, "--vary", "duration_s=100..200", "--need", "created>=15", "--out", "out", status=2)
    assert "was made with" in error


def test_a_numeric_sweep_gets_curves_of_the_tables_means(cli, monkeypatch, no_chart):
    sweeps = ("--sweep", "uavs.count=10,2", "--sweep", "rotation_s=100,300", "--sweep", "cell.qos=snr")
    cli("evaluate", *SHORT[1:], "--policy", "tsp", *sweeps, "--out", "out")
    page = Path("out/report.html").read_text()
    assert [f"Against {key}" in page for key in ("uavs.count", "rotation_s", "cell.qos")] == [
        True,
        True,
        False,
    ]
    figures = []
    monkeypatch.setattr(curves.plots, "png_bytes", lambda figure: figures.append(figure) or b"")
    curves.sweep_curves(Summary(training.Results("out")))
    lines = {bars.get_label().strip(): bars.lines[0].get_xydata() for bars in figures[0].axes[1].containers}
    with Path("out/episodes.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["rotation_s"] == "300"]
    means = [
        [at, np.mean([float(row["coverage"]) for row in rows if row["uavs.count"] == str(at)])]
        for at in (2, 10)
    ]
    assert len(lines) == 3
    assert lines["tsp,rotation_s=300, cell.qos=snr"] == pytest.approx(np.array(means))
