"""Settings of the UAVs. Components declare further ones, as their `FleetOptions`."""

from functools import cache
from typing import Any

from pydantic import create_model

from uav_env.config.bounds import MAX_UAVS
from uav_env.parts.kinds import COMPONENT
from uav_env.parts.settings import Section, Settings, setting


class Uavs(Section):
    """How many UAVs there are, how they fly, and what they know."""

    takes_own_keys = True

    count: int = setting(10, "number of UAVs; given paths set it", ge=1, le=MAX_UAVS)
    speed_m_s: float = setting(20.0, "top speed", ge=0.01, le=1000)

    @classmethod
    def declared_by_parts(cls) -> type[Settings]:
        return _fleet_options()


@cache
def _fleet_options() -> type[Settings]:
    """Those of all built-in components, as one model. pydantic lists the keys of the last base first."""
    models = dict.fromkeys(COMPONENT.built_in_class(name).FleetOptions for name in COMPONENT.built_in)
    return create_model("FleetOptions", __base__=tuple(one for one in reversed(models) if one.model_fields))


def __getattr__(name: str) -> Any:
    """`Depots` was released here and in `scenario`. Its component declares it."""
    if name != "Depots":
        raise AttributeError(name)
    return COMPONENT.built_in_class("depots").Options
