import pytest
from uav_env.training.learning.scenarios import load_for_training

import uav_env
from uav_env import policies


def test_a_training_takes_four_crises_of_each_kind_of_place():
    names = [one.scenario.name for one in load_for_training(["crises"], {"action.repeat": 3})]
    places = [name.rpartition("-")[2] for name in set(names)]
    assert sorted(places) == sorted(4 * ["scattered", "villages", "valley", "town"])


@pytest.mark.filterwarnings("ignore:.*flies with its own")
@pytest.mark.parametrize("name", ["ppo", "mappo", "mappo-2"])
def test_one_shape_for_all_scenarios_changes_no_models_flight(name):
    plain, wide = (
        uav_env.run_episode(
            uav_env.parallel_env("tiny", {"duration_s": 300, "observation.all_features": asked}),
            policies.make(name),
        )
        for asked in (False, True)
    )
    assert plain == wide and plain.distance_km > 0
