"""Which part of the area a map shows."""

from dataclasses import dataclass

import numpy as np
import pygame

from uav_env.compiled.arrays import Floats

MAX_ZOOM = 500.0


@dataclass
class Camera:
    """The centre is a share of the area's side, so one camera suits maps of any size."""

    x: float = 0.5
    y: float = 0.5
    zoom: float = 1.0

    @classmethod
    def on(cls, box: Floats) -> "Camera":
        """One that shows `box`, which has two opposite corners as shares of the area's side."""
        zoom = 1 / float(np.ptp(box, axis=0).max())
        x, y = box.mean(axis=0).clip(0.5 / zoom, 1 - 0.5 / zoom).tolist()
        return cls(x, y, zoom)

    def pixels_per_side(self, frame: pygame.Rect) -> float:
        """How long the area's side is on the screen. Unzoomed, it nearly fills `frame`."""
        return 0.96 * min(frame.size) * self.zoom

    def project(self, xy: Floats, area_m: float, frame: pygame.Rect) -> Floats:
        """Metres to pixels, with north up."""
        scale = self.pixels_per_side(frame)
        return (xy / area_m - (self.x, self.y)) * (scale, -scale) + np.array(frame.center)

    def pan(self, dx_px: float, dy_px: float, frame: pygame.Rect) -> None:
        """Follow a drag of the mouse. The centre stays within the area."""
        scale = self.pixels_per_side(frame)
        self.x, self.y = min(max(self.x - dx_px / scale, 0), 1), min(max(self.y + dy_px / scale, 0), 1)

    def zoom_at(self, factor: float, pixel: tuple[int, int], frame: pygame.Rect) -> None:
        """Zoom, keeping what is under `pixel` in place."""
        factor = min(max(self.zoom * factor, 0.5), MAX_ZOOM) / self.zoom
        self.zoom *= factor
        self.pan((pixel[0] - frame.centerx) * (1 - factor), (pixel[1] - frame.centery) * (1 - factor), frame)
