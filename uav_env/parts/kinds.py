"""The kinds of part, and a part's name as a setting holds it. Nothing here runs code that a name points to."""

import copy
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from os import PathLike, fspath
from typing import Any

from pydantic_core import core_schema

from uav_env.errors import InputError
from uav_env.parts.user_code import UserCode, load_in_place
from uav_env.parts.user_objects import UserObject


class PartCode:
    """What a user's part is made from: the text of its modules, or an object of the running program."""

    def __init__(self, code: UserCode | UserObject | None = None, member: Any = None) -> None:
        self._code, self._member = code, member

    @property
    def code(self) -> UserCode | UserObject:
        """The form that can be sent away and digested. An object is frozen only once that is needed."""
        if self._code is None:
            self._code = UserObject.of(self._member)
        return self._code

    @property
    def member(self) -> Any:
        """The class, function or instance. Its module runs once."""
        if self._member is None:
            self._member = load_in_place(self.code.sources, self.code.load)
        return self._member

    def __reduce__(self) -> tuple[Any, ...]:
        return PartCode, (self.code,)


class PartName(str):
    """The name of a user's part, with its code. A name that was read from stored data is plain text."""

    source: PartCode

    @classmethod
    def of(cls, text: str, source: PartCode) -> "PartName":
        """The name `text`, carrying the code `source`."""
        name = cls(text)
        name.source = source
        return name

    def __deepcopy__(self, memo: dict[int, Any]) -> "PartName":
        return self


def snake_name(name: str) -> str:
    """The name under which a part's settings stand: `first_contact` for `routers.py:FirstContact`."""
    words = re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", name.rpartition(":")[2])
    return re.sub(r"\W", "_", words.strip("<>")).lower()


@dataclass(frozen=True, eq=False)
class Kind:
    """A kind of part. `Annotated[str, kind]` makes a setting name such a part."""

    noun: str
    entry_points: str  # the group in which packages register theirs
    built_in: Mapping[str, str]  # import paths, by name
    method: str | None = None  # that a part must have, unless it is a function
    list_section: str | None = (
        None  # if the setting is a list: the section with the parts' settings; "" for none
    )

    @cache  # noqa: B019 (kinds are constants)
    def built_in_class(self, name: str) -> Any:
        """The class of a built-in part. Its module is imported only now."""
        module, _, member = self.built_in[name].partition(":")
        return getattr(import_module(module), member)

    def names(self, value: Any) -> tuple[str, ...]:
        """The names in a setting's value, which may hold objects."""
        if self.list_section is None:
            return (self._name(value),)
        if isinstance(value, str) and not isinstance(value, PartName):
            value = [] if value.lower() == "none" else [one for one in value.split(",") if one.strip()]
        return tuple(map(self._name, value if isinstance(value, list | tuple) else [value]))

    def value(self, names: tuple[str, ...]) -> Any:
        """The setting's value for `names`."""
        return names[0] if self.list_section is None else names

    def table(self, key: str, name: str) -> str:
        """The dotted name above the settings of the part `name`, which the setting `key` names."""
        return ".".join(filter(None, [key.rpartition(".")[0], self.list_section, snake_name(name)]))

    def _name(self, value: Any) -> str:
        """The name for a text, path, class or object. A user's object is copied, and called `<ItsName>`."""
        if isinstance(value, PartName):
            return value
        if isinstance(value, str | PathLike):
            text = fspath(value).strip()
            return next((name for name, path in self.built_in.items() if path == text), text)
        if isinstance(value, int | float | bytes | list | tuple | set | Mapping | None):
            raise InputError(f"should be a {self.noun}")
        if isinstance(value, type):
            for name, path in self.built_in.items():
                if path == f"{value.__module__}:{value.__qualname__}":
                    return name
        label = getattr(getattr(value, "func", value), "__name__", type(value).__name__).strip("<>")
        try:
            return PartName.of(f"<{label}>", PartCode(member=copy.deepcopy(value)))
        except Exception as error:
            raise InputError(f"cannot be copied for each episode ({error}); give its class") from None

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(
            lambda value: self.value(self.names(value)), json_schema_input_schema=handler(source)
        )

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        return (
            {"type": "string"}
            if self.list_section is None
            else {"type": "array", "items": {"type": "string"}}
        )


ROUTER = Kind(
    "router",
    "uav_env.routers",
    {
        "epidemic": "uav_env.network.routers.epidemic:Epidemic",
        "prophet": "uav_env.network.routers.prophet:Prophet",
        "spray-and-wait": "uav_env.network.routers.spray_and_wait:SprayAndWait",
        "direct": "uav_env.network.routers.direct:Direct",
        "maxprop": "uav_env.network.routers.maxprop:MaxProp",
    },
)
MOBILITY_MODEL = Kind(
    "mobility model",
    "uav_env.mobility_models",
    {
        "rwp": "uav_env.mobility.random_waypoint:RandomWaypoint",
        "slaw": "uav_env.mobility.slaw:Slaw",
        "smooth": "uav_env.mobility.smooth:Smooth",
        "gaussian": "uav_env.mobility.gaussian:Gaussian",
        "fixed": "uav_env.mobility.fixed:Fixed",
        "streets": "uav_env.mobility.streets:OnStreets",
        "around": "uav_env.mobility.around:Around",
    },
    method="generate",
)
OBSERVATION = Kind(
    "observation",
    "uav_env.observations",
    {
        "vector": "uav_env.task.observations.vector:Vector",
        "entities": "uav_env.task.observations.entities:Entities",
        "offers": "uav_env.task.observations.offers:Offers",
        "image": "uav_env.task.observations.image:Image",
    },
)
REWARD = Kind("reward", "uav_env.rewards", {"standard": "uav_env.task.rewards:Standard"})
METRIC = Kind("metric", "uav_env.metrics", {}, list_section="metric")
LINK = Kind(
    "link",
    "uav_env.links",
    {
        "one": "uav_env.network.links.one.engine:One",
        "ideal": "uav_env.network.links.ideal:Ideal",
        "wifi": "uav_env.network.links.wifi.link:WifiLink",
    },
)
CELL_MODEL = Kind(
    "model of cells",
    "uav_env.cell_models",
    {"disc": "uav_env.coverage.models.disc:Disc", "radio": "uav_env.coverage.models.radio:Radio"},
    method="assign",
)
PATH_LOSS = Kind(
    "path loss",
    "uav_env.path_losses",
    {"al-hourani": "uav_env.coverage.path_loss:AlHourani"},
    method="loss_db",
)
COMPONENT = Kind(
    "component",
    "uav_env.components",
    {  # in the order in which they act
        "paths": "uav_env.flight.paths:Paths",
        "zones": "uav_env.flight.zones:NoFlyZones",
        "wind": "uav_env.flight.wind:Wind",
        "altitude": "uav_env.flight.altitude:Altitude",
        "separation": "uav_env.flight.separation:Separation",
        "depots": "uav_env.flight.batteries:Batteries",
        "failures": "uav_env.flight.failures:Failures",
        "over-cells": "uav_env.world.over_cells:OverCells",
        "sensing": "uav_env.knowledge.sensing:Sensing",
        "own-knowledge": "uav_env.knowledge.beliefs:OwnKnowledge",
    },
    method="is_on",
    list_section="",
)
