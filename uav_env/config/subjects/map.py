"""Settings of the street map."""

from typing import Literal

from uav_env.config.settings import Settings, setting


class Map(Settings):
    file: str | None = setting(None, "street map: OpenStreetMap, GeoJSON or WKT")
    generate: Literal["town"] | None = setting(None, "make a street map, in place of a file")
