"""Where users are. Each model turns a scenario and a random stream into a `Trace`."""

from uav_env.config.scenario import Scenario
from uav_env.config.seeds import Stream, generator
from uav_env.mobility import gaussian, random_waypoint, slaw, smooth
from uav_env.mobility.trace import Trace

_MODELS = {
    "rwp": random_waypoint.generate,
    "slaw": slaw.generate,
    "smooth": smooth.generate,
    "gaussian": gaussian.generate,
}


def generate_trace(scenario: Scenario, seed: int) -> Trace:
    return _MODELS[scenario.users.model](scenario, generator(seed, Stream.MOBILITY))
