import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, episode, python
from uav_env.policies.learned.attention import COLUMNS, INTERFACE, Reader

import uav_env
from uav_env import policies
from uav_env.task.observations.entities import FEATURES

SHIPPED = ROOT / "policies/learned/mappo.npz"


@pytest.fixture(scope="module")
def in_flight():
    """The reader and the observations of a swarm that has flown for ten minutes."""
    batch = uav_env.SwarmBatch(1, "paper-slaw", INTERFACE | {"duration_s": 900}, threads=1)
    policy, observations = policies.make("mappo"), batch.reset(1)[0]
    policy.reset(batch.scenario, 1)
    for _ in range(60):
        observations = batch.step(policy.act(observations, None)[None])[0]
    return Reader(batch.scenario), observations


def test_it_is_small_and_needs_no_torch():
    assert SHIPPED.stat().st_size < 2_000_000
    flight = "u.run_episode(u.parallel_env('tiny'), u.policies.make('mappo')).score"
    assert (
        float(python(f"import sys; sys.modules['torch'] = None; import uav_env as u; print({flight})")) > 0.6
    )


def test_it_ferries_better_than_the_planner_and_ppo():
    env = uav_env.parallel_env("paper-slaw", overrides={"duration_s": 7200})
    learned, *others = (episode(env, name, 3).finish() for name in ("mappo", "tsp", "ppo"))
    for other in others:
        assert learned.timeliness > other.timeliness + 0.05 and learned.score > other.score + 0.03


def test_the_network_reads_each_feature_under_its_name(in_flight):
    read, observations = in_flight
    targets, first = read(observations).targets, 0
    for key, names in FEATURES.items():
        rows = observations[key][0]
        for column, name in enumerate(COLUMNS[:-3]):
            expected = rows[..., names.index(name)] if name in names else np.zeros(rows.shape[:2])
            expected = np.arcsinh(8 * expected) if name.endswith("gain") else expected
            np.testing.assert_allclose(targets[:, first : first + rows.shape[1], column], expected, atol=1e-6)
        first += rows.shape[1]


def test_marks_depend_on_no_direction_and_no_other_uav(in_flight):
    read, observations = in_flight
    model, seen, mirror = (
        policies.make("mappo").model,
        read(observations),
        np.array([[0.6, 0.8], [0.8, -0.6]]),
    )
    marks, bearings = model.marks(seen), seen.bearings.copy()
    bearings[..., :2] = bearings[..., :2] @ mirror
    turned = model.marks(seen._replace(bearings=bearings, arrows=seen.arrows @ mirror))
    np.testing.assert_allclose(turned, marks, atol=5e-3)
    alone = model.marks(read({key: value[:, 3:4] for key, value in observations.items()}))
    np.testing.assert_allclose(alone[0], marks[3], atol=5e-3)


def test_a_temperature_draws_targets_by_the_seed():
    env = uav_env.parallel_env("tiny")
    best, drawn, again = (episode(env, "mappo", temperature=heat).finish() for heat in (0, 1, 1))
    assert drawn == again != best


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"interface": {"observation.kind": "mine.py:Code"}}, "damaged"),
        ({"format_version": 5}, "format"),
        ({"observation_version": 99}, "train it again"),
        ("mix.weight.npy", "damaged"),
    ],
)
def test_a_model_that_does_not_fit_is_refused(cli, change, said):
    with zipfile.ZipFile(SHIPPED) as given, zipfile.ZipFile(content := io.BytesIO(), "w") as changed:
        for name in set(given.namelist()) - {str(change), "about.json"}:
            changed.writestr(name, given.read(name))
        about = json.loads(given.read("about.json"))
        changed.writestr("about.json", json.dumps(about | (change if isinstance(change, dict) else {})))
    Path("model.npz").write_bytes(content.getvalue())
    assert said in cli("run", "--scenario", "tiny", "--policy", "model.npz", status=2)
