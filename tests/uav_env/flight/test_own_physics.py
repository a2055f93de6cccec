"""A user's own components and models of cells, and batches whose worlds differ."""

import copy
import pickle

import numpy as np
import pytest
from helpers import episode

import uav_env
from uav_env.viewer.recording import Recording

FILE = """
import numpy as np
import uav_env


class Heat(uav_env.Component):
    own, observed = ("heat",), "s"

    class Options(uav_env.Settings):
        rate: float = uav_env.setting(0.1, "gain in a step at top speed", ge=0)

    def setup(self, outset):
        self.heat, self.secret = np.zeros(outset.scenario.uavs.count), np.ones(1)

    def arrive(self, swarm):
        for uav in range(len(self.heat)):
            self.heat[uav] += self.options.rate * abs(swarm.velocity[uav, 0])

    def observe(self, swarm, first, out):
        for row in range(len(out)):
            out[row, 0] = self.heat[first + row]

    def signs(self):
        return [uav_env.Sign("number", "heat", self.heat)]

    def metrics(self):
        return {"hottest": float(self.heat.max())}


class Nearest(uav_env.CellModel):
    def assign(self, users_xy, cells_xyz, server, served):
        for user in range(len(users_xy)):
            for cell in range(len(cells_xyz)):
                if np.hypot(users_xy[user, 0] - cells_xyz[cell, 0], users_xy[user, 1] - cells_xyz[cell, 1]) <= self.range_m[cell]:
                    server[user], served[user] = cell, 1.0
"""


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    path = tmp_path_factory.mktemp("own") / "physics.py"
    path.write_text(FILE)
    return path


@pytest.mark.parametrize("knowledge", ["shared", "own"])
def test_a_component_works_everywhere_and_hides_what_it_does_not_declare(own, knowledge, tmp_path):
    values = {"components": [f"{own}:Heat"], "heat.rate": 0.2, "uavs.knowledge": knowledge, "duration_s": 40}
    env, batch = uav_env.parallel_env("tiny", values), uav_env.SwarmBatch(2, "tiny", values)
    env.reset(seed=0), batch.reset(0)
    actions = np.array([[0.5, 0], [-0.25, 0]])
    for clone in (copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))):
        env = clone(env)
        seen = np.array(list(env.step(dict(zip(env.agents, actions)))[0].values()))
        assert np.array_equal(batch.step([actions, actions])[0][0], seen)
    np.testing.assert_allclose(seen[:, -1], [0.2, 0.1], rtol=1e-6)
    assert env.result().hottest == pytest.approx(0.2)
    np.testing.assert_allclose(env.view(0).heat, [0.2, 0.1 if knowledge == "shared" else np.nan])
    assert not hasattr(env.view(), "secret")
    Recording.of(episode(env, "rwp"), "").save(tmp_path / "a.rec")
    (sign,) = Recording.load(tmp_path / "a.rec").scene(4).now.shown("number")
    assert sign.values.max() == pytest.approx(env.result().hottest)


class Peeks(uav_env.Component):
    observed = "s"

    def setup(self, outset):
        self.secret = np.ones(1)

    def observe(self, swarm, first, out):
        out[0, 0] = self.secret[0]


class Overruns(uav_env.Component):
    def steer(self, swarm):
        swarm.next_xy[99, 0] = 0


@pytest.mark.parametrize(
    ("component", "cause"),
    [(Peeks, "Peeks.* no number or array named secret"), (Overruns, "Overruns .*steer")],
)
def test_a_faulty_component_is_named(component, cause):
    with pytest.raises(uav_env.InputError, match=cause):
        episode(uav_env.parallel_env("tiny", {"components": [component]})).finish()


def test_a_belief_shares_no_changing_array_with_the_world():
    values = {
        "uavs.knowledge": "own",
        "uavs.battery_s": 99,
        "uavs.mean_failure_s": 99,
        "uavs.separation_m": 9,
    }
    linked = episode(uav_env.parallel_env("tiny", values)).simulator.linked[0]

    def shared(true, believed):
        pairs = zip(true._fields, true, believed)
        return {name for name, a, b in pairs if isinstance(a, np.ndarray) and np.shares_memory(a, b)}

    world, belief = linked.world, linked.belief(0)
    assert not shared(world, belief) | shared(world.track, belief.track)
    assert shared(world.network, belief.network) == {"messages", "members", "by_expiry"}
    assert vars(belief.components["failures"]).keys() == {"options", "failed"}


def test_a_model_of_cells_gives_coverage_gains_and_credit(own):
    """Discs that are never full serve the same users, and their entities' sharp gains are the model's."""
    values = {
        "cell.capacity_ratio": 2,
        "reward.per_agent": True,
        "observation.kind": "entities",
        "uavs.count": 1,
    }
    envs = [
        uav_env.parallel_env("tiny", values | {"cell.model": model}) for model in ("disc", f"{own}:Nearest")
    ]
    steps = []
    for env in envs:
        env.reset(seed=0)
        steps.append(
            [env.step({"uav_0": env.view().toward(env.view().users_xy[0] + 7)[0]}) for _ in range(9)]
        )
    assert envs[1].result().coverage == pytest.approx(envs[0].result().coverage) and envs[0].result().coverage
    for disc, ours in zip(*steps):
        assert ours[1] == pytest.approx(disc[1])
        np.testing.assert_allclose(
            ours[0]["uav_0"]["places"][:, 4], disc[0]["uav_0"]["places"][:, 4], atol=1e-6
        )


@pytest.mark.parametrize("kind", ["continuous", "target"])
def test_each_world_of_a_batch_has_its_own_scenario(kind):
    values = {"action.kind": kind, "reward.per_agent": True}
    scenarios = [uav_env.load_scenario(name, {"duration_s": s}) for name, s in (("tiny", 30), ("city", 50))]
    batch = uav_env.SwarmBatch(3, scenarios, values, threads=2)
    envs = [uav_env.parallel_env(scenarios[k % 2], values) for k in range(3)]
    batch.reset(7), [env.reset(seed=7 + k) for k, env in enumerate(envs)]
    rng = np.random.default_rng(0)
    for _ in range(7):
        actions = rng.uniform(-1, 1, (3, 4, 2)) if kind == "continuous" else rng.integers(40, size=(3, 4))
        seen, rewards, _, over, _ = batch.step(actions)
        for k, env in enumerate(envs):
            ours, earned, *_ = env.step(dict(zip(env.agents, actions[k])))
            assert over[k] == (not env.agents)
            ours, uavs = ours if env.agents else env.reset()[0], len(earned)
            assert np.array_equal(seen[k, :uavs], list(ours.values())) and not seen[k, uavs:].any()
            assert rewards[k].tolist() == [*earned.values()] + [0] * (4 - uavs)
    assert batch.state().shape == (3, *batch.state_space.shape)


def test_worlds_that_observe_unlike_are_refused():
    with pytest.raises(
        uav_env.InputError, match=r"tiny and battery .* blocks battery; set observation.all_features"
    ):
        uav_env.SwarmBatch(2, ["tiny", "battery"])
