"""From longitude and latitude to metres, and back."""

from typing import Any

import numpy as np

from uav_env.compiled.arrays import Floats


def centre_of(degrees: Floats) -> tuple[float, float]:
    """Longitude and latitude of the middle, also across the date line."""
    longitude, latitude = degrees[~np.isnan(degrees[:, 0])].T
    offsets = (longitude - longitude[0] + 180) % 360 - 180
    return float(longitude[0] + (offsets.min() + offsets.max()) / 2), float(
        (latitude.min() + latitude.max()) / 2
    )


def project(degrees: Floats, centre: tuple[float, float]) -> Floats:
    """Metres east and north of `centre`. The stereographic scale is true to 0.01% within 125 km of it."""
    xy = np.column_stack(_plane(centre)(degrees[:, 0], degrees[:, 1]))
    xy[np.isnan(degrees[:, 0])] = np.nan
    return xy


def unproject(xy: Floats, centre: tuple[float, float]) -> Floats:
    """The longitudes and latitudes that `project` turns into `xy`."""
    degrees = np.column_stack(_plane(centre)(xy[:, 0], xy[:, 1], inverse=True))
    degrees[np.isnan(xy[:, 0])] = np.nan
    return degrees


def distance_m(first: tuple[float, float], second: tuple[float, float]) -> float:
    """Between two pairs of longitude and latitude, along the globe."""
    from pyproj import Geod

    return Geod(ellps="WGS84").inv(*first, *second)[2]


def _plane(centre: tuple[float, float]) -> Any:
    """The stereographic projection that touches the globe at `centre`."""
    from pyproj import Proj

    return Proj(proj="stere", lon_0=(centre[0] + 180) % 360 - 180, lat_0=centre[1], ellps="WGS84")
