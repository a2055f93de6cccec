"""Settings of the delay-tolerant network and its traffic."""

from typing import Annotated, Any, Literal, Self

from pydantic import model_validator

from uav_env.config.bounds import MAX_AREA_M, MAX_BYTES, MAX_DURATION_S
from uav_env.parts.kinds import LINK, ROUTER
from uav_env.parts.settings import Section, setting


class Dtn(Section):
    """Radios, buffers, the router, and the traffic of a scenario without tables."""

    router: Annotated[str, ROUTER] = setting("epidemic", "routing rule")
    link: Annotated[str, LINK] = setting(
        "one", "the ONE's links, Wi-Fi that shares the air, or instant flooding without limits"
    )
    cut_off_sender: Literal["auto", "busy", "free"] = setting(
        "auto", "until its next turn, when a contact ends; auto is busy with several groups or fleets"
    )
    range_m: float = setting(100.0, "radio range", ge=0.01, le=MAX_AREA_M)
    bytes_per_s: float = setting(6_570_000.0, "link speed", ge=1, le=MAX_BYTES)
    buffer_bytes: int = setting(20_000_000, "buffer of each node", ge=1, le=MAX_BYTES)
    air_range_m: float | None = setting(
        None, "range of a link with a UAV at either end, if it differs", ge=0.01, le=MAX_AREA_M
    )
    uav_buffer_bytes: int | None = setting(None, "buffer of a UAV, if it differs", ge=1, le=MAX_BYTES)
    message_bytes: int = setting(25_000, "size of a message", ge=1, le=10**12)
    message_max_bytes: int | None = setting(None, "if set, sizes are uniform up to this", ge=1, le=10**12)
    message_interval_s: float = setting(10.0, "time between messages", ge=0.001, le=MAX_DURATION_S)
    ttl_s: float = setting(18_000.0, "lifetime of a message", ge=0.1, le=10 * MAX_DURATION_S)
    messages: str | None = setting(None, "ONE event file that gives the traffic")

    @property
    def spray_copies(self) -> int:
        """The earlier name of `spray_and_wait.copies`."""
        return self.spray_and_wait.copies

    @model_validator(mode="before")
    @classmethod
    def _earlier_name(cls, values: Any) -> Any:
        """Accept `spray_copies`, which stored scenarios have."""
        if isinstance(values, dict) and "spray_copies" in values:
            values = dict(values)
            values["spray_and_wait"] = {"copies": values.pop("spray_copies")}
        return values

    @model_validator(mode="after")
    def _check(self) -> Self:
        """The largest message is no smaller than the smallest."""
        self._in_order("dtn", "message_bytes", "message_max_bytes")
        return self
