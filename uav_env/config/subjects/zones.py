"""Settings of the no-fly zones."""

import json
from typing import Annotated, Any

from pydantic import BeforeValidator

from uav_env.config.settings import Settings, setting


def _listed(value: Any) -> Any:
    """Nested lists, also from a command line's text or an array. None stands for an empty list."""
    if isinstance(value, str):
        try:
            value = json.loads(value)
        except (ValueError, RecursionError):
            raise ValueError("should be a list in square brackets") from None
    value = value.tolist() if hasattr(value, "tolist") else value
    return None if isinstance(value, list | tuple) and not value else value


Polygons = Annotated[tuple[tuple[tuple[float, float], ...], ...] | None, BeforeValidator(_listed)]
Circles = Annotated[tuple[tuple[float, float, float], ...] | None, BeforeValidator(_listed)]


class ZoneSettings(Settings):
    """No-fly zones from a file, polygons and circles, which all count together."""

    file: str | None = setting(None, "no-fly zones: GeoJSON or ED-318")
    polygons_m: Polygons = setting(None, "no-fly polygons, as [[[x, y], [x, y], [x, y], ...], ...]")
    circles_m: Circles = setting(None, "no-fly circles, as [[x, y, radius], ...]")

    @property
    def given(self) -> bool:
        """Whether the scenario has any zones."""
        return bool(self.file or self.polygons_m or self.circles_m)
