from itertools import permutations

import naive
import numpy as np
import pytest
from helpers import episode, python, slow_except, staged
from scipy.spatial.distance import cdist
from uav_env.policies.paper import tours, transport
from uav_env.policies.paper.clustering import Clustering
from uav_env.policies.registry import BUILT_IN

import uav_env
from uav_env import policies
from uav_env.envs.episode import Episode
from uav_env.mobility import generate_trace


@pytest.mark.parametrize("ratio", [0.6, 1.0, 1.3, 1.37])
def test_kept_plans_stay_optimal_and_medoids_match_their_twin(ratio):
    trace, capacity = generate_trace(uav_env.load_scenario("paper-slaw"), 0), 10 * ratio
    clustering = Clustering(np.random.default_rng(0).random((10, 2)) * 8000, 1000.0, capacity)
    for time_s in range(0, 1000, 10):
        users, before = trace.positions(time_s), clustering.centroids_xy.copy()
        best = naive.transport_cost(naive.leaky(cdist(users, before), 1000), capacity, 0)
        assert clustering.cost(users) == pytest.approx(best)
        plan = clustering.plan(users)
        clustering.update(users, 1)
        costs = [
            naive.leaky(np.linalg.norm(users[plan.user] - moved[plan.centroid], axis=1), 1000) @ plan.weight
            for moved in (clustering.centroids_xy, naive.medoids(users, plan, before, 1000))
        ]
        assert costs[0] == pytest.approx(costs[1])


def test_pot_stopping_early_is_an_error(monkeypatch):
    monkeypatch.setattr(transport, "MAX_ITERATIONS", 3)
    users = np.random.default_rng(0).random((50, 2))
    with pytest.raises(RuntimeError, match="POT stopped"):
        Clustering(users[:5], 1.0, 13.0).update(users, 1)


@pytest.mark.parametrize("count", range(1, 9))
def test_solvers_match_brute_force(count):
    orders = np.array([(0, *rest) for rest in permutations(range(1, count))])
    for seed in range(4):
        rng = np.random.default_rng(seed)
        points = rng.random((count, 2)) * (0.5 if seed else 8000)  # small: distances must not be truncated
        apart = cdist(points, points)
        for order, jumps in (
            (tours.shortest_tour(points), [1]),
            (tours.jump_order(points, rng), tours.binary_jumps(count)),
        ):
            best = np.min(sum(apart[orders, np.roll(orders, -jump, axis=1)].sum(axis=1) for jump in jumps))
            assert sorted(order) == list(range(count))
            assert naive.round_length(points, order, jumps) == pytest.approx(best)


def test_a_long_tour_round_a_circle():
    angles = np.random.default_rng(0).permutation(60) * 2 * np.pi / 60
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    assert naive.round_length(points, tours.shortest_tour(points), [1]) == pytest.approx(2 * np.pi, rel=0.01)


def test_binary_jumps():
    assert [tours.binary_jumps(count) for count in (1, 2, 4, 10)] == [[], [1], [2, 1], [8, 4, 2, 1]]


@pytest.mark.parametrize("seed", range(5))
def test_proposition_1_the_cost_never_rises(seed):
    rng = np.random.default_rng(seed)
    users = rng.random((80, 2)) * 8000
    clustering, costs = Clustering(users[:7], 1000.0, rng.uniform(8, 16)), []
    for _ in range(10):
        costs.append(clustering.cost(users))
        clustering.update(users, 1)
    assert (np.diff(costs) <= 1e-6).all()
    assert costs[-1] < costs[0]


@pytest.mark.parametrize("name", ["tsp", "binary"])
def test_proposition_2_coverage_approaches_one(name):
    users = list(np.random.default_rng(0).random((40, 2)) * 8000)
    coverage = [
        episode(
            staged(users, uavs__count=uavs, duration_s=30_000),
            name,
            rotation_s=interval_s,
            seeding="kmeans++",
        )
        .finish()
        .coverage
        for uavs, interval_s in ((4, 300), (10, 1000), (40, 10_000))
    ]
    assert coverage == sorted(coverage)
    assert coverage[-1] > 0.97


@pytest.mark.parametrize("groups", slow_except([2, 5, 8], 5))
@pytest.mark.parametrize("name", ["tsp", "binary"])
def test_proposition_3_delays_are_bounded(name, groups):
    rng, interval_s = np.random.default_rng(groups), 600
    sites = [np.array(divmod(site, 4)) * 2000 + 1000 for site in rng.permutation(16)[:groups]]
    users = [site + rng.uniform(-30, 30, 2) for site in sites for _ in range(4)]
    env = staged(users, uavs__count=groups, duration_s=20_000, dtn__link="ideal")
    messages = episode(env, name, rotation_s=interval_s, seeding="kmeans++").finish().messages
    bound_s = 2 * interval_s * (groups if name == "tsp" else np.ceil(np.log2(groups)))
    delays = (messages["delivered_s"] - messages["created_s"])[messages["created_s"] < 20_000 - bound_s]
    assert interval_s / 2 < delays.max() <= bound_s


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.parametrize(
    ("users", "uavs"),
    slow_except([(6, 1), (6, 2), (3, 7), (1, 1), ("one spot", 5)], (3, 7), (1, 1), ("one spot", 5)),
)
def test_odd_swarms(name, users, uavs):
    places = (
        [(900, 900)] * 20 if users == "one spot" else list(np.random.default_rng(0).random((users, 2)) * 2000)
    )
    result = episode(staged(places, uavs__count=uavs, area_m=2000, duration_s=2500), name).finish()
    assert 0 <= result.coverage <= 1
    if users == "one spot" and name in ("tsp", "binary", "hover"):
        assert result.coverage > 0.7  # a centroid that wins no user stays where it began
        assert result.p_deliver == 1


def test_fewer_uavs_than_clusters_visit_them_all():
    env = uav_env.parallel_env("city", {"uavs.count": 1})
    assert episode(env, "tsp", clusters=4, rotation_s=300).finish().p_deliver > 0.85
    assert episode(env, "tsp", rotation_s=300).finish().p_deliver < 0.3


def test_waiting_for_arrival_lets_a_short_interval_work():
    env = uav_env.parallel_env("city")
    hurried, patient = (
        episode(env, "tsp", rotation_s=30, wait_for_arrival=wait).finish() for wait in (False, True)
    )
    assert patient.p_deliver > 0.9 > hurried.p_deliver


def test_a_policy_can_be_used_again():
    env, policy = uav_env.parallel_env("orbit"), policies.make("binary")
    assert uav_env.run_episode(env, policy, seed=2) == uav_env.run_episode(env, policy, seed=2)


def test_circular_keeps_its_radius():
    env = uav_env.parallel_env(overrides={"duration_s": 1000})
    assert episode(env, "circular").finish().distance_km == pytest.approx(200, rel=0.001)
    np.testing.assert_allclose(np.hypot(*(env.view().uavs_xy - 4000).T), 400 * np.arange(1, 11), atol=0.1)


@pytest.mark.parametrize("order", ["import torch; solve()", "solve(); import torch; solve()"])
def test_or_tools_and_torch_in_either_order(order):
    pytest.importorskip("torch")
    code = f"""
import numpy as np
from uav_env.policies.paper.tours import shortest_tour
def solve():
    print([len(shortest_tour(np.random.default_rng(0).random((count, 2)))) for count in (6, 25)])
{order}
"""
    assert python(code).endswith("[6, 25]\n")


class OnlyPosition(uav_env.Vector):
    """All that the paper's policies read of the observation. The rest takes time."""

    def blocks(self, scenario):
        return super().blocks(scenario)[:1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "coverage", "distance_km"),
    [
        ("tsp", 0.730, 2789),
        ("binary", 0.719, 2987),
        ("hover", 0.752, 1350),
        ("rwp", 0.396, 8439),
        ("circular", 0.402, 8640),
    ],
)
def test_agreement_with_the_reference_implementation(name, coverage, distance_km, shared):
    quiet = {"dtn.message_interval_s": 1e6}  # these policies never look at messages
    quiet |= {"observation.kind": OnlyPosition}
    files = sorted((shared / "traces/paper").glob("*.gz"))
    envs = (uav_env.parallel_env(overrides=quiet | {"users.trace": file}) for file in files)
    results = [Episode(env, policies.make(name), seed, qos=False).finish() for seed, env in enumerate(envs)]
    assert np.mean([result.coverage for result in results]) == pytest.approx(coverage, abs=0.02)
    assert np.mean([result.distance_km for result in results]) == pytest.approx(distance_km, rel=0.1)


@pytest.mark.parametrize("capacity", [4, 12.5, 30])
def test_sparse_plans_are_exact_when_every_centroid_is_near(capacity):
    rng = np.random.default_rng(0)
    users, centroids = rng.random((70, 2)) * 5000, rng.random((6, 2)) * 5000
    dense, sparse = (Clustering(centroids, 1000.0, capacity, sparse).cost(users) for sparse in (False, True))
    assert sparse == pytest.approx(dense)


def test_the_sparse_planner_covers_as_well():
    envs = [
        uav_env.parallel_env(f"paper-{model}", {"duration_s": 6000}) for model in ("rwp", "slaw", "smooth")
    ]
    dense, sparse = (
        np.mean(
            [
                episode(env, "hover", seed, transport=kind).finish().coverage
                for env in envs
                for seed in range(4)
            ]
        )
        for kind in ("dense", "sparse")
    )
    assert sparse == pytest.approx(dense, abs=0.005)


def test_orders_of_many_clusters():
    rng = np.random.default_rng(0)
    points, jumps = rng.random((403, 2)), tours.binary_jumps(403)
    tour, order = tours.shortest_tour(points), tours.jump_order(points, rng)
    assert sorted(tour) == sorted(order) == list(range(403))
    assert naive.round_length(points, tour, [1]) < 0.85 * np.sqrt(403)  # the optimum is near 0.74 of the root
    assert (
        naive.round_length(points, order, jumps)
        <= naive.round_length(points, tours.curve_order(points), jumps) + 1e-6
    )
    assert naive.round_length(points, order, jumps) < 2 / 3 * naive.round_length(
        points, np.arange(403), jumps
    )
