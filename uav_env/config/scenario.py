"""A scenario: every setting, checked and filled in. The names that are only imported here were released here."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

from pydantic import model_validator

from uav_env.config import resolved
from uav_env.config.bounds import MAX_AREA_M, MAX_BYTES, MAX_DURATION_S, MAX_UAVS, MAX_USERS, TICKS_PER_S
from uav_env.config.named_scenarios import DEFAULT_SCENARIO, NAMED_SCENARIOS, PAPER_SCENARIOS
from uav_env.config.subjects.cell import Cell, Snr
from uav_env.config.subjects.dtn import Dtn
from uav_env.config.subjects.task import Action, Observation, Reward
from uav_env.config.subjects.uavs import Uavs, __getattr__
from uav_env.config.subjects.users import TraceOptions, Users
from uav_env.config.tables import HashableTables
from uav_env.config.validation import validated
from uav_env.config.written import Written
from uav_env.parts.settings import Settings, setting

_RESOLVED = frozenset({"user_groups", "uav_fleets", "traffic_kinds"})


class Scenario(Written):
    """A complete, checked set of settings, which cannot be changed. `load_scenario` builds one.

    A setting's dotted name is its path here, so `uavs.count` is `scenario.uavs.count`.

    Attributes:
        name: the label in results.
        duration_s: the length of an episode.
        step_s: the length of a step.
        area_m: the side of the square area.
        users: how many users there are, and how they move.
        trace: how a file of users' movements is read.
        map: the street map, if there is one.
        zones: where UAVs must not fly.
        uavs: how many UAVs there are, and what they can do and know.
        depots: where batteries are charged.
        cell: the range and capacity with which a UAV serves users.
        dtn: the messages, buffers, links and router of the delay-tolerant network.
        observation: what an agent observes.
        reward: what an agent is rewarded for.
        action: what an agent chooses, and how often.
        components: the names of your own components.
        metrics: the names of your own metrics.
        metric: their settings.
        groups: the tables of users as they were written; `user_groups` has them filled in.
        fleets: the same for UAVs; see `uav_fleets`.
        traffic: the same for messages; see `traffic_kinds`.

    Example:
        >>> scenario = uav_env.load_scenario("tiny")
        >>> scenario.uavs.speed_m_s, scenario.steps
        (20.0, 120)
    """

    @model_validator(mode="after")
    def _settle(self) -> Self:
        """Check the tables against each other, and make the top level their sum."""
        if not _RESOLVED & self.__dict__.keys():  # or else it is a finished one, inside another model
            self.__dict__.update(validated(self, self.user_groups, self.uav_fleets, self.traffic_kinds))
        return self

    @cached_property
    def user_groups(self) -> tuple[resolved.UserGroup, ...]:
        """The groups in the order of their nodes. Without tables there is one, called "users"."""
        return resolved.user_groups(self)

    @cached_property
    def uav_fleets(self) -> tuple[resolved.UavFleet, ...]:
        """The fleets in the order of their nodes. Without tables there is one, called "uavs"."""
        return resolved.uav_fleets(self, self.user_groups)

    @cached_property
    def traffic_kinds(self) -> tuple[resolved.TrafficKind, ...]:
        """The kinds of traffic. Without tables there is one, called "messages"."""
        return resolved.traffic_kinds(self, self.user_groups)

    def of_group(self, group: resolved.UserGroup) -> "Scenario":
        """The scenario as the mobility model of `group` sees it: with that group for its `users`."""
        if not self.groups:
            return self
        own = {"users": group.settings, "trace": group.trace_options}
        own["dtn"] = self.dtn.model_copy(update=dict(group.dtn))
        return self.model_copy(update=own | dict.fromkeys(("groups", "traffic"), HashableTables()))

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A copy with the fields of `update`, unchecked, and of the inner models too if `deep`. Its tables are resolved anew."""
        copy = super().model_copy(update=update, deep=deep)
        for name in _RESOLVED:
            copy.__dict__.pop(name, None)
        return copy

    def __iter__(self) -> Any:
        return ((name, value) for name, value in super().__iter__() if name not in _RESOLVED)

    @property
    def decision_s(self) -> float:
        """The time for which an action is held."""
        return self.step_s * self.action.repeat

    @property
    def ticks_per_step(self) -> int:
        """The network's ticks, of a tenth of a second each, in a step."""
        return round(self.step_s * TICKS_PER_S)

    @property
    def end_s(self) -> float:
        """When an episode ends, which is `duration_s` rounded up to whole steps."""
        return self.steps * self.step_s

    @property
    def steps(self) -> int:
        """The number of steps in an episode."""
        return math.ceil(self.duration_s / self.step_s - 1e-9)
