"""Where users are. Each model turns a scenario and a random stream into a `Trace`."""

from uav_env.config.parts import make_part
from uav_env.config.scenario import Scenario
from uav_env.config.seeds import Stream, generator
from uav_env.mobility.trace import Trace


def generate_trace(scenario: Scenario, seed: int) -> Trace:
    model = make_part(scenario, "users.model")
    return getattr(model, "generate", model)(scenario, generator(seed, Stream.MOBILITY))
