import numpy as np
import pytest
from helpers import ROOT, episode, python
from uav_env.policies.learned.attention import OfferReader, Seen

import uav_env
from uav_env import policies

FOLDER = ROOT / "policies/learned"


def test_each_run_is_a_small_model_of_its_own_seed_on_crises():
    assert max(path.stat().st_size for path in FOLDER.glob("mappo-2*.npz")) < 2_000_000
    about = [policies.make("mappo-2", run=run).model.provenance for run in range(3)]
    assert [(one["mappo-2"]["seed"], one["draws_from_crises"]) for one in about] == [
        (k, True) for k in range(3)
    ]


def test_it_needs_no_torch():
    flight = "u.run_episode(u.parallel_env('tiny'), u.policies.make('mappo-2')).score"
    assert (
        float(python(f"import sys; sys.modules['torch'] = None; import uav_env as u; print({flight})")) > 0.6
    )


def test_it_ferries_between_villages_where_mappo_does_not():
    env = uav_env.parallel_env("city", {"duration_s": 3600})
    new, old = (episode(env, name, 3).finish() for name in ("mappo-2", "mappo"))
    assert new.timeliness > old.timeliness + 0.3 and new.score > old.score + 0.1


def test_uavs_that_start_at_one_place_part():
    env = uav_env.parallel_env("flood", {"duration_s": 1200, "uavs.start": "depot"})
    places = [
        len(np.unique(world.xy[world.physics.users :].round(), axis=0)) for world in episode(env, "mappo-2")
    ]
    assert max(places) == env.scenario.uavs.count


@pytest.mark.filterwarnings("ignore::uav_env.errors.UnreadSettingWarning")
@pytest.mark.parametrize(
    "settings", [{"uavs.count": 1}, {"dtn.message_interval_s": 10_000}, {"users.count": 2}]
)
def test_it_covers_in_odd_scenarios(settings):
    env = uav_env.parallel_env("tiny", {"duration_s": 600} | settings)
    assert episode(env, "mappo-2").finish().coverage > episode(env, "idle").finish().coverage


def test_a_stored_model_gives_the_marks_that_it_gave():
    """The fixture has format version 4. Never write it again."""
    policy = policies.make(ROOT / "tests/fixtures/format_4/model.npz")
    shapes = ((3, OfferReader.columns), (3, 3), (3,), (OfferReader.own_size,), (2, 2))
    seen = Seen(*(np.sin(np.arange(np.prod(shape), dtype=np.float32)).reshape(1, *shape) for shape in shapes))
    assert policy.model.marks(seen)[0] == pytest.approx([-2.17832, 1.41910, -1.16929], abs=1e-4)
    flight = episode(
        uav_env.parallel_env("tiny", {"duration_s": 100}), ROOT / "tests/fixtures/format_4/model.npz"
    )
    assert flight.simulator.scenario.observation.kind == "offers" and flight.finish().distance_km > 0
