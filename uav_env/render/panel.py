"""The panel beside the map: clock, running metrics and legend."""

import pygame

from uav_env.render import palette, style
from uav_env.render.scene import Scene

WIDTH, HEIGHT = 240, 640  # as designed; it is scaled to its frame


class Panel:
    def __init__(self, surface: pygame.Surface, frame: pygame.Rect) -> None:
        self.surface, self.frame = surface, frame
        self.unit = min(frame.width / WIDTH, frame.height / HEIGHT)
        self.left, self.right = frame.left + 16 * self.unit, frame.right - 16 * self.unit
        self.y = frame.top + 16 * self.unit

    def draw(self, scene: Scene) -> None:
        self.surface.fill(palette.PAPER, self.frame)
        for line in scene.title.split("\n"):
            self.line(line if len(line) <= 28 else f"{line[:27]}…", "")
        style.text(
            self.surface,
            style.clock(scene.time_s),
            44 * self.unit,
            topleft=(self.left, self.y + 4 * self.unit),
        )
        self.y += 46 * self.unit
        self.line("coverage now", f"{scene.coverage:.0%}")
        self.line("coverage, mean", f"{scene.mean_coverage:.0%}")
        self.line("delivered", f"{scene.delivered} of {scene.created}")
        self.line("mean delay", "–" if scene.mean_delay_s is None else style.clock(scene.mean_delay_s))
        self.line("flown", f"{scene.distance_km:,.0f} km")
        self.y += 10 * self.unit
        self.key("triangle", palette.uav_colour(0), 8, "UAV and its cell")
        self.key("dot", palette.uav_colour(0), 4, "user served by it")
        self.key("cross", palette.INK, 5, "unserved user")
        self.key("ring", palette.ACCENT, 7, "DTN link")

    def line(self, label: str, value: str) -> None:
        style.text(self.surface, label, 21 * self.unit, palette.MUTED, topleft=(self.left, self.y))
        style.text(self.surface, value, 21 * self.unit, topright=(self.right, self.y))
        self.y += 21 * self.unit

    def key(self, shape: str, colour: palette.Colour, radius: int, label: str) -> None:
        middle = self.y + 9 * self.unit
        style.stamp(
            self.surface,
            style.mark(shape, colour, round(radius * self.unit)),
            (self.left + 8 * self.unit, middle),
        )
        style.text(
            self.surface, label, 20 * self.unit, palette.MUTED, midleft=(self.left + 26 * self.unit, middle)
        )
        self.y += 21 * self.unit
