"""Other people's environments, timed as they come, in processor time. They simulate other things than we do."""

import contextlib
import io
import time
from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

import uav_env

AGENTS = 10


def mpe2_steps_per_s(steps: int = 1500) -> float:
    from mpe2.simple_spread import simple_spread

    env = simple_spread.parallel_env(N=AGENTS, max_cycles=steps, continuous_actions=True)
    env.reset(seed=0)
    actions = {agent: env.action_space(agent).sample() for agent in env.agents}
    start = time.process_time()
    for _ in range(steps):
        env.step(actions)
    return steps / (time.process_time() - start)


def vmas_rates(worlds: int, steps: int) -> Iterator[float]:
    """World-steps a second, over one stretch of `steps` after another."""
    import torch
    import vmas

    torch.set_num_threads(1)
    env = vmas.make_env("simple_spread", num_envs=worlds, device="cpu", seed=0, n_agents=AGENTS)
    actions = env.get_random_actions()
    env.step(actions)
    while True:
        start = time.process_time()
        for _ in range(steps):
            env.step(actions)
        yield worlds * steps / (time.process_time() - start)


def vmas_steps_per_s(worlds: int, steps: int) -> float:
    return next(vmas_rates(worlds, steps))


def pons_seconds(scenario: uav_env.Scenario, trace: uav_env.Trace) -> float:
    """Epidemic routing over our users, sampled every second, with the same range, buffers and traffic."""
    import pons
    import pons.routing

    dtn, users, duration_s = scenario.dtn, trace.users, int(scenario.duration_s)
    moves = [
        (float(t), user, x, y, 0.0)
        for t in range(duration_s)
        for user, (x, y) in enumerate(trace.positions(t).tolist())
    ]
    radio = pons.NetworkSettings("radio", range=dtn.range_m, bandwidth=dtn.bytes_per_s)
    nodes = pons.generate_nodes(
        users, net=[radio], router=pons.routing.EpidemicRouter(capacity=dtn.buffer_bytes)
    )
    traffic = {"type": "single", "interval": dtn.message_interval_s, "src": (0, users), "dst": (0, users)}
    traffic |= {"size": dtn.message_bytes, "id": "M", "ttl": dtn.ttl_s}
    config = {"movement_logger": False, "peers_logger": False}
    area = (int(scenario.area_m), int(scenario.area_m))
    with contextlib.redirect_stdout(io.StringIO()):
        simulation = pons.NetSim(duration_s, nodes, area, moves, config=config, msggens=[traffic])
        start = time.process_time()
        simulation.setup()
        simulation.run()
    assert simulation.routing_stats["relayed"] > 0
    return time.process_time() - start


def plain_planner_seconds(scenario: uav_env.Scenario, views: list[uav_env.View]) -> float:
    """The paper's clustering in plain NumPy and POT, stopping once nothing moves. Its tours are left out."""
    import ot

    def leaky(distance: np.ndarray) -> np.ndarray:
        return np.where(distance <= scenario.cell.range_m, distance, scenario.cell.range_m + 0.01 * distance)

    users, centroids = scenario.users.count, views[0].uavs_xy
    supply = np.full(len(centroids), views[0].capacity)
    demand = np.append(np.ones(users), supply.sum() - users)
    start = time.process_time()
    for view in views:
        between = leaky(cdist(view.users_xy, view.users_xy))
        for _ in range(4):
            costs = np.vstack([leaky(cdist(view.users_xy, centroids)), np.zeros(len(centroids))])
            plan = ot.emd(demand, supply, costs)[:users]
            medoids = view.users_xy[(plan.T @ between).argmin(axis=1)]
            moved = np.where(plan.sum(axis=0)[:, None] > 0, medoids, centroids)
            if np.array_equal(moved, centroids):
                break
            centroids = moved
    return time.process_time() - start
