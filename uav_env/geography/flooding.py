"""Closing the streets that lie under water."""

from dataclasses import replace

import numpy as np

from uav_env.geography.terrain import Streets, Zones
from uav_env.geography.zones import shape_of, zones_of

SHORE_M = 0.5  # people keep this far from the water


def flooded(streets: Streets, flood: Zones) -> Streets:
    """`streets`, split at the water's edge, with the wet pieces open to nobody. Bridges are closed too."""
    import shapely

    water = shape_of(flood)
    barred = water.buffer(SHORE_M, join_style="mitre")
    shapely.prepare(barred)
    pieces = _split(streets, zones_of(barred, 0))
    dry = ~shapely.intersects_xy(barred, pieces.xy[pieces.segments].mean(axis=1))
    return replace(pieces, by_foot=pieces.by_foot & dry, by_car=pieces.by_car & dry, water_wkb=water.wkb)


def _split(streets: Streets, zones: Zones) -> Streets:
    """With a new point wherever a street crosses an edge of `zones`."""
    import shapely

    ends, edges = streets.xy[streets.segments], zones.edges
    cut, edge = shapely.STRtree(shapely.linestrings(edges)).query(shapely.linestrings(ends), "intersects")
    start, along = ends[cut, 0], ends[cut, 1] - ends[cut, 0]
    normal = (edges[edge, 1] - edges[edge, 0])[:, ::-1] * (1, -1)
    with np.errstate(divide="ignore", invalid="ignore"):
        share = ((edges[edge, 0] - start) * normal).sum(axis=1) / (along * normal).sum(axis=1)
    within = (share > 0) & (share < 1)
    cut, share, count = cut[within], share[within], len(ends)
    xy = np.r_[streets.xy, start[within] + share[:, None] * along[within]]
    segment = np.r_[np.arange(count), cut, np.arange(count)]
    order = np.lexsort((np.r_[np.zeros(count), share, np.ones(count)], segment))
    chain = np.r_[streets.segments[:, 0], np.arange(len(streets.xy), len(xy)), streets.segments[:, 1]][order]
    joined = np.diff(segment[order]) == 0
    whole = segment[order][1:][joined]
    return replace(
        streets,
        xy=xy,
        segments=np.column_stack([chain[:-1], chain[1:]])[joined],
        by_foot=streets.by_foot[whole],
        by_car=streets.by_car[whole],
        major=streets.major[whole],
    )
