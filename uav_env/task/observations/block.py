"""A block of an observation, and what a compiled one is given."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from uav_env.compiled import inline
from uav_env.compiled.arrays import Floats, unsigned
from uav_env.flight.component import set_bearing
from uav_env.task.sight import Sight
from uav_env.world.state import World

PATTERN_SIZES = {"s": 1, "v": 2, "d": 8}


@dataclass(frozen=True)
class Block:
    """Some entries of each UAV's observation.

    Args:
        name: what the block is called in models and in errors.
        size: the number of its entries.
        fill: a function from the `View` to an array of shape (uavs, size), with values from -1 to 1.
        pattern: how the entries change when the map is turned or mirrored, if that is known: "s" for one that
            stays, "v" for the two of a vector, and "d" for eight directions. It repeats to fill the block.
        shape: if given, agents get the block in this shape, as an entry of a dict under its name. The blocks
            without one are then joined as the entry `self`. A single entry stands without a dict.

    Example:
        >>> class WithClock(uav_env.Vector):
        ...     def blocks(self, scenario):
        ...         def clock(view):
        ...             return np.full((scenario.uavs.count, 1), view.time_s / scenario.duration_s)
        ...
        ...         return [*super().blocks(scenario), uav_env.Block("clock", 1, clock, pattern="s")]
        >>> observations, _ = uav_env.parallel_env("tiny", {"observation.kind": WithClock}).reset(seed=0)
        >>> observations["uav_0"][119:].tolist()
        [0.0]
    """

    name: str
    size: int
    fill: Callable[[Any], Any] = field(compare=False, repr=False)
    pattern: str | None = None
    shape: tuple[int, ...] | None = field(default=None, kw_only=True)


class Survey(NamedTuple):
    """Work that several blocks share: its arrays for a world, and the kernel that fills them from a `Strip`."""

    create: Callable[..., Any]  # from the world, and the arrays of each survey in `after`
    fill: Callable[[Any], int] | None = None
    reads_rows: bool = False  # of the network; see network/paging.py
    after: tuple[Any, ...] = ()  # the surveys that it builds on


@dataclass(frozen=True)
class CompiledBlock(Block):
    """A block whose `fill` is a kernel. It takes a `Strip`, and writes the entries itself."""

    survey: Survey | None = field(default=None, compare=False, repr=False)
    part: Any = field(default=None, compare=False, repr=False)  # whose hook it runs


class Strip(NamedTuple):
    """What a block's kernel is given: the state to read, and the rows and entries to fill."""

    world: World
    sight: Sight
    survey: Any
    out: Floats  # (uavs, size) the whole observation
    first_uav: int  # whose rows are to be filled
    end_uav: int
    start: int  # of the block's entries
    size: int


@inline
def put(strip: Strip, uav: int, entry: int, value: float) -> None:
    """Set an entry, counted from the block's first."""
    strip.out[unsigned(uav), unsigned(strip.start + entry)] = value


@inline
def clipped(value: float) -> float:
    """Within -1 and 1."""
    value = value if value < 1.0 else 1.0
    return value if value > -1.0 else -1.0


@inline
def squeezed(value: float) -> float:
    """From 0 toward 1, with 1 reading as a half."""
    return value / (1 + value)


@inline
def clear(strip: Strip, uav: int, first: int) -> None:
    """Zero the block's entries from `first` on."""
    for entry in range(first, strip.size):
        put(strip, uav, entry, 0.0)


@inline
def put_bearing(strip: Strip, uav: int, entry: int, dx: float, dy: float, scale_m: float) -> None:
    """`set_bearing`, counted from the block's first entry."""
    set_bearing(strip.out[uav], strip.start + entry, dx, dy, scale_m)
