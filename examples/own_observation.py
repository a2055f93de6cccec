"""An observation of one's own: the standard vector, and the way to the middle of the known users.

uav-env run --policy ppo --set observation.kind=examples/own_observation.py:WithCrowd
"""

import numpy as np

import uav_env


class WithCrowd(uav_env.Vector):
    """Adds two entries: the offset from each UAV to the users' mean position, as a share of the area's side."""

    def blocks(self, scenario):
        def crowd(view):
            known = view.users_xy[~np.isnan(view.users_xy[:, 0])]  # absent and unseen users are at NaN
            if not len(known):
                return np.zeros_like(view.uavs_xy)
            return (known.mean(axis=0) - view.uavs_xy) / scenario.area_m

        return [*super().blocks(scenario), uav_env.Block("crowd", 2, crowd, pattern="v")]


if __name__ == "__main__":
    env = uav_env.parallel_env("tiny", {"observation.kind": WithCrowd})
    print(f"score {uav_env.run_episode(env, uav_env.policies.make('ppo')).score:.3f}")
