"""A mobility model of your own: uav-env run --set users.model=examples/own_mobility.py:Commute"""

import numpy as np

import uav_env


class Commute(uav_env.Part):
    """Each user walks from home to the centre of the area and back, again and again."""

    class Options(uav_env.Settings):
        trip_s: float = uav_env.setting(1800.0, "time for one way", ge=1)

    def generate(self, scenario, rng):
        trips = int(scenario.duration_s / self.options.trip_s) + 1
        times_s = np.arange(trips + 1) * self.options.trip_s
        positions_m = np.empty((len(times_s), scenario.users.count, 2))
        positions_m[0::2] = rng.uniform(0, scenario.area_m, (scenario.users.count, 2))
        positions_m[1::2] = scenario.area_m / 2
        return uav_env.Trace.from_arrays(times_s, positions_m)


if __name__ == "__main__":
    env = uav_env.parallel_env("tiny", {"users.model": Commute, "users.commute.trip_s": 600})
    print(f"score {uav_env.run_episode(env, uav_env.policies.make('rwp'), seed=0).score:.3f}")
