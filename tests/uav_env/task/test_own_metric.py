import csv
import json
import pickle

import numpy as np
import pytest
from helpers import ROOT, episode
from uav_env.training.learning.learning_curve import held_out_metrics

import uav_env
from uav_env import InputError, training
from uav_env.task.metrics import METRICS
from uav_env.world.inputs import load_inputs

SHORT = {"duration_s": 200, "step_s": 10}
OUTAGE = f"{ROOT / 'examples/own_metric.py'}:LongestOutageS"


class Total:
    total = 0

    def update(self, step):
        assert step.before.time_s < step.now.time_s
        self.total += self.of(step)

    def value(self, result):
        return self.total


class FlownM(Total):
    def of(self, step):
        return step.flown_m.sum()


class Earned(Total):
    def of(self, step):
        return step.timeliness


class Covered(Total):
    def of(self, step):
        return step.coverage


class Unseen(Total):
    def of(self, step):
        return (step.now.users_seen_s != step.now.time_s).sum()


def twice_created(result):
    return np.int64(2 * result.created)


def nothing(result):
    return None


def flown(metrics, policy="rwp", scenario="tiny", **more):
    return episode(uav_env.parallel_env(scenario, SHORT | {"metrics": metrics} | more), policy).finish()


@pytest.mark.parametrize(
    ("scenario", "policy"), [("tiny", "rwp"), ("tiny", "none"), ("blind", "rwp"), ("battery", "rwp")]
)
def test_the_steps_are_of_the_true_world_and_add_up_to_the_result(scenario, policy):
    more = {"duration_s": 1500, "action.repeat": 4, "dtn.range_m": 400}
    result = flown([FlownM, Earned, Covered, Unseen], policy, scenario, **more)
    assert result.flown_m == pytest.approx(1000 * result.distance_km)
    assert result.earned == pytest.approx(result.timeliness * result.created) and result.earned > 0
    assert (result.covered / 150, result.unseen) == (pytest.approx(result.coverage), 0)
    assert result.metrics().items() > flown([], policy, scenario, **more).metrics().items()


def test_a_metric_is_an_attribute_and_a_plain_number():
    result = flown([twice_created, nothing, OUTAGE], "none")
    own = {"twice_created": 2 * result.created, "nothing": None, "longest_outage_s": 200}
    assert json.loads(json.dumps(result.metrics())) == {name: getattr(result, name) for name in METRICS} | own
    assert pickle.loads(pickle.dumps(result)).longest_outage_s == 200
    assert result in {result} and not hasattr(result, "other")


def test_a_batch_reports_the_metrics_of_the_episode_that_ended():
    batch = uav_env.SwarmBatch(2, "tiny", SHORT | {"metrics": [Covered], "action.repeat": 10}, stagger=True)
    batch.reset(0)
    ended = batch.step(np.zeros((2, batch.num_agents, 2)))[4]["final_result"][1]
    assert ended.covered == pytest.approx(20 * ended.coverage)
    assert batch.result(1).covered == 0


@pytest.mark.parametrize("name", ["score", "seed", "error", "messages", "metrics"])
def test_a_name_that_is_taken_is_refused(name):
    with pytest.raises(InputError, match=f"'{name}'.*rename"):
        flown([type(name.title(), (Total,), {})])


@pytest.mark.parametrize(
    ("value", "found"), [(np.nan, "NaN"), (np.inf, "inf"), (np.ones(2), r"shape \(2,\)"), ("=1", "'=1'")]
)
def test_a_value_that_is_no_number_is_refused(value, found):
    def odd(result):
        return value

    with pytest.raises(InputError, match=f"metric odd returned {found}; return one finite number, or None"):
        flown([odd])


def test_faulty_hooks_are_named():
    with pytest.raises(InputError, match=r"metric Empty lacks .* value\(self, result\)"):
        flown([type("Empty", (), {})])
    with pytest.raises(InputError, match=r"Total.update failed.*AttributeError"):
        flown([Total])


def test_run_prints_it(cli):
    command = ("run", "--scenario", "tiny", "--policy", "none", "--set", "duration_s=200")
    assert json.loads(cli(*command, "--set", f"metrics={OUTAGE}", "--json"))["longest_outage_s"] == 200
    assert "longest_outage_s" in cli(*command, "--set", f"metrics={OUTAGE}")


def test_evaluate_prints_and_reports_it(cli, tmp_path):
    printed = cli(
        *("evaluate", "--scenario", "tiny", "--policy", "none", "--policy", "idle", "--episodes", 2),
        *("--set", "duration_s=200", "--set", f"metrics={OUTAGE}", "--jobs", 1, "--out", "out"),
    )
    assert "longest_outage_s" in printed
    assert (tmp_path / "out/report.html").read_text().count("<th>longest_outage_s</th>") == 2


def test_the_columns_of_a_sweep_are_all_that_any_episode_has(tmp_path):
    def step_s(result):
        return 0.001

    out = tmp_path / "out"
    sweep = {"metrics": [twice_created, [OUTAGE, step_s]], "step_s": [10]}
    results = training.evaluate(
        "none", scenarios="tiny", overrides={"duration_s": 200}, sweep=sweep, episodes=1, jobs=1, out=out
    )
    with (out / "episodes.csv").open() as file:
        first, second = csv.DictReader(file)
    assert list(first)[-4:] == ["twice_created", "longest_outage_s", "metric.step_s", "error"]
    assert (first["twice_created"], first["longest_outage_s"]) == (str(2 * int(first["created"])), "")
    assert (second["twice_created"], second["step_s"], second["metric.step_s"]) == ("", "10", "0.001")
    assert [row["longest_outage_s"] for row in results.rows()] == [None, 200]
    assert "<td>0.001" in (out / "report.html").read_text()


def test_trainings_evaluations_have_it():
    inputs = load_inputs("tiny", {"duration_s": 12_100, "step_s": 10, "metrics": [OUTAGE, nothing]})
    found = held_out_metrics([inputs], uav_env.policies.make("none"))
    assert found["longest_outage_s"] == 12_100 and "nothing" not in found
