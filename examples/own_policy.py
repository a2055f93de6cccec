"""A scripted policy of your own. Also: uav-env run --policy examples/own_policy.py:ChaseUnserved"""

import numpy as np

import uav_env


class ChaseUnserved:
    """A UAV with less than its share of users flies to the nearest user whom nobody serves."""

    centralised = True  # it reads the view

    def __init__(self, enough: float = 0.5):
        self.enough = enough

    def reset(self, scenario: uav_env.Scenario, seed: int) -> None:
        self.reach_m = scenario.uavs.speed_m_s * scenario.step_s

    def act(self, observations: np.ndarray, view: uav_env.View) -> np.ndarray:
        velocities = np.zeros_like(view.uavs_xy)
        unserved = view.users_xy[(view.server < 0) & ~np.isnan(view.users_xy[:, 0])]
        for uav, here in enumerate(view.uavs_xy):
            if len(unserved) and (view.server == uav).sum() < self.enough * view.capacity:
                nearest = unserved[np.linalg.norm(unserved - here, axis=1).argmin()]
                velocities[uav] = (nearest - here) / self.reach_m  # longer than 1 is scaled back
        return velocities


if __name__ == "__main__":
    result = uav_env.run_episode(uav_env.parallel_env("paper-slaw"), ChaseUnserved(), seed=0)
    print(f"score {result.score:.3f}, coverage {result.coverage:.3f}, delivered {result.p_deliver:.3f}")
