"""Settings of the no-fly zones."""

import json
from datetime import date as Date
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from uav_env.parts.settings import Settings, setting


def _listed(value: Any) -> Any:
    """Nested lists, also from a command line's text or an array. None stands for an empty list."""
    if isinstance(value, str):
        try:
            value = json.loads(value)
        except (ValueError, RecursionError):
            raise ValueError("should be a list in square brackets") from None
    value = value.tolist() if hasattr(value, "tolist") else value
    return None if isinstance(value, list | tuple) and not value else value


def _day(value: Any) -> str | None:
    """A day as text, which is how the setting is stored. TOML gives a date."""
    try:
        return None if value is None else Date.fromisoformat(str(value)[:10]).isoformat()
    except ValueError:
        raise ValueError("should be a day, as in 2025-06-30") from None


Day = Annotated[str | None, BeforeValidator(_day)]
Polygons = Annotated[tuple[tuple[tuple[float, float], ...], ...] | None, BeforeValidator(_listed)]
Circles = Annotated[tuple[tuple[float, float, float], ...] | None, BeforeValidator(_listed)]


class ZoneSettings(Settings):
    """No-fly zones from a file, polygons and circles, which all count together."""

    file: str | None = setting(None, "no-fly zones: GeoJSON, ED-269, ED-318, KML, shapefile or GeoPackage")
    date: Day = setting(None, "keep only the file's zones that are in force on this day, as in 2025-06-30")
    polygons_m: Polygons = setting(None, "no-fly polygons, as [[[x, y], [x, y], [x, y], ...], ...]")
    circles_m: Circles = setting(None, "no-fly circles, as [[x, y, radius], ...]")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.date and not self.file:
            raise ValueError("zones.date picks among the zones of a file; set zones.file, or leave it out")
        return self

    @property
    def day(self) -> Date | None:
        """That of `date`."""
        return Date.fromisoformat(self.date) if self.date else None

    @property
    def given(self) -> bool:
        """Whether the scenario has any zones."""
        return bool(self.file or self.polygons_m or self.circles_m)
