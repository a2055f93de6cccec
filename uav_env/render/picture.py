"""A whole picture: a map and its panel, for each scene side by side."""

from collections.abc import Sequence, Set

import numpy as np
import pygame

from uav_env.compiled.arrays import Ints
from uav_env.render import panel
from uav_env.render.camera import Camera
from uav_env.render.map import DEFAULT_LAYERS, Map
from uav_env.render.scene import Scene

SIZE = (panel.HEIGHT + panel.WIDTH, panel.HEIGHT)  # for one scene


def frames_of(whole: pygame.Rect, scenes: int) -> list[tuple[pygame.Rect, pygame.Rect]]:
    """The frames of each scene's map and panel."""
    width = whole.width // scenes
    beside = round(min(width * panel.WIDTH / SIZE[0], whole.height * panel.WIDTH / panel.HEIGHT))
    maps = [
        pygame.Rect(whole.left + k * width, whole.top, width - beside, whole.height) for k in range(scenes)
    ]
    return [(frame, pygame.Rect(frame.topright, (beside, whole.height))) for frame in maps]


def paint(
    surface: pygame.Surface,
    whole: pygame.Rect,
    scenes: Sequence[Scene],
    camera: Camera,
    layers: Set[str] = DEFAULT_LAYERS,
) -> None:
    """Share the rectangle `whole` among the scenes, and draw each through the same camera."""
    for scene, (map_frame, panel_frame) in zip(scenes, frames_of(whole, len(scenes))):
        surface.set_clip(map_frame)
        Map(surface, map_frame, scene, camera).draw(layers)
        surface.set_clip(panel_frame)
        panel.Panel(surface, panel_frame, scene).draw(layers)
    surface.set_clip(None)


def picture(
    *scenes: Scene, layers: Set[str] = DEFAULT_LAYERS, scale: float = 1, camera: Camera | None = None
) -> Ints:
    """(height, width, 3) bytes, drawn without any display."""
    width, height = (2 * round(side * scale / 2) for side in SIZE)  # MP4 needs even sides
    surface = pygame.Surface((width * len(scenes), height))
    paint(surface, surface.get_rect(), scenes, camera or Camera(), layers)
    return np.frombuffer(pygame.image.tobytes(surface, "RGB"), np.uint8).reshape(height, -1, 3).copy()
