"""Parts: the routers, mobility models, observations, rewards and metrics that a scenario names."""

import copy
import inspect
from collections.abc import Callable, Iterator, Mapping
from functools import reduce
from typing import Any, ClassVar

from pydantic import BaseModel

from uav_env.errors import InputError
from uav_env.parts.blame import blamed_on
from uav_env.parts.kinds import Kind, PartName, snake_name
from uav_env.parts.settings import Settings, build, fields, flatten, part_settings


class Part:
    """A base for a router, mobility model, observation, reward or metric that has settings of its own.

    Declare them in a nested class `Options`, made from `Settings`. A scenario has them under the part's name, written
    in lower case with underscores.

    Args:
        **options: values for those settings. They are checked, and kept as `self.options`.

    Example:
        >>> class OneCamp(uav_env.Part):
        ...     class Options(uav_env.Settings):
        ...         east_m: float = uav_env.setting(100.0, "where the camp is", ge=0)
        ...
        ...     def generate(self, scenario, rng):
        ...         xy = np.tile([self.options.east_m, 0], (1, scenario.users.count, 1))
        ...         return uav_env.Trace.from_arrays([0], xy)
        >>> env = uav_env.parallel_env("tiny", {"users.model": OneCamp, "users.one_camp.east_m": 250})
        >>> _ = env.reset(seed=0)
        >>> env.view().users_xy[0].tolist()
        [250.0, 0.0]
    """

    Options: ClassVar[type[Settings]] = Settings

    def __init__(self, **options: Any) -> None:
        self.options: Any = build(self.Options, flatten(options), f"option of {type(self).__name__}")

    @classmethod
    def unread_settings(cls, scenario: Any) -> dict[str, str]:
        """The settings that have no effect in `scenario`, such as "depots.*", each with the reason and what to set."""
        return {}


def make_part(scenario: BaseModel, key: str) -> Any:
    """A new instance of the part that the setting `key` names, with its options. A function stays as it is."""
    return _make(scenario, key, _at(scenario, key))


def make_parts(
    scenario: BaseModel, key: str, wanted: Callable[[Any], bool] = lambda member: True
) -> dict[str, Any]:
    """The same for a setting that lists parts, by their names in snake case. The built-in ones of its kind come first."""
    names = dict.fromkeys([*_kind(scenario, key).built_in, *_at(scenario, key)])
    return {
        snake_name(name): _make(scenario, key, name)
        for name in names
        if wanted(part_class(scenario, key, name))
    }


def part_class(scenario: BaseModel, key: str, name: str | None = None) -> Any:
    """The class, object or function of the part that the setting `key` names, or of `name` among those that it lists."""
    kind, name = _kind(scenario, key), name or _at(scenario, key)
    if name in kind.built_in:
        return kind.built_in_class(name)
    if not isinstance(name, PartName):
        raise InputError(f"{key} names {name}, which is not loaded; pass the scenario through load_scenario")
    return name.source.member


def is_built_in(scenario: BaseModel, key: str) -> bool:
    """Whether the setting `key` names only parts that come with uav-env."""
    kind = _kind(scenario, key)
    return all(name in kind.built_in for name in kind.names(_at(scenario, key)))


def own_parts(scenario: BaseModel) -> Iterator[tuple[str, PartName]]:
    """The setting and the name of each loaded part of the user's."""
    for key, kind in part_settings(type(scenario)).items():
        yield from ((key, name) for name in kind.names(_at(scenario, key)) if isinstance(name, PartName))
    for group, table in getattr(scenario, "groups", {}).items():
        if isinstance(name := getattr(table, "model", None), PartName):
            yield f"groups.{group}.model", name


def options_of(member: Any) -> type[BaseModel]:
    """The settings that a class, instance or function declares."""
    return getattr(member, "Options", Settings)


def fleet_options_of(member: Any) -> type[BaseModel]:
    """The keys that a component adds to `[uavs]` and to fleets."""
    return getattr(member, "FleetOptions", Settings)


def _make(scenario: BaseModel, key: str, name: str) -> Any:
    """An instance of the part `name`, with the options that the scenario stores for it."""
    kind = _kind(scenario, key)
    section, _, table = kind.table(key, name).rpartition(".")
    stored = _at(scenario, section).model_extra.get(table)
    options = stored.model_dump() if stored else {}
    member = part_class(scenario, key, name)
    if name in kind.built_in:
        return member(**options)
    with blamed_on(member, "__init__"):
        return _instance(member, options)


def _instance(member: Any, options: Mapping[str, Any]) -> Any:
    """Call a class, with its options if it takes them, or copy an object. Either way it gets `options`."""
    model = options_of(member)
    checked = build(model, flatten(options) if fields(model) else {})
    if isinstance(member, type):
        try:
            inspect.signature(member).bind(**dict(checked))
        except (TypeError, ValueError):
            part = member()
        else:
            part = member(**dict(checked))
    else:
        part = copy.deepcopy(member)
    if fields(model):
        part.options = checked
    return part


def _kind(scenario: BaseModel, key: str) -> Kind:
    """The kind of part that the dotted setting `key` names."""
    section, _, name = key.rpartition(".")
    return part_settings(_at(scenario, section).__class__)[name]


def _at(settings: Any, key: str) -> Any:
    """The value at a dotted `key`; for an empty one, `settings` itself."""
    return reduce(getattr, key.split("."), settings) if key else settings
