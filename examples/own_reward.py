"""A reward of your own. To learn from it, give `train` --set reward.function=examples/own_reward.py:Thrifty"""

import numpy as np

import uav_env


class Thrifty(uav_env.StandardReward):
    """The standard reward, but each UAV pays for the distance that it flies itself."""

    class Options(uav_env.Settings):  # as in --set reward.thrifty.cost_per_km=2
        cost_per_km: float = uav_env.setting(0.5, "what a UAV pays for a kilometre", ge=0)

    def reward(self, step: uav_env.Step) -> np.ndarray:
        return super().reward(step) - self.options.cost_per_km * step.flown_m / 1000


if __name__ == "__main__":
    env = uav_env.parallel_env("tiny", {"reward.function": Thrifty(cost_per_km=2)})
    env.reset(seed=0)
    while env.agents:
        actions = {agent: np.zeros(2) for agent in env.agents} | {"uav_0": np.array([0.01, 0])}
        _, rewards, *_ = env.step(actions)
    print(f"score {env.result().score:.3f}, and the last rewards were {rewards}")
