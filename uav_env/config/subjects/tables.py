"""The keys of a group of users, a fleet of UAVs and a kind of traffic."""

from typing import Literal, Self

from pydantic import Field, model_validator

from uav_env.config.bounds import MAX_AREA_M, MAX_BYTES, MAX_DURATION_S, MAX_UAVS, MAX_USERS
from uav_env.config.subjects.uavs import Uavs
from uav_env.config.subjects.users import TraceOptions, Users
from uav_env.parts.settings import Settings, setting


class Radio(Settings):
    """The `dtn.*` keys that can differ between groups and fleets."""

    range_m: float = setting(100.0, "radio range", ge=0.01, le=MAX_AREA_M)
    bytes_per_s: float = setting(6_570_000.0, "link speed", ge=1, le=MAX_BYTES)
    buffer_bytes: int = setting(20_000_000, "buffer of each node", ge=1, le=MAX_BYTES)


class FleetCell(Settings):
    """The `cell.*` keys that can differ between fleets."""

    range_m: float = setting(1000.0, "radius within which a UAV serves users", ge=0.01, le=MAX_AREA_M)
    share: float = setting(1.0, "a UAV's relative part of all capacity; 0 for a pure ferry", ge=0, le=1e6)


class GroupKeys(Users):
    """What `[groups.NAME]` takes: the keys of `[users]`, a radio, and how its file is read."""

    count: int = setting(100, "number of users; 0 leaves the group out", ge=0, le=MAX_USERS)
    dtn: Radio = Radio()
    trace_options: TraceOptions = TraceOptions()


class FleetKeys(Uavs):
    """What `[fleets.NAME]` takes: the keys of `[uavs]`, a radio and a cell."""

    count: int = setting(10, "number of UAVs; 0 leaves the fleet out", ge=0, le=MAX_UAVS)
    dtn: Radio = Radio()
    cell: FleetCell = FleetCell()


class TrafficKeys(Settings):
    """What `[traffic.NAME]` takes: who sends to whom, how often, and when."""

    sources: tuple[str, ...] = Field((), alias="from", description="groups whose members send")
    targets: tuple[str, ...] = Field((), alias="to", description="groups whose members receive")
    deliver: Literal["one", "any", "all"] = setting(
        "one", "to one random member, to whichever is reached first, or to every member"
    )
    interval_s: float = setting(10.0, "time between messages", ge=0.001, le=MAX_DURATION_S)
    message_bytes: int = setting(25_000, "size of a message", ge=1, le=10**12)
    message_max_bytes: int | None = setting(None, "if set, sizes are uniform up to this", ge=1, le=10**12)
    ttl_s: float = setting(18_000.0, "lifetime of a message", ge=0.1, le=10 * MAX_DURATION_S)
    weight: float = setting(1.0, "of a message in timeliness", ge=0, le=1e6)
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
