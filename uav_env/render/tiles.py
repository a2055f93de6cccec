"""Draws one square tile of a terrain, at any scale."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pygame

from uav_env.compiled.arrays import Floats, Ints
from uav_env.geography.terrain import Terrain
from uav_env.render import palette
from uav_env.render.clipping import clip_lines, clip_ring
from uav_env.render.palette import Colour

TILE_PX = 192
_FINE = 2  # a tile is drawn this many times too large, and shrunk to smooth it
_SIDE = _FINE * TILE_PX
_HATCH = 16  # fine pixels from stripe to stripe. It divides the side, so stripes run on across tiles
_SPECK = 7  # a building of fewer fine pixels across is drawn as its bounding box


class Pen(NamedTuple):
    """A line's colour and true width, and the least width at which it is drawn."""

    colour: Colour
    width_m: float
    least_px: float


PATH_PEN = Pen(palette.PATH, 2.0, 0.5)
STREET_PEN = Pen(palette.STREET, 6.0, 1.0)
MAIN_ROAD_PEN = Pen(palette.MAIN_ROAD, 10.0, 2.0)
_ZONE_PEN = Pen(palette.ZONE, 0.0, 1.5)
_SHORE_PEN = Pen(palette.SHORE, 0.0, 1.0)


def street_lines(terrain: Terrain) -> list[tuple[Pen, Floats]]:
    """Each kind of street with its (segments, 2, 2) ends in metres, in the order of drawing."""
    if not (streets := terrain.streets):
        return []
    ends, minor = streets.xy[streets.segments], ~streets.major
    return [
        (PATH_PEN, ends[minor & ~streets.by_car]),
        (STREET_PEN, ends[minor & streets.by_car]),
        (MAIN_ROAD_PEN, ends[streets.major]),
    ]


class _Shapes:
    """Runs of points, with a box round each. y points south, as on the screen."""

    def __init__(self, xy: Floats, starts: Ints) -> None:
        self.xy, self.starts = xy * (1, -1), starts
        self.low, self.high = (
            np.ascontiguousarray(extreme.reduceat(self.xy, starts[:-1]).T)
            for extreme in (np.minimum, np.maximum)
        )
        # All but the few widest are sorted by their left side, so that a tile looks at a strip of them.
        widths = self.high[0] - self.low[0]
        self._widest = float(np.quantile(widths, 0.99)) if len(widths) else 0.0
        self._order = np.argsort(np.where(widths > self._widest, np.inf, self.low[0]))
        self._boxes = np.ascontiguousarray(np.r_[self.low, self.high][:, self._order])
        self._sorted = int((widths <= self._widest).sum())

    @classmethod
    def of_lines(cls, ends: Floats) -> "_Shapes":
        """From an array (lines, 2, 2) of their ends."""
        return cls(ends.reshape(-1, 2), 2 * np.arange(len(ends) + 1))

    def within(self, low: Floats, high: Floats) -> Ints:
        """The shapes whose boxes touch the box from `low` to `high`."""
        strip = np.searchsorted(self._boxes[0, : self._sorted], (low[0] - self._widest, high[0]))
        found = []
        for part in (slice(*strip), slice(self._sorted, None)):
            left, top, right, bottom = self._boxes[:, part]
            found.append(
                self._order[part][
                    (right >= low[0]) & (left <= high[0]) & (bottom >= low[1]) & (top <= high[1])
                ]
            )
        return np.concatenate(found)


class TilePainter:
    """A terrain, indexed once so that each tile draws only what is near it."""

    def __init__(self, terrain: Terrain) -> None:
        streets = terrain.streets
        self._canvas = _blank()
        self._streets = [(pen, _Shapes.of_lines(ends)) for pen, ends in street_lines(terrain)]
        self._buildings = streets and _Shapes(streets.outlines_xy, streets.outline_starts)
        self._zones = [
            (_Shapes(zones.xy, zones.ring_starts), zones.is_hole, fill, _Shapes.of_lines(zones.edges), pen)
            for zones, fill, pen in (
                (terrain.flood, _water, _SHORE_PEN),
                (terrain.zones, _hatching, _ZONE_PEN),
            )
            if zones
        ]

    def paint(
        self, column: int, row: int, per_m: float, unit: float, streets: bool, zones: bool
    ) -> pygame.Surface:
        """Tile (0, 0) has the origin at its top left. `per_m` is in pixels, and `unit` scales the thinnest lines."""
        tile = _Tile(self._canvas, np.array([column, row]) * _SIDE, per_m * _FINE, unit * _FINE)
        if streets and self._buildings:
            tile.buildings(self._buildings)
            for pen, lines in self._streets:
                tile.lines(lines, pen)
        for rings, is_hole, fill, edges, pen in self._zones if zones else ():
            tile.zones(rings, is_hole, fill())
            tile.lines(edges, pen)
        return pygame.transform.smoothscale(tile.surface, (TILE_PX, TILE_PX))


class _Tile:
    """A canvas that shows the terrain from the pixel `corner` on, at `per_m` pixels for each metre."""

    def __init__(self, canvas: pygame.Surface, corner: Ints, per_m: float, unit: float) -> None:
        self._corner, self._per_m, self._unit = corner, per_m, unit
        self.surface = canvas
        canvas.fill(palette.PAPER)

    def buildings(self, shapes: _Shapes) -> None:
        """Fill their outlines. Tiny ones become specks, which are all drawn at once."""
        if not len(near := self._near(shapes, 2)):
            return
        low, high = (
            side.take(near, 1) * self._per_m - self._corner[:, None] for side in (shapes.low, shapes.high)
        )
        small = np.maximum(*(high - low)) < _SPECK
        sizes = np.rint(0.8 * (high - low) * small).astype(int)
        counts = sizes[0] * sizes[1]
        dy, dx = np.divmod(_counting(counts), sizes[0].repeat(counts))
        self._dots(((low + high - sizes) / 2).repeat(counts, axis=1) + np.array([dx, dy]), palette.BUILDING)
        for corners in self._rings(shapes, near[~small]):
            if len(corners) > 2:
                pygame.draw.polygon(self.surface, palette.BUILDING, corners)

    def zones(self, shapes: _Shapes, is_hole: Ints, fill: pygame.Surface) -> None:
        """Tint the zones with `fill`. Larger rings go first, so that holes are cut out of them."""
        near = self._near(shapes, 2)
        if not len(near):
            return
        # A ring that lies within another has the smaller box, and is drawn after it.
        near = near[np.argsort((shapes.low - shapes.high)[:, near].sum(axis=0), kind="stable")]
        outside = _blank()
        for hole, corners in zip(is_hole[near], self._rings(shapes, near)):
            if len(corners) > 2:
                pygame.draw.polygon(outside, palette.PAPER if hole else (0, 0, 0), corners)
        outside.blit(fill, special_flags=pygame.BLEND_RGB_MAX)
        self.surface.blit(outside, special_flags=pygame.BLEND_RGB_MULT)

    def lines(self, shapes: _Shapes, pen: Pen) -> None:
        """Thin lines are drawn all at once as dots, and wide ones as polygons with round joints."""
        # Seen from afar, streets grow thinner still, or a city would be one grey patch.
        least = pen.least_px * self._unit * (min(1.0, (self._per_m / 0.2) ** 0.5) if pen.width_m else 1)
        width = min(max(pen.width_m * self._per_m, least, 1), 24 * pen.least_px * self._unit)
        if not len(near := self._near(shapes, width)):
            return
        ends = clip_lines(self._pixels(shapes.xy.reshape(-1, 2, 2)[near]), -width, _SIDE + width)
        along = ends[:, 1] - ends[:, 0]
        lengths = np.hypot(*along.T)
        if width < 4.5:  # there may be very many, so they are set as dots, all at once
            counts = np.ceil(np.maximum(*np.abs(along).T)).astype(int) + 1
            places = _counting(counts)
            strides = np.repeat(along.T / np.maximum(counts - 1, 1), counts, axis=1)
            dots = np.repeat(ends[:, 0].T, counts, axis=1) + places * strides
            self._dots(dots, pen.colour, round(width))
            return
        aside = along[:, ::-1] * (1, -1) * ((width - 1) / 2 / lengths.clip(1e-9))[:, None]
        for corners in np.hstack([ends + aside[:, None], ends[:, ::-1] - aside[:, None]]).tolist():
            pygame.draw.polygon(self.surface, pen.colour, corners)
        for joint in ends.reshape(-1, 2).tolist():
            pygame.draw.circle(self.surface, pen.colour, joint, width / 2)

    def _near(self, shapes: _Shapes, margin: float) -> Ints:
        """The shapes that come within `margin` pixels of the tile."""
        return shapes.within(
            (self._corner - margin) / self._per_m, (self._corner + _SIDE + margin) / self._per_m
        )

    def _pixels(self, xy: Floats) -> Floats:
        """From metres to pixels of the tile."""
        return xy * self._per_m - self._corner

    def _rings(self, shapes: _Shapes, which: Ints) -> list[list[Any]]:
        """The corners of the chosen shapes in pixels. Huge ones are clipped to the tile first."""
        if not len(which):
            return []
        counts = shapes.starts[which + 1] - shapes.starts[which]
        stops = counts.cumsum()
        xy = self._pixels(shapes.xy[shapes.starts[which].repeat(counts) + _counting(counts)])
        huge = (shapes.high[:, which] - shapes.low[:, which]).max(axis=0) * self._per_m > 2 * _SIDE
        corners = list(zip(*np.floor(xy.T).astype(int).tolist()))
        return [
            clip_ring(xy[start:stop], -2, _SIDE + 2).tolist() if cut else corners[start:stop]
            for start, stop, cut in zip((stops - counts).tolist(), stops.tolist(), huge.tolist())
        ]

    def _dots(self, points: Floats, colour: Colour, size: int = 1) -> None:
        """A square of `size` at each of (2, points)."""
        pixels, value = pygame.surfarray.pixels2d(self.surface), self.surface.map_rgb(colour)
        left, top = np.floor(points - (size - 1) / 2).astype(int)
        near = (np.minimum(left, top) > -size) & (np.maximum(left, top) < _SIDE)
        reach = np.arange(size)[:, None]  # what overhangs the border folds back onto the same dot
        columns, rows = (np.minimum(np.maximum(start[near] + reach, 0), _SIDE - 1) for start in (left, top))
        pixels.T.reshape(-1)[(rows[:, None] * _SIDE + columns).ravel()] = value


def _counting(counts: Ints) -> Ints:
    """0, 1, 2, ... up to each of `counts`, one run after another."""
    return np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)


def _blank() -> pygame.Surface:
    """A tile in the colour of paper."""
    surface = pygame.Surface((_SIDE, _SIDE), depth=32)
    surface.fill(palette.PAPER)
    return surface


@cache
def _water() -> pygame.Surface:
    """A tile in the colour of a flood."""
    surface = _blank()
    surface.fill(palette.WATER)
    return surface


@cache
def _hatching() -> pygame.Surface:
    """A tile filled with the zones' diagonal stripes."""
    striped = np.add.outer(np.arange(_SIDE), np.arange(_SIDE)) % _HATCH < 3
    surface = _blank()
    pygame.surfarray.blit_array(surface, np.where(striped[..., None], palette.ZONE_STRIPE, palette.ZONE_FILL))
    return surface
