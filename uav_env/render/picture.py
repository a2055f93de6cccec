"""A whole picture: the map and its panel."""

from collections.abc import Set

import numpy as np
import pygame

from uav_env.arrays import Ints
from uav_env.render import panel
from uav_env.render.camera import Camera
from uav_env.render.map import DEFAULT_LAYERS, Map
from uav_env.render.scene import Scene

SIZE = (panel.HEIGHT + panel.WIDTH, panel.HEIGHT)


def map_frame(frame: pygame.Rect) -> pygame.Rect:
    panel_width = min(frame.width * panel.WIDTH / SIZE[0], frame.height * panel.WIDTH / panel.HEIGHT)
    return pygame.Rect(frame.topleft, (frame.width - round(panel_width), frame.height))


def paint(
    surface: pygame.Surface,
    frame: pygame.Rect,
    scene: Scene,
    camera: Camera,
    layers: Set[str] = DEFAULT_LAYERS,
) -> None:
    left = map_frame(frame)
    surface.set_clip(left)
    Map(surface, left, scene, camera).draw(layers)
    right = pygame.Rect(left.topright, (frame.width - left.width, frame.height))
    surface.set_clip(right)
    panel.Panel(surface, right).draw(scene)
    surface.set_clip(None)


def pixels(surface: pygame.Surface) -> Ints:
    """(height, width, 3) bytes."""
    return (
        np.frombuffer(pygame.image.tobytes(surface, "RGB"), np.uint8)
        .reshape(surface.height, surface.width, 3)
        .copy()
    )


def picture(scene: Scene, layers: Set[str] = DEFAULT_LAYERS, scale: float = 1) -> Ints:
    """Draw a scene without any display."""
    surface = pygame.Surface((round(SIZE[0] * scale), round(SIZE[1] * scale)))
    paint(surface, surface.get_rect(), scene, Camera(), layers)
    return pixels(surface)
