"""PPO's settings, apart from the code that needs torch."""

from uav_env.training.defaults import TRAINING_STEPS

from uav_env.config.scenario import Settings, setting


class PpoSettings(Settings):
    """What `train` takes as `ppo.NAME`."""

    steps: int = setting(TRAINING_STEPS, "decisions of single UAVs to learn from", ge=1, le=10**12)
    seed: int = setting(0, "seed of the weights and the worlds", ge=0, le=2**32 - 1)
    agents: int = setting(240, "UAVs that act at once, over all worlds", ge=2, le=100_000)
    rollout_steps: int = setting(48, "decisions of each between updates", ge=2, le=100_000)
    minibatches: int = setting(12, "in an epoch", ge=1, le=10_000)
    epochs: int = setting(3, "passes over a rollout", ge=1, le=100)
    learning_rate: float = setting(1e-3, "at the start; it falls linearly to a twentieth", gt=0, le=1)
    gamma: float = setting(0.93, "discount for each decision", ge=0, le=1)
    gae_lambda: float = setting(0.8, "of the advantage estimate", ge=0, le=1)
    initial_log_std: float = setting(-0.9, "of the exploration noise", ge=-5, le=2)
    width: int = setting(128, "of the two hidden layers", ge=1, le=4096)
    checkpoints: int = setting(10, "each with an evaluation", ge=1, le=10_000)
