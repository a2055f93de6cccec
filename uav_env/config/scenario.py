"""Every setting, with its unit, default and limits, and the named scenarios."""

import math
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator

TICKS_PER_S = 10  # the ONE's usual update interval of 0.1 s
MAX_USERS = 200_000
MAX_UAVS = 20_000
MAX_AREA_M = 2e7
MAX_DURATION_S = 1e8
MAX_BYTES = 10**15


def setting(default: Any, about: str, **limits: Any) -> Any:
    return Field(default, description=about, **limits)


class Settings(BaseModel):
    """A frozen group of checked values."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, validate_default=True)

    @field_validator("*", mode="before")
    @classmethod
    def _no_truth_values_as_numbers(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, bool) and cls.model_fields[str(info.field_name)].annotation is not bool:
            raise ValueError("should not be true or false")
        return value

    def _in_order(self, group: str, low: str, high: str) -> None:
        least, most = getattr(self, low), getattr(self, high)
        if most is not None and least > most:
            raise ValueError(f"{group}.{low} is {least:g}, but must not exceed {group}.{high} ({most:g})")


class RandomWaypoint(Settings):
    min_speed_m_s: float = setting(1.0, "slowest walk", ge=0.01, le=1000)
    max_speed_m_s: float = setting(5.0, "fastest walk", ge=0.01, le=1000)
    max_pause_s: float = setting(1800.0, "longest pause", ge=0, le=MAX_DURATION_S)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._in_order("users.rwp", "min_speed_m_s", "max_speed_m_s")
        return self


class Slaw(Settings):
    waypoints: int = setting(500, "places that walkers visit", ge=2, le=100_000)
    hurst: float = setting(0.75, "self-similarity of the places", ge=0.5, le=1)
    speed_m_s: float = setting(1.0, "walking speed", ge=0.01, le=1000)
    min_pause_s: float = setting(10.0, "shortest pause", ge=0.1, le=MAX_DURATION_S)
    max_pause_s: float = setting(50.0, "longest pause", ge=0.1, le=MAX_DURATION_S)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._in_order("users.slaw", "min_pause_s", "max_pause_s")
        return self


class Gaussian(Settings):
    clusters: int = setting(4, "number of clusters", ge=1, le=MAX_USERS)
    spread_m: float = setting(150.0, "deviation of users around their cluster's centre", ge=0, le=MAX_AREA_M)
    layout: Literal["ring", "random"] = setting("ring", "centres evenly on a ring, or anywhere")
    speed_m_s: float = setting(0.0, "speed of the centres along the ring, counter-clockwise", ge=0, le=1000)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.layout == "random" and self.speed_m_s > 0:
            raise ValueError("users.gaussian.speed_m_s needs users.gaussian.layout = 'ring'")
        return self


class Users(Settings):
    count: int = setting(100, "number of users; a trace sets it", ge=1, le=MAX_USERS)
    model: Literal["rwp", "slaw", "smooth", "gaussian"] = setting("slaw", "mobility model, without a trace")
    trace: str | None = setting(None, "file of user movements")
    rwp: RandomWaypoint = RandomWaypoint()
    slaw: Slaw = Slaw()
    gaussian: Gaussian = Gaussian()


class TraceOptions(Settings):
    format: Literal["auto", "bonnmotion", "ns2", "one", "sumo", "gpx", "geolife", "table"] = setting(
        "auto", "of users.trace"
    )
    columns: str | None = setting(None, "of a table: roles in order (id,time,x,y) or by name (id=uid,time=t)")
    units: Literal["auto", "metres", "degrees"] = setting("auto", "of x and y")
    axis_order: Literal["auto", "lon-lat", "lat-lon"] = setting("auto", "of points, or of x and y in degrees")
    time_unit: Literal["auto", "s", "ms", "us", "ns", "min", "h", "d"] = setting(
        "auto", "of times that are numbers"
    )
    frame_rate: float | None = setting(None, "frames per second, of times that count frames", ge=1e-6, le=1e6)
    date_order: Literal["auto", "dmy", "mdy", "ymd"] = setting("auto", "of dates such as 01/05/2024")
    decimal: Literal["auto", "point", "comma"] = setting("auto", "the decimal mark")
    dimensions: int | None = setting(None, "of a BonnMotion file", ge=2, le=3)
    max_gap_s: float = setting(
        3600.0, "a user is absent across a longer gap between samples", ge=0.001, le=1e12
    )
    start_s: float = setting(0.0, "start of a time window, from the trace's start", ge=0, le=1e12)
    end_s: float | None = setting(None, "its end", ge=0.1, le=1e12)
    area: str | None = setting(None, "a square to keep: left,bottom,side in metres")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.frame_rate and self.time_unit != "auto":
            raise ValueError("times count either frames or a unit; unset trace.frame_rate or trace.time_unit")
        if self.end_s is not None and self.end_s <= self.start_s:
            raise ValueError(
                f"trace.end_s is {self.end_s:g}, but must be after trace.start_s ({self.start_s:g})"
            )
        try:
            valid = self.square is None or (
                self.square[2] >= 1 and all(abs(value) < 1e12 for value in self.square)
            )
        except ValueError:
            valid = False
        if not valid:
            raise ValueError(
                f"trace.area is {self.area!r}, but must be left,bottom,side in metres, as in 0,500,2000"
            )
        return self

    @property
    def square(self) -> tuple[float, float, float] | None:
        if self.area is None:
            return None
        left, bottom, side = map(float, self.area.split(","))
        return left, bottom, side


class Uavs(Settings):
    count: int = setting(10, "number of UAVs; given paths set it", ge=1, le=MAX_UAVS)
    speed_m_s: float = setting(20.0, "top speed", ge=0.01, le=1000)
    paths: str | None = setting(None, "file of paths to fly in place of the actions")
    battery_s: float | None = setting(
        None, "time that a full battery lasts in hover", ge=1, le=10 * MAX_DURATION_S
    )
    sensing_range_m: float | None = setting(
        None, "if set, the swarm knows only the users that it senses", ge=0.01, le=MAX_AREA_M
    )
    separation_m: float = setting(0.0, "distance that UAVs keep from each other", ge=0, le=MAX_AREA_M)
    avoid_collisions: bool = setting(True, "steer to keep it; if false, violations are only counted")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.paths and self.battery_s:
            raise ValueError("UAVs on given paths cannot land; unset uavs.battery_s or uavs.paths")
        return self


class Depots(Settings):
    count: int = setting(
        1, "depots, spread evenly over the area; they exist only with batteries", ge=1, le=1000
    )
    radius_m: float = setting(100.0, "a UAV that rests within it lands and charges", ge=0.01, le=MAX_AREA_M)
    charge_s: float = setting(300.0, "time to charge an empty battery", ge=0.1, le=MAX_DURATION_S)


class Snr(Settings):
    surroundings: Literal["suburban", "urban", "dense-urban", "high-rise"] = setting(
        "urban", "for the path loss"
    )
    altitude_m: float = setting(300.0, "of the UAVs, for the path loss alone", ge=1, le=30_000)
    power_dbm: float = setting(30.0, "transmit power", ge=-50, le=100)
    noise_dbm: float = setting(-100.0, "noise power", ge=-200, le=0)


class Cell(Settings):
    range_m: float = setting(1000.0, "radius within which a UAV serves users", ge=0.01, le=MAX_AREA_M)
    capacity_ratio: float = setting(
        1.3, "capacity of all UAVs over the demand of all users", ge=1e-6, le=1000
    )
    qos: Literal["distance", "snr"] = setting(
        "distance", "quality falls linearly with distance, or follows the SNR"
    )
    snr: Snr = Snr()


class Prophet(Settings):
    initial: float = setting(0.75, "gain in predictability from a meeting", gt=0, le=1)
    transitivity: float = setting(0.25, "weight of a neighbour's predictabilities", ge=0, le=1)
    ageing: float = setting(0.98, "decay in each time unit", gt=0, le=1)
    time_unit_s: float = setting(30.0, "time unit of the decay", ge=0.1, le=MAX_DURATION_S)


class Dtn(Settings):
    router: Literal["epidemic", "prophet", "spray-and-wait", "direct"] = setting("epidemic", "routing rule")
    link: Literal["one", "ideal"] = setting("one", "the ONE's links, or instant flooding without limits")
    range_m: float = setting(100.0, "radio range", ge=0.01, le=MAX_AREA_M)
    bytes_per_s: float = setting(6_570_000.0, "link speed", ge=1, le=MAX_BYTES)
    buffer_bytes: int = setting(20_000_000, "buffer of each node", ge=1, le=MAX_BYTES)
    uav_buffer_bytes: int | None = setting(None, "buffer of a UAV, if it differs", ge=1, le=MAX_BYTES)
    message_bytes: int = setting(25_000, "size of a message", ge=1, le=10**12)
    message_max_bytes: int | None = setting(None, "if set, sizes are uniform up to this", ge=1, le=10**12)
    message_interval_s: float = setting(10.0, "time between messages", ge=0.001, le=MAX_DURATION_S)
    ttl_s: float = setting(18_000.0, "lifetime of a message", ge=0.1, le=10 * MAX_DURATION_S)
    messages: str | None = setting(None, "ONE event file that gives the traffic")
    spray_copies: int = setting(6, "copies that spray-and-wait starts with", ge=1, le=30_000)
    prophet: Prophet = Prophet()

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._in_order("dtn", "message_bytes", "message_max_bytes")
        if self.link == "one" and self.messages is None:
            self._in_order(
                "dtn", "message_max_bytes" if self.message_max_bytes else "message_bytes", "buffer_bytes"
            )
        return self


class Reward(Settings):
    coverage: float = setting(0.5, "weight of coverage", ge=0, le=1e6)
    delivery: float = setting(0.5, "weight of timely delivery", ge=0, le=1e6)
    distance: float = setting(0.0, "penalty for flying at top speed", ge=0, le=1e6)
    per_agent: bool = setting(False, "reward each UAV for its own part, in place of the team's reward")
    carrying: float = setting(
        0.1, "weight of a UAV's pick-ups and deliveries in that, within delivery", ge=0, le=1e6
    )


class Action(Settings):
    kind: Literal["continuous", "discrete"] = setting("continuous", "a velocity, or one of nine moves")
    repeat: int = setting(1, "steps for which an action is held; their rewards add up", ge=1, le=100_000)


class Scenario(Settings):
    """A complete, checked set of settings. `load_scenario` builds one from a name or a file."""

    name: str = setting("custom", "label in results")
    duration_s: float = setting(
        43_200.0, "length of an episode, run in whole steps", ge=0.1, le=MAX_DURATION_S
    )
    step_s: float = setting(10.0, "length of a step, a multiple of 0.1", ge=0.1, le=3600)
    area_m: float = setting(8000.0, "side of the square area", ge=1, le=MAX_AREA_M)
    users: Users = Users()
    trace: TraceOptions = TraceOptions()
    uavs: Uavs = Uavs()
    depots: Depots = Depots()
    cell: Cell = Cell()
    dtn: Dtn = Dtn()
    reward: Reward = Reward()
    action: Action = Action()

    @field_validator("step_s")
    @classmethod
    def _whole_ticks(cls, step_s: float) -> float:
        if abs(step_s * TICKS_PER_S - round(step_s * TICKS_PER_S)) > 1e-9:
            raise ValueError("should be a multiple of the network's tick of 0.1 s")
        return step_s

    @property
    def decision_s(self) -> float:
        """The time for which an action is held."""
        return self.step_s * self.action.repeat

    @property
    def steps(self) -> int:
        """Steps in an episode."""
        return math.ceil(self.duration_s / self.step_s - 1e-9)


DEFAULT_SCENARIO = "paper-slaw"
PAPER_SCENARIOS = ("paper-rwp", "paper-slaw", "paper-smooth")

# name: (description, settings that differ from the defaults)
NAMED_SCENARIOS: dict[str, tuple[str, dict[str, Any]]] = {
    "paper-rwp": ("the paper's setting, with random-waypoint users", {"users.model": "rwp"}),
    "paper-slaw": ("the paper's setting, with SLAW users", {"users.model": "slaw"}),
    "paper-smooth": ("the paper's setting, with SMOOTH users", {"users.model": "smooth"}),
    "orbit": (
        "8 clusters circle under 8 UAVs",
        {
            "duration_s": 7200,
            "users.model": "gaussian",
            "users.count": 96,
            "users.gaussian.clusters": 8,
            "users.gaussian.speed_m_s": 1.0,
            "uavs.count": 8,
        },
    ),
    "city": (
        "4 fixed clusters and 4 UAVs",
        {
            "duration_s": 7200,
            "area_m": 4000,
            "users.model": "gaussian",
            "users.count": 40,
            "users.gaussian.spread_m": 60,
            "uavs.count": 4,
            "cell.range_m": 500,
        },
    ),
    "large": (
        "a hundred times the paper's users, UAVs and area, for an hour",
        {
            "duration_s": 3600,
            "area_m": 80_000,
            "users.model": "rwp",
            "users.count": 10_000,
            "uavs.count": 1000,
        },
    ),
    "battery": ("paper-slaw with an hour of battery, and one depot", {"uavs.battery_s": 3600}),
    "blind": ("paper-slaw, with users known only once sensed", {"uavs.sensing_range_m": 1000}),
    "tiny": (
        "2 UAVs and 12 users for 20 minutes; a minute to learn",
        {
            "duration_s": 1200,
            "area_m": 2000,
            "users.model": "gaussian",
            "users.count": 12,
            "users.gaussian.clusters": 2,
            "users.gaussian.layout": "random",
            "users.gaussian.spread_m": 80,
            "uavs.count": 2,
            "cell.range_m": 400,
            "dtn.ttl_s": 600,
        },
    ),
}
