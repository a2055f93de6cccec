"""Settings of the street map."""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from uav_env.parts.settings import Settings, setting


def _as_text(value: Any) -> Any:
    """A list of numbers becomes text with commas, which is how the setting is stored."""
    return ",".join(map(str, value)) if isinstance(value, list | tuple | np.ndarray) else value


def _numbers(text: str | None) -> tuple[float, ...]:
    """The numbers in a text, or none if any is not a finite number."""
    try:
        numbers = tuple(map(float, (text or "").strip("[]() ").replace(",", " ").split()))
    except ValueError:
        return ()
    return numbers if all(map(math.isfinite, numbers)) else ()


Numbers = Annotated[str | None, BeforeValidator(_as_text)]


class Map(Settings):
    """Where the streets come from, and where on the globe they lie."""

    file: str | None = setting(None, "street map: OpenStreetMap, GeoJSON, KML, shapefile, GeoPackage or WKT")
    generate: Literal["town", "valley"] | None = setting(None, "make a street map, in place of a file")
    anew: bool = setting(False, "generate another map for each seed")
    box: Numbers = setting(None, "the part of the file to keep: west,south,east,north in its units")
    centre: Numbers = setting(None, "longitude,latitude of the middle of a generated map or one in metres")
    parts: Literal["largest", "all"] = setting(
        "largest", "the connected parts of the streets that have people"
    )
    min_part_m: float = setting(200.0, "of all parts, those with less street are ignored", ge=0, le=1e9)

    @model_validator(mode="after")
    def _check(self) -> Self:
        """A map has one source, and its box and centre are well formed."""
        if self.file and self.generate:
            raise ValueError("map.file and map.generate are both set; leave out one")
        if self.anew and not self.generate:
            raise ValueError(
                "map.anew draws a generated map for each seed; set map.generate, or leave it out"
            )
        box, centre = self.bounds, self.lon_lat
        if self.box is not None and (len(box) != 4 or box[0] == box[2] or box[1] >= box[3]):
            raise ValueError(
                f"map.box is {self.box!r}, but must be west,south,east,north, as in 26.93,60.52,26.96,60.54"
            )
        if self.box and not self.file:
            raise ValueError("map.box picks a part of a file; set map.file, or leave it out")
        if self.centre is not None and (len(centre) != 2 or abs(centre[0]) > 180 or abs(centre[1]) > 90):
            raise ValueError(
                f"map.centre is {self.centre!r}, but must be longitude,latitude, as in 26.95,60.53"
            )
        return self

    @property
    def given(self) -> bool:
        """Whether the scenario has a map."""
        return bool(self.file or self.generate)

    @property
    def bounds(self) -> tuple[float, ...]:
        """The numbers of `box`, or none."""
        return _numbers(self.box)

    @property
    def lon_lat(self) -> tuple[float, ...]:
        """The numbers of `centre`, or none."""
        return _numbers(self.centre)
