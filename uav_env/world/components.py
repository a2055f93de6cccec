"""The physics that a scenario uses."""

from functools import cache

from uav_env.config.scenario import Scenario
from uav_env.coverage.cell_model import CellModel
from uav_env.errors import InputError
from uav_env.flight.component import Component, components_of
from uav_env.parts.blame import name_of
from uav_env.parts.kinds import COMPONENT
from uav_env.parts.part import make_part


def physics_of(scenario: Scenario) -> dict[str, Component]:
    """New instances of the components that are on, and of the model of cells, which is called "cell"."""
    components = components_of(scenario) | {"cell": make_part(scenario, "cell.model")}
    for name, component in components.items():
        base = CellModel if name == "cell" else Component
        if not isinstance(component, base):
            raise InputError(f"{name_of(component)} must be a class that extends uav_env.{base.__name__}")
    return components


@cache
def built_in_physics() -> dict[str, Component]:
    """One of each component that comes with uav-env, to ask what it would add. None of them is ever set up."""
    return {name: COMPONENT.built_in_class(name)() for name in COMPONENT.built_in}
