"""Sweeps over settings that nothing reads."""

import pytest
from uav_env.training.evaluation.experiment import Experiment

from uav_env import InputError
from uav_env.errors import UnreadSettingWarning

pytestmark = pytest.mark.filterwarnings("error::uav_env.errors.UnreadSettingWarning")
COPIES = "dtn.spray_and_wait.copies"
ROUTERS = {"dtn.router": ["epidemic", "spray-and-wait"]}


class SeesEntities:
    env_settings = {"observation.kind": "entities"}

    def act(self, observations, view):
        raise NotImplementedError


def planned(sweep, scenarios=("tiny",), policies=("idle",), overrides=None):
    return len(Experiment(policies, scenarios, [], overrides, sweep, 1, 0))


@pytest.mark.parametrize(
    ("scenario", "key", "instead"),
    [
        ("relief", "uavs.mean_failure_s", "fleets.cells.mean_failure_s"),
        ("relief", "dtn.message_interval_s", "traffic.help.interval_s"),
        ("tiny", COPIES, "set dtn.router to spray-and-wait"),
        ("tiny", "observation.nearest_users", "set observation.kind to entities"),
    ],
)
def test_a_sweep_that_nothing_reads_is_refused(cli, tmp_path, scenario, key, instead):
    run = ("evaluate", "--policy", "idle", "--scenario", scenario, "--out", "out")
    assert instead in cli(*run, "--sweep", f"{key}=50,60", status=2)
    assert not (tmp_path / "out").exists()


def test_one_combination_that_reads_a_setting_is_enough():
    assert planned(ROUTERS | {COPIES: [2, 4]}) == 4
    assert planned(ROUTERS, overrides={COPIES: 4}) == 2
    assert planned({"observation.nearest_users": [2, 4]}, policies=["idle", SeesEntities]) == 4
    assert planned({"action.repeat": [1, 2]}, policies=["mappo", "idle"]) == 4


def test_a_sweep_that_every_policy_overrides_is_refused():
    with pytest.raises(InputError, match=r"flies with its own action.repeat"):
        planned({"action.repeat": [1, 2]}, policies=["mappo"])


def test_a_scenario_that_reads_none_of_it_is_warned_of():
    with pytest.warns(UnreadSettingWarning, match="on relief, dtn.message_interval_s has no effect"):
        planned({"dtn.message_interval_s": [50, 60]}, ["tiny", "relief"])
    with pytest.warns(UnreadSettingWarning, match=f"^{COPIES} has no effect"):
        planned({"uavs.count": [1, 2]}, overrides={COPIES: 4})
