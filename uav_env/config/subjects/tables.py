"""The keys of a group of users, a fleet of UAVs and a kind of traffic."""

from typing import Literal, Self

from pydantic import Field, model_validator

from uav_env.config.bounds import MAX_DURATION_S, MAX_UAVS, MAX_USERS
from uav_env.config.subjects.cell import Cell
from uav_env.config.subjects.dtn import Dtn
from uav_env.config.subjects.uavs import Uavs
from uav_env.config.subjects.users import TraceOptions, Users
from uav_env.parts.settings import Section, Settings, like, setting


class Radio(Settings):
    """The `dtn.*` keys that can differ between groups and fleets."""

    range_m: float = like(Dtn, "range_m")
    bytes_per_s: float = like(Dtn, "bytes_per_s")
    buffer_bytes: int = like(Dtn, "buffer_bytes")


class FleetCell(Section):
    """The `cell.*` keys that can differ between fleets, which include the options of the model of cells."""

    range_m: float = like(Cell, "range_m")
    capacity: float | None = like(Cell, "capacity")
    share: float = setting(1.0, "a UAV's relative part of all capacity; 0 for a pure ferry", ge=0, le=1e6)

    @classmethod
    def declared_by_parts(cls) -> type[Settings]:
        return Cell.declared_by_parts()


class MastCell(FleetCell):
    """The `cell.*` keys of a group. Writing any of them makes each member a mast."""

    share: float = setting(0.0, "0 for no cell; it is 1 once any key of the cell is set", ge=0, le=1)
    height_m: float = setting(30.0, "of the antenna", ge=0, le=30_000)


class GroupKeys(Users):
    """What `[groups.NAME]` takes: the keys of `[users]`, a radio, a cell, and how its file is read."""

    count: int = setting(100, "number of users; 0 leaves the group out", ge=0, le=MAX_USERS)
    fails_at_s: float | None = setting(
        None, "if set, the time after which they neither serve nor relay", ge=0, le=1e12
    )
    dtn: Radio = Radio()
    cell: MastCell = Field(default_factory=MastCell)
    trace_options: TraceOptions = TraceOptions()


class FleetKeys(Uavs):
    """What `[fleets.NAME]` takes: the keys of `[uavs]`, a radio and a cell."""

    count: int = setting(10, "number of UAVs; 0 leaves the fleet out", ge=0, le=MAX_UAVS)
    dtn: Radio = Radio()
    cell: FleetCell = Field(default_factory=FleetCell)


class TrafficKeys(Settings):
    """What `[traffic.NAME]` takes: who sends to whom, how often, and when."""

    sources: tuple[str, ...] = Field((), alias="from", description="groups whose members send")
    targets: tuple[str, ...] = Field((), alias="to", description="groups whose members receive")
    deliver: Literal["one", "any", "all"] = setting(
        "one", "to one random member, to whichever is reached first, or to every member"
    )
    interval_s: float = like(Dtn, "message_interval_s")
    message_bytes: int = like(Dtn, "message_bytes")
    message_max_bytes: int | None = like(
        Dtn, "message_max_bytes", unless="message_bytes"
    )  # they make one range
    ttl_s: float = like(Dtn, "ttl_s")
    weight: float = setting(1.0, "of a message in timeliness", ge=0, le=1e6)
    over_cells: bool = setting(False, "whether cells carry it too, as they do emergency calls")
    start_s: float = setting(0.0, "start of the time in which messages are sent", ge=0, le=MAX_DURATION_S)
    end_s: float | None = setting(None, "its end, if before the episode's", ge=0.1, le=MAX_DURATION_S)

    @model_validator(mode="after")
    def _check(self) -> Self:
        """Sizes and times are in order."""
        if self.message_max_bytes is not None and self.message_max_bytes < self.message_bytes:
            raise ValueError(
                f"message_bytes is {self.message_bytes}, but must not exceed message_max_bytes ({self.message_max_bytes})"
            )
        if self.end_s is not None and self.end_s <= self.start_s:
            raise ValueError(f"end_s is {self.end_s:g}, but must be after start_s ({self.start_s:g})")
        return self
