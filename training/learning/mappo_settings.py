"""MAPPO's settings, apart from the code that needs torch."""

from uav_env.training.defaults import MAPPO2_STEPS, MAPPO_STEPS

from uav_env.config.scenario import Settings, setting


class MappoSettings(Settings):
    """What `train --method mappo` takes as `mappo.NAME`."""

    steps: int = setting(MAPPO_STEPS, "decisions of single UAVs to learn from", ge=1, le=10**12)
    seed: int = setting(0, "seed of the weights and the worlds", ge=0, le=2**32 - 1)
    agents: int = setting(360, "UAVs that act at once, over all worlds", ge=2, le=100_000)
    own_share: float = setting(
        0.25, "share of the worlds in which UAVs have only their own knowledge", ge=0, le=1
    )
    rollout_steps: int = setting(32, "decisions of each UAV between updates", ge=2, le=10_000)
    minibatches: int = setting(32, "in an epoch", ge=1, le=10_000)
    epochs: int = setting(1, "passes over a rollout", ge=1, le=100)
    learning_rate: float = setting(4e-3, "at the start; it falls linearly to a twentieth", gt=0, le=1)
    gamma: float = setting(0.96, "discount for each decision", ge=0, lt=1)
    gae_lambda: float = setting(0.7, "of the advantage estimate", ge=0, le=1)
    clip: float = setting(0.2, "how far an update may change the chance of an action", gt=0, le=1)
    entropy: float = setting(
        0.03, "bonus for trying many targets; it falls with the learning rate", ge=0, le=10
    )
    width: int = setting(32, "numbers that describe a target in the network", ge=1, le=1024)
    checkpoints: int = setting(10, "each with an evaluation", ge=1, le=10_000)


class Mappo2Settings(MappoSettings):
    """What `train --method mappo-2` takes as `mappo-2.NAME`."""

    steps: int = setting(
        MAPPO2_STEPS, "steps of worlds to learn from; `action.repeat` of them count as one", ge=1, le=10**12
    )
    own_share: float = setting(
        0.1, "share of the episodes in which UAVs have only their own knowledge", ge=0, le=1
    )
    rollout_steps: int = setting(32, "steps of each world between updates", ge=2, le=10_000)
    minibatches: int = setting(24, "in an epoch", ge=1, le=10_000)
    gamma: float = setting(0.97, "discount for each step", ge=0, lt=1)
    gae_lambda: float = setting(0.9, "of the advantage estimate", ge=0, le=1)
    entropy: float = setting(
        0.02, "bonus for trying many targets; it falls with the learning rate", ge=0, le=10
    )
    team: float = setting(1.0, "weight of the team's reward, which is added to each UAV's own", ge=0, le=1000)
    checkpoints: int = setting(4, "each with an evaluation", ge=1, le=10_000)
