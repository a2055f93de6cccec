"""The observation as maps around the UAV, for convolutions."""

from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from uav_env.compiled import inline, kernel
from uav_env.compiled.arrays import Bools, Floats
from uav_env.compiled.packed import Packed
from uav_env.compiled.points import sort_points
from uav_env.config.scenario import Scenario, Settings, setting
from uav_env.coverage.cell_model import CellModel
from uav_env.flight.altitude import Altitude, squeezed_height
from uav_env.flight.component import facts_of
from uav_env.geography.terrain import Zones
from uav_env.parts.part import Part, part_class
from uav_env.task.observations.block import Block, CompiledBlock, Strip, Survey, clear, put
from uav_env.task.observations.neighbours import due_share
from uav_env.task.sight import TINY, in_sight, knows_buffer, unvisited
from uav_env.world.state import World

CHANNELS = ("demand", "unserved", "waiting", "unvisited", "due", "uavs", "closed", "depots", "charge")
_DEMAND, _UNSERVED, _WAITING, _UNVISITED, _DUE, _UAVS, _CLOSED, _DEPOTS, _CHARGE = range(len(CHANNELS))
_HEIGHT, _UAV_HEIGHTS = len(CHANNELS), len(CHANNELS) + 1
_ZONE_PIXELS = 512  # along each side of the area


class ImageOptions(Settings):
    """How fine the image is, and how far it reaches."""

    pixels: int = setting(36, "along each side of the image", ge=3, le=256)
    ranges: float = setting(6.0, "the image's side, in cell ranges", ge=0.01, le=1000)


class Canvas(NamedTuple):
    """The image's scale, a raster of the no-fly zones, and what is known of batteries."""

    pixels: int
    ranges: float
    zones: Bools  # (rows, columns) over the whole area
    depots_xy: Floats
    charge: Floats  # (uavs,)
    has_heights: bool
    model: CellModel


class Image(Part):
    """For each UAV an array of shape (channels, rows, columns), with the UAV at its centre. Rows run north."""

    Options = ImageOptions

    def blocks(self, scenario: Scenario) -> list[Block]:
        """The blocks of an observation in `scenario`, in order."""
        pixels, channels = self.options.pixels, channels_of(scenario)
        survey = Survey(partial(_canvas, pixels, self.options.ranges, Altitude.is_on(scenario)))
        shape = (len(channels), pixels, pixels)
        return [CompiledBlock("image", len(channels) * pixels**2, _paint, shape=shape, survey=survey)]


def channels_of(scenario: Scenario) -> tuple[str, ...]:
    """Those of the image in `scenario`."""
    every, has_signal = scenario.observation.all_features, part_class(scenario, "cell.model").has_signal
    heights = ("height", "uav_heights") * (every or Altitude.is_on(scenario))
    return CHANNELS + heights + ("signal",) * (every or has_signal)


def _canvas(pixels: int, ranges: float, has_heights: bool, world: World) -> Canvas:
    """Without zones, the raster is one open pixel."""
    facts, zones = facts_of(world.components), np.zeros((1, 1), bool)
    if (air := facts.get("_airspace")) and air.zone_count:
        zones = _zone_map(
            air.zones_xy.tobytes(), air.ring_starts.tobytes(), air.is_hole.tobytes(), air.area_m
        )
    depots_xy, charge = (
        facts.get("depots_xy", np.zeros((0, 2))),
        facts.get("charge", np.ones(world.physics.uavs)),
    )
    model: Any = Packed(world.components["cell"], methods=True)
    return Canvas(pixels, ranges, zones, depots_xy, charge, has_heights, model)


@lru_cache(maxsize=4)
def _zone_map(xy: bytes, ring_starts: bytes, is_hole: bytes, area_m: float) -> Bools:
    """Which pixels of the whole area lie in a zone. The zones come as bytes, so that it can be cached."""
    import shapely

    from uav_env.geography.zones import shape_of

    rings = (
        np.frombuffer(xy).reshape(-1, 2),
        np.frombuffer(ring_starts, np.int64),
        np.frombuffer(is_hole, bool),
    )
    centres = (np.arange(_ZONE_PIXELS) + 0.5) * area_m / _ZONE_PIXELS
    return shapely.contains_xy(shape_of(Zones(*rings, 0)), centres[None], centres[:, None])


@inline
def _pixel(strip: Strip, uav: int, x: float, y: float) -> int:
    """Its place in a channel, or -1 for NaN and for a point outside the image."""
    pixels = strip.survey.pixels
    per_m = pixels / (strip.survey.ranges * strip.world.cells.range_m[uav])
    column = (x - strip.sight.uavs_xy[uav, 0]) * per_m + pixels / 2
    row = (y - strip.sight.uavs_xy[uav, 1]) * per_m + pixels / 2
    return int(row) * pixels + int(column) if 0 <= column < pixels and 0 <= row < pixels else -1


@inline
def _add(strip: Strip, uav: int, channel: int, pixel: int, amount: float) -> None:
    """Add to a pixel of a channel, unless it is off the image."""
    if pixel >= 0:
        strip.out[uav, strip.start + channel * strip.survey.pixels**2 + pixel] += amount


@kernel
def _paint(strip: Strip) -> int:
    """Sum the known users and the other UAVs into their pixels, squeeze the sums, and add the ground."""
    world, sight, physics, plane = strip.world, strip.sight, strip.world.physics, strip.survey.pixels**2
    model, signal = strip.survey.model, strip.size // plane - 1
    if model.has_signal:
        model._prepare(sight, sort_points(sight.users_xy, world.cells.longest_m))
    for uav in range(strip.first_uav, strip.end_uav):
        clear(strip, uav, 0)
        for user in range(physics.users):
            pixel = _pixel(strip, uav, sight.users_xy[user, 0], sight.users_xy[user, 1])
            if pixel >= 0:
                waiting = in_sight(strip, user) * world.visits[user].waiting * physics.users / sight.live[0]
                _add(strip, uav, _DEMAND, pixel, physics.demand[user])
                _add(
                    strip, uav, _UNSERVED, pixel, physics.demand[user] * (1 - sight.association.served[user])
                )
                _add(strip, uav, _WAITING, pixel, waiting)
                _add(strip, uav, _UNVISITED, pixel, unvisited(world, user))
                if model.has_signal:
                    _add(strip, uav, signal, pixel, physics.demand[user] * model._signal(user)[1])
                if knows_buffer(strip, user):
                    _add(strip, uav, _DUE, pixel, due_share(strip, physics.users + uav, user))
        for other in range(physics.uavs):
            if other != uav and world.airborne[other]:
                _add(
                    strip,
                    uav,
                    _UAVS,
                    _pixel(strip, uav, sight.uavs_xy[other, 0], sight.uavs_xy[other, 1]),
                    1.0,
                )
        sums = strip.out[uav, strip.start :]
        for pixel in range(plane * model.has_signal):  # the mean over the demand
            sums[signal * plane + pixel] = min(
                sums[signal * plane + pixel] / max(sums[_DEMAND * plane + pixel], TINY), 1.0
            )
        for entry in range(_CLOSED * plane):
            sums[entry] /= np.float32(1) + sums[entry]
        _paint_ground(strip, uav)
        if strip.survey.has_heights:
            _paint_heights(strip, uav)
    return 0


@inline
def _paint_heights(strip: Strip, uav: int) -> None:
    """Its own in every pixel of one channel. In the next, that of the highest other UAV in each pixel."""
    world, xy, plane = strip.world, strip.sight.uavs_xy, strip.survey.pixels**2
    heights_m, highest = (
        world.heights[world.physics.users :],
        strip.out[uav, strip.start + _UAV_HEIGHTS * plane :],
    )
    for pixel in range(plane):
        put(strip, uav, _HEIGHT * plane + pixel, squeezed_height(heights_m[uav]))
    for other in range(world.physics.uavs):
        pixel = _pixel(strip, uav, xy[other, 0], xy[other, 1])
        if other != uav and world.airborne[other] and pixel >= 0:
            highest[pixel] = max(highest[pixel], squeezed_height(heights_m[other]))


@inline
def _paint_ground(strip: Strip, uav: int) -> None:
    """The channels of closed air, depots and charge."""
    world, pixels, zones, area_m = (
        strip.world,
        strip.survey.pixels,
        strip.survey.zones,
        strip.world.physics.area_m,
    )
    pixel_m, depots = strip.survey.ranges * world.cells.range_m[uav] / pixels, strip.survey.depots_xy
    charge = strip.survey.charge[uav] * world.airborne[uav]
    for row in range(pixels):
        y = (strip.sight.uavs_xy[uav, 1] + (row + 0.5 - pixels / 2) * pixel_m) / area_m
        for column in range(pixels):
            x = (strip.sight.uavs_xy[uav, 0] + (column + 0.5 - pixels / 2) * pixel_m) / area_m
            is_open = 0 <= x < 1 and 0 <= y < 1 and not zones[int(y * len(zones)), int(x * len(zones))]
            put(strip, uav, (_CLOSED * pixels + row) * pixels + column, 0.0 if is_open else 1.0)
            put(strip, uav, (_CHARGE * pixels + row) * pixels + column, charge)
    for depot in range(len(depots)):
        pixel = _pixel(strip, uav, depots[depot, 0], depots[depot, 1])
        if pixel >= 0:
            put(strip, uav, _DEPOTS * pixels**2 + pixel, 1.0)
