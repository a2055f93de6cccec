"""The class that every piece of physics extends, and what its hooks are given."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from uav_env.compiled import inline, kernel
from uav_env.compiled.arrays import Bools, Floats, Ints
from uav_env.config.nodes import NodeTable
from uav_env.config.scenario import Scenario
from uav_env.geography.terrain import Terrain
from uav_env.mobility.trace import Trace
from uav_env.parts.part import Part, make_parts
from uav_env.parts.settings import Settings


class Swarm(NamedTuple):
    """The UAVs, as a component's hooks get them. Each array has a row for each UAV, and changes in place.

    Attributes:
        step_s: the length of a step.
        area_m: the side of the area.
        steps_done: (1,) in this episode.
        speed_m_s: top speeds.
        cell_range_m: how far each one's cell reaches.
        steered: false for a UAV that flies a given path.
        xy: (uavs, 2) positions in metres.
        next_xy: the same at the end of the step under way.
        asked: (uavs, 2) the velocity that was asked for, as a share of top speed.
        velocity: the same as it was flown over the ground in the last step.
        air_velocity: the same through the air, which decides the power.
        height_m: above the ground, as is `next_height_m` at the end of the step under way.
        asked_up: the climb or the level of height that was asked for; NaN for none.
        climb_m_s: in the last step.
        airborne: false for a UAV on the ground, which neither moves, covers nor relays.
        lost: true for one that will never fly again.
        users_silenced: (users,) true for a user or a mast that neither serves nor relays.

    Example:
        >>> class Fence(uav_env.Component):
        ...     def steer(self, swarm):
        ...         for uav in range(len(swarm.xy)):
        ...             swarm.next_xy[uav, 0] = min(swarm.next_xy[uav, 0], swarm.xy[uav, 0])  # never east
        >>> env = uav_env.parallel_env("tiny", {"components": [Fence]})
        >>> _ = env.reset(seed=0)
        >>> _ = env.step({"uav_0": [1, 0], "uav_1": [1, 0]})
        >>> env.result().distance_km
        0.0
    """

    step_s: float
    area_m: float
    steps_done: Ints
    speed_m_s: Floats
    cell_range_m: Floats
    steered: Bools
    xy: Floats
    next_xy: Floats
    asked: Floats
    velocity: Floats
    air_velocity: Floats
    height_m: Floats
    next_height_m: Floats
    asked_up: Floats
    climb_m_s: Floats
    airborne: Bools
    lost: Bools
    users_silenced: Bools


class Outset(NamedTuple):
    """What an episode begins from."""

    scenario: Scenario
    seed: int
    terrain: Terrain
    nodes: NodeTable
    paths: Trace | None  # of the UAVs that are not steered
    grounded: bool  # whether the UAVs take no part
    most_demand: float  # that is ever present at once
    slots: int  # for live messages


class Sign(NamedTuple):
    """Something that pictures and recordings show of a component.

    Attributes:
        look: "bar" for a share of each UAV, "number" for a value of each, "crossed" to strike UAVs out, "faint" or
            "struck" for users, "places" for points (count, 2) m, "ring" for one distance between UAVs, or "arrow" for a direction (2,).
        label: a few words for the legend.
        values: the present values. NaN shows nothing. Their shape stays the same throughout an episode.

    Example:
        >>> uav_env.Sign("places", "smoke", np.array([[500.0, 800.0]])).look
        'places'
    """

    look: str
    label: str
    values: Any


class Component(Part):
    """A piece of physics: its settings, its state, its part of each step, and what is known and shown of it.

    Write the hooks that you need. Those that take `swarm` are compiled, so they work on numbers and NumPy arrays.
    State is hidden from observations and views unless `public` or `own` names it.

    Args:
        **options: values for the settings in `Options`, if your class has any.

    Attributes:
        FleetOptions: a class of `Settings` with further keys of `[uavs]`, which each fleet inherits or sets.
            `outset.nodes.of_uavs(key)` gives a value for each UAV.
        public: the names of what every UAV knows. A `View` has them as attributes.
        own: the names of arrays with a row for each UAV. Under own knowledge, a UAV knows only its own row.
        observed: a letter for each entry that `observe` adds, as in the `pattern` of a `Block`.

    Example:
        >>> class Odometer(uav_env.Component):
        ...     own = ("flown_m",)
        ...     def setup(self, outset):
        ...         self.flown_m = np.zeros(outset.scenario.uavs.count)
        ...     def arrive(self, swarm):
        ...         for uav in range(len(swarm.xy)):
        ...             pace = np.hypot(swarm.velocity[uav, 0], swarm.velocity[uav, 1])
        ...             self.flown_m[uav] += pace * swarm.speed_m_s[uav] * swarm.step_s
        >>> env = uav_env.parallel_env("tiny", {"components": [Odometer]})
        >>> _ = env.reset(seed=0)
        >>> _ = env.step({"uav_0": [0, 0], "uav_1": [0.5, 0]})
        >>> env.view().flown_m.round().tolist()
        [0.0, 100.0]
    """

    FleetOptions: ClassVar[type[Settings]] = Settings
    public: ClassVar[tuple[str, ...]] = ()
    own: ClassVar[tuple[str, ...]] = ()
    observed: ClassVar[str] = ""
    block_name: ClassVar[str] = ""  # if it is not the component's
    in_state: ClassVar[tuple[str, ...]] = ()  # arrays (uavs,) that the global state ends with
    reads_rows: ClassVar[bool] = False  # of the network; see network/paging.py
    in_python: ClassVar[tuple[str, ...]] = (
        "check",
        "signs",
        "metrics",
        "_known",
        "_stages",
        "_beliefs",
        "_blocks",
        "_bytes",
    )

    @classmethod
    def is_on(cls, scenario: Scenario) -> bool:
        """Whether `scenario` uses it. One that is off is neither made nor compiled."""
        return True

    def check(self, scenario: Scenario) -> None:
        """Raise `InputError` if `scenario` cannot be flown. It is called when a scenario is loaded."""

    def setup(self, outset: Outset) -> None:
        """Make the state of a new episode, as arrays on `self`. `outset` has its `scenario` and its `seed`."""

    def begin(self, swarm: Swarm) -> None:
        """Complete `swarm` at time 0."""

    def steer(self, swarm: Swarm) -> None:
        """Change the `next_xy` of `swarm`. A step may have to begin again, so calling it twice must do no harm."""

    def recheck(self, swarm: Swarm) -> None:
        """Shorten or call off the moves in `swarm` that other components have spoiled since `steer`."""

    def arrive(self, swarm: Swarm) -> None:
        """Take account of the step that `swarm` has just flown."""

    def observe(self, swarm: Swarm, first: int, out: Floats) -> None:
        """Fill `out` with values from -1 to 1, in a row for each UAV of `swarm` from the number `first` on."""

    def signs(self) -> list[Sign]:
        """What pictures and recordings show of the present."""
        return []

    def metrics(self) -> dict[str, float | None]:
        """What the episode's result gains, by name."""
        return {}

    @classmethod
    def _pattern(cls, scenario: Scenario) -> str:
        """`observed`, for a component whose entries depend on `scenario`."""
        return cls.observed

    def _known(self, blank: bool) -> Self:
        """A copy with only what is declared. With `blank`, the arrays in `own` are new, and hold nothing yet."""
        known = object.__new__(type(self))
        vars(known).update(
            {
                name: getattr(self, name)
                for name in ("options", *self.public, *self.own)
                if hasattr(self, name)
            }
        )
        for name in self.own if blank else ():
            setattr(known, name, unknown_like(getattr(self, name)))
        return known

    def _bytes(self, scenario: Scenario, slots: int) -> float:
        """The memory that it will take, if that is much. It may refuse a scenario that is too large."""
        return 0

    def _stages(self, world: Any, packed: Any, link: Any) -> list[Any]:
        """Those that read the whole world, once users are served."""
        return []

    def _beliefs(self, world: Any, packed: Any) -> list[Any]:
        """What each UAV takes the world to be, if that differs between them."""
        return []

    def _blocks(self) -> list[Any]:
        """Blocks of the observation that need more than `observe` is given."""
        return []


def components_of(scenario: Scenario) -> dict[str, Component]:
    """New instances of the components that are on, by name and in the order in which they act."""
    return make_parts(scenario, "components", wanted=lambda member: member.is_on(scenario))


def has_hook(component: Component, hook: str) -> bool:
    """Whether it has written `hook` itself."""
    return getattr(type(component), hook) is not getattr(Component, hook)


def facts_of(components: Mapping[str, Component]) -> dict[str, Any]:
    """All that the components declare, by name."""
    return {name: getattr(one, name) for one in components.values() for name in (*one.public, *one.own)}


def signs_of(components: Mapping[str, Component]) -> Iterator[Sign]:
    """All that they show, with copies of the values."""
    for component in components.values():
        for look, label, values in component.signs():
            yield Sign(look, label, np.array(values, np.float32))


def unknown_like(array: Any) -> Any:
    """NaN, or zeros where the array cannot hold that."""
    return np.full_like(array, np.nan) if array.dtype.kind == "f" else np.zeros_like(array)


@inline
def set_bearing(row: Floats, entry: int, dx: float, dy: float, scale_m: float) -> None:
    """Three entries: an offset squeezed into the unit disc, and a closeness that is 1 on the spot and never 0."""
    shrink = 1 / (scale_m + np.sqrt(dx * dx + dy * dy))
    row[entry], row[entry + 1], row[entry + 2] = dx * shrink, dy * shrink, scale_m * shrink


class AtWork(NamedTuple):
    """What the stage of a hook is given."""

    component: Component
    swarm: Swarm


@kernel
def begin(work: AtWork) -> int:
    work.component.begin(work.swarm)
    return 0


@kernel
def steer(work: AtWork) -> int:
    work.component.steer(work.swarm)
    return 0


@kernel
def recheck(work: AtWork) -> int:
    work.component.recheck(work.swarm)
    return 0


@kernel
def arrive(work: AtWork) -> int:
    work.component.arrive(work.swarm)
    return 0
