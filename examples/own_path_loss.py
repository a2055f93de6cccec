"""A path loss of your own. To see it: uav-env run --scenario radio --set cell.radio.path_loss=examples/own_path_loss.py:Forest"""

import numpy as np

import uav_env


class Forest(uav_env.PathLoss):
    """Free space, and a loss for each metre that the signal travels among trees."""

    class Options(uav_env.Settings):
        trees_m: float = uav_env.setting(15.0, "height of the trees", ge=0)
        db_per_m: float = uav_env.setting(0.2, "loss among them", ge=0)

    def loss_db(self, ground_m: float, height_m: float, frequency_hz: float) -> float:
        distance_m = max(np.hypot(ground_m, height_m), 1.0)
        among_trees_m = distance_m * min(self.options.trees_m / max(height_m, 1.0), 1.0)
        return 20 * np.log10(distance_m * frequency_hz) - 147.55 + self.options.db_per_m * among_trees_m


if __name__ == "__main__":
    for trees_m in (5, 30):
        settings = {
            "cell.model": "radio",
            "cell.radio.path_loss": Forest,
            "cell.radio.forest.trees_m": trees_m,
        }
        env = uav_env.parallel_env("tiny", settings | {"dtn.air_range_m": 300})
        result = uav_env.run_episode(env, uav_env.policies.make("hover"), seed=0)
        print(f"trees of {trees_m} m: score {result.score:.3f}, {result.bits_per_s_mean / 1e6:.1f} Mbit/s")
