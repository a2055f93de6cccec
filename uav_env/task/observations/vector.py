"""The default observation: a vector of the same size for any number of users and UAVs."""

from uav_env.config.scenario import Scenario
from uav_env.parts.part import Part
from uav_env.task.observations.block import Block
from uav_env.task.observations.fleet import FLEET
from uav_env.task.observations.gain import GAIN
from uav_env.task.observations.heatmap import NEGLECT, UNSERVED, WAITING
from uav_env.task.observations.masts import MASTS
from uav_env.task.observations.neighbours import UAVS, USERS
from uav_env.task.observations.own import CARGO, LOAD, POSITION, VELOCITY
from uav_env.task.observations.physics import blank, blocks_of
from uav_env.task.observations.signal import signal_block
from uav_env.task.observations.surroundings import SURROUNDINGS
from uav_env.world.components import built_in_physics, physics_of

_FIRST_EXTRAS = (
    "battery",
    "sensing",
    "separation",
    "fleet",
    "zones",
)  # the order that trained models rely on
LAYOUT = (POSITION, VELOCITY, LOAD, CARGO, GAIN, UNSERVED, WAITING, NEGLECT, UAVS, USERS)


def _blanks(scenario: Scenario) -> dict[str, Block]:
    """Zeros for each block that a built-in feature would add."""
    every = [block for name, one in built_in_physics().items() for block in blocks_of(name, one, scenario)]
    return {block.name: blank(block) for block in [*every, FLEET, signal_block(SURROUNDINGS), MASTS]}


class Vector(Part):
    """One vector for each UAV, about itself and what is around it. Extend it to add or leave out blocks.

    Args:
        **options: values for the settings in `Options`, if your class has any.

    Example:
        >>> class OnlyItself(uav_env.Vector):
        ...     def blocks(self, scenario):
        ...         return [block for block in super().blocks(scenario) if block.name in ("position", "cargo")]
        >>> uav_env.parallel_env("tiny", {"observation.kind": OnlyItself}).observation_space("uav_0")
        Box(-1.0, 1.0, (4,), float32)
    """

    def blocks(self, scenario: Scenario) -> list[Block]:
        """The blocks of an observation in `scenario`, in order. A setting that is on appends its own."""
        components = physics_of(scenario)
        extras = [block for name, one in components.items() for block in blocks_of(name, one, scenario)]
        extras += [FLEET] * (len(scenario.uav_fleets) > 1 or "failures" in components)
        extras += [signal_block(SURROUNDINGS)] * components["cell"].has_signal  # type: ignore[attr-defined]
        extras += [MASTS] * any(group.cell.share for group in scenario.user_groups)
        if scenario.observation.all_features:
            blanks, present = _blanks(scenario), {block.name: block for block in extras}
            own = [block for block in extras if block.name not in blanks]
            extras = [present.get(name, zeros) for name, zeros in blanks.items()] + own
        place = {name: number for number, name in enumerate(_FIRST_EXTRAS)}
        return [*LAYOUT, *sorted(extras, key=lambda block: place.get(block.name, len(place)))]
