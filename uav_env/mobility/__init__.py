"""Where users are. Each model turns a scenario and a random stream into a `Trace`."""

from uav_env.config.errors import InputError
from uav_env.config.part_errors import blamed_on
from uav_env.config.parts import is_built_in, make_part
from uav_env.config.scenario import Scenario
from uav_env.config.seeds import Stream, generator
from uav_env.mobility.checks import checked_for
from uav_env.mobility.trace import Trace


def generate_trace(scenario: Scenario, seed: int) -> Trace:
    """The movements that `users.model` gives for `seed`."""
    model, rng = make_part(scenario, "users.model"), generator(seed, Stream.MOBILITY)
    generate = getattr(model, "generate", model)
    if is_built_in(scenario, "users.model"):  # the tests check these, which spares each episode the time
        return generate(scenario, rng)
    with blamed_on(model, "__call__" if generate is model else "generate"):
        result = generate(scenario, rng)
    try:
        return checked_for(scenario, result)
    except InputError as error:
        raise InputError(f"the mobility model {scenario.users.model}: {error}") from None
