"""The ground, shaded by the quality of the radio cells' signal."""

from collections.abc import Callable

import numpy as np
import pygame

from uav_env.compiled.arrays import Floats
from uav_env.coverage.signal_map import sinr_db_at
from uav_env.render import palette

_MOST_PAIRS = 2e7  # of a sample and a cell
_PIXELS_APART, _LEAST_SIDE = 4, 64
_STEPS_PER_DB, _LEAST_DB = 4, -22.0  # so that a byte holds all that matters


def shade_ground(
    surface: pygame.Surface, area: pygame.Rect, project: Callable[[Floats], Floats], rows: Floats
) -> None:
    """Darken `area`, so that streets stay visible. `project` gives pixels for metres, and `rows` are a sign's."""
    if min(area.size) < 1:
        return
    most = max(int(np.sqrt(_MOST_PAIRS / max(len(rows), 1))), _LEAST_SIDE)
    origin, far = project(np.array([(0.0, 0.0), (1000.0, 1000.0)]))
    xs, ys = (
        (np.linspace(start, start + length, min(length // _PIXELS_APART + 2, most)) - zero)
        * 1000
        / (one - zero)
        for start, length, zero, one in zip(area.topleft, area.size, origin, far)
    )
    sinr_db = sinr_db_at(np.stack(np.meshgrid(xs, ys, indexing="ij"), axis=-1).reshape(-1, 2), rows)
    levels = ((sinr_db - _LEAST_DB) * _STEPS_PER_DB).clip(0, 255).astype(np.uint8).reshape(len(xs), len(ys))
    # Levels are enlarged before they are coloured, which keeps the borders sharp.
    fine = pygame.transform.smoothscale(pygame.surfarray.make_surface(np.dstack([levels] * 3)), area.size)
    steps = np.searchsorted(list(palette.SIGNAL), _LEAST_DB + np.arange(256) / _STEPS_PER_DB, "right")
    shades = pygame.surfarray.make_surface(pygame.surfarray.array_red(fine))
    shades.set_palette([(palette.PAPER, *palette.SIGNAL.values())[step] for step in steps])
    fine.blit(shades, (0, 0))
    surface.blit(fine, area, special_flags=pygame.BLEND_RGB_MULT)
