"""Every setting of a scenario, as it is written."""

from typing import Annotated

from pydantic import Field, field_validator

from uav_env.config.bounds import MAX_AREA_M, MAX_DURATION_S, TICKS_PER_S
from uav_env.config.subjects.cell import Cell
from uav_env.config.subjects.dtn import Dtn
from uav_env.config.subjects.map import Map
from uav_env.config.subjects.task import Action, Observation, Reward
from uav_env.config.subjects.uavs import Uavs
from uav_env.config.subjects.users import TraceOptions, Users
from uav_env.config.tables import Tables
from uav_env.parts.kinds import COMPONENT, METRIC
from uav_env.parts.settings import Section, setting


class Written(Section):
    """The settings, each checked by itself. A `Scenario` also fills in its tables, and checks them against each other."""

    name: str = setting("custom", "label in results")
    duration_s: float = setting(
        43_200.0, "length of an episode, run in whole steps", ge=0.1, le=MAX_DURATION_S
    )
    step_s: float = setting(10.0, "length of a step, a multiple of 0.1", ge=0.1, le=3600)
    area_m: float = setting(8000.0, "side of the square area", ge=1, le=MAX_AREA_M)
    users: Users = Field(default_factory=Users)
    trace: TraceOptions = TraceOptions()
    map: Map = Map()
    uavs: Uavs = Field(default_factory=Uavs)
    cell: Cell = Field(default_factory=Cell)
    dtn: Dtn = Field(default_factory=Dtn)
    observation: Observation = Field(default_factory=Observation)
    reward: Reward = Field(default_factory=Reward)
    action: Action = Action()
    components: Annotated[tuple[str, ...], COMPONENT] = setting(
        (), "further physics, each with a table of settings"
    )
    metrics: Annotated[tuple[str, ...], METRIC] = setting((), "further metrics, each a column in results")
    metric: Section = Field(default_factory=Section)
    groups: Tables = Field(default_factory=dict)
    fleets: Tables = Field(default_factory=dict)
    traffic: Tables = Field(default_factory=dict)

    @field_validator("step_s")
    @classmethod
    def _whole_ticks(cls, step_s: float) -> float:
        """Refuse a step that would end between two of the network's ticks."""
        if abs(step_s * TICKS_PER_S - round(step_s * TICKS_PER_S)) > 1e-9:
            raise ValueError("should be a multiple of the network's tick of 0.1 s")
        return step_s
