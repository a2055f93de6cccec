"""Streets, buildings and zones under the map. They are kept as tiles, so a frame only copies them."""

from collections import OrderedDict
from collections.abc import Set
from itertools import product
from weakref import WeakKeyDictionary

import pygame

from uav_env.geography.terrain import Terrain
from uav_env.render import palette, style
from uav_env.render.tiles import TILE_PX, TilePainter

_SPARE_TILES = 300  # beyond those in view: 44 MB


class _Backdrop:
    """One terrain's tiles. Those that were used longest ago are forgotten."""

    def __init__(self, terrain: Terrain) -> None:
        self._painter = TilePainter(terrain)
        self._tiles: OrderedDict[tuple[object, ...], pygame.Surface] = OrderedDict()

    def draw(
        self, surface: pygame.Surface, origin: tuple[int, int], look: tuple[float, float, bool, bool]
    ) -> None:
        """Copy the tiles that the surface's clip touches, painting those that are missing."""
        view = surface.get_clip().move(-origin[0], -origin[1])
        columns = range(view.left // TILE_PX, (view.right - 1) // TILE_PX + 1)
        rows = range(view.top // TILE_PX, (view.bottom - 1) // TILE_PX + 1)
        for column, row in product(columns, rows):
            key = (column, row, *look)
            self._tiles[key] = tile = self._tiles.pop(key, None) or self._painter.paint(*key)
            surface.blit(tile, (origin[0] + column * TILE_PX, origin[1] + row * TILE_PX))
        while len(self._tiles) > len(columns) * len(rows) + _SPARE_TILES:
            self._tiles.popitem(last=False)


_BACKDROPS: WeakKeyDictionary[Terrain, _Backdrop] = WeakKeyDictionary()


def draw_backdrop(
    surface: pygame.Surface,
    area: pygame.Rect,
    terrain: Terrain,
    origin: tuple[int, int],
    per_m: float,
    unit: float,
    layers: Set[str],
) -> None:
    """Fill `area`. The scenario's origin is at the pixel `origin`, and a metre has `per_m` pixels."""
    streets, zones = (
        bool(terrain.streets and "map" in layers),
        bool((terrain.zones or terrain.flood) and "zones" in layers),
    )
    if not (streets or zones):
        surface.fill(palette.PAPER, area)
        return
    if terrain not in _BACKDROPS:
        _BACKDROPS[terrain] = _Backdrop(terrain)
    clip = surface.get_clip()
    if shown := area.clip(clip):
        surface.set_clip(shown)
        _BACKDROPS[terrain].draw(surface, origin, (per_m, unit, streets, zones))
        surface.set_clip(clip)


def draw_credit(surface: pygame.Surface, frame: pygame.Rect, credit: str) -> None:
    """In the frame's corner, on top of all else."""
    size = max(12, round(17 * min(frame.size) / 640))
    words = style.shortened(credit, size, frame.width - 8)
    corner = (frame.right - 4, frame.bottom - 2)
    surface.fill(palette.PAPER, style.text(surface, words, size, bottomright=corner).inflate(8, 4))
    style.text(surface, words, size, palette.MUTED, bottomright=corner)
