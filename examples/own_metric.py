"""Metrics of your own. To see one: uav-env run --set metrics=examples/own_metric.py:LongestOutageS"""

import numpy as np

import uav_env


class LongestOutageS:
    """The longest time for which a present user went unserved. It becomes the column `longest_outage_s`."""

    def reset(self, scenario: uav_env.Scenario, seed: int) -> None:
        self.outages_s, self.longest_s = np.zeros(scenario.users.count), 0.0

    def update(self, step: uav_env.Step) -> None:
        unserved = (step.now.server < 0) & ~np.isnan(step.now.users_xy[:, 0])
        self.outages_s = np.where(unserved, self.outages_s + step.now.time_s - step.before.time_s, 0)
        self.longest_s = max(self.longest_s, self.outages_s.max())

    def value(self, result: uav_env.EpisodeResult) -> float:
        return self.longest_s


def km_per_delivery(result: uav_env.EpisodeResult) -> float | None:
    """A metric that needs only the result can be a function."""
    return result.distance_km / result.delivered if result.delivered else None


if __name__ == "__main__":
    env = uav_env.parallel_env("tiny", {"metrics": [LongestOutageS, km_per_delivery]})
    result = uav_env.run_episode(env, uav_env.policies.make("rwp"), seed=0)
    print(f"score {result.score:.3f}, longest outage {result.longest_outage_s:.0f} s")
    print(f"{result.km_per_delivery:.2f} km for each delivery")
