"""The panel beside the map: clock, running metrics, strip charts and legend."""

from collections.abc import Set

import numpy as np
import pygame

from uav_env.compiled.arrays import Floats
from uav_env.config.scenario import TICKS_PER_S
from uav_env.render import palette, style
from uav_env.render.scene import (
    COUNTED,
    COVERAGE,
    COVERAGE_SUM,
    CREATED,
    DELAY_TICKS,
    DELIVERED,
    DISTANCE_M,
    STEP,
    Scene,
)

WIDTH, HEIGHT = 240, 640  # as designed; it is scaled to its frame


class Panel:
    def __init__(self, surface: pygame.Surface, frame: pygame.Rect, scene: Scene) -> None:
        self._surface, self._frame, self._scene = surface, frame, scene
        self._unit = min(frame.width / WIDTH, frame.height / HEIGHT)
        self._left, self._right = frame.left + 16 * self._unit, frame.right - 16 * self._unit
        self._y = frame.top + 14 * self._unit

    def draw(self, layers: Set[str]) -> None:
        scene, figures = self._scene, self._scene.now.figures
        self._surface.fill(palette.PAPER, self._frame)
        for line in scene.title.split("\n")[:2]:
            self._line(line if len(line) <= 26 else f"{line[:25]}…")
        clock = style.clock(figures[STEP] * scene.scenario.step_s)
        style.text(self._surface, clock, 44 * self._unit, topleft=(self._left, self._y + 2 * self._unit))
        self._y += 42 * self._unit
        nobody = np.isnan(scene.now.xy[: scene.scenario.users.count]).all()
        self._line("coverage now", "–" if nobody else f"{figures[COVERAGE]:.0%}")
        self._line(
            "coverage, mean", f"{figures[COVERAGE_SUM] / figures[COUNTED]:.0%}" if figures[COUNTED] else "–"
        )
        steps, changes = scene.history[:, STEP], np.diff(scene.history, axis=0)
        peopled = changes[:, COUNTED] > 0
        means = changes[peopled, COVERAGE_SUM] / changes[peopled, COUNTED]
        self._chart([(steps[1:][peopled], means, palette.uav_colour(0))])
        self._line("delivered", f"{figures[DELIVERED]:.0f} of {figures[CREATED]:.0f}")
        self._line(
            "mean delay",
            style.clock(figures[DELAY_TICKS] / figures[DELIVERED] / TICKS_PER_S)
            if figures[DELIVERED]
            else "–",
        )
        most = max(figures[CREATED], 1) * (scene.scenario.steps / max(figures[STEP], 1))
        series = ((CREATED, palette.RULE), (DELIVERED, palette.ACCENT))
        self._chart([(steps, scene.history[:, column] / most, colour) for column, colour in series])
        self._line("flown", f"{figures[DISTANCE_M] / 1000:,.0f} km")
        self._y += 8 * self._unit
        self._legend(layers)

    def _legend(self, layers: Set[str]) -> None:
        now, journey = self._scene.now, self._scene.journey
        self._key("triangle", palette.uav_colour(0), 8, "UAV and its cell")
        self._key("dot", palette.uav_colour(0), 4, "user served by it")
        self._key("cross", palette.INK, 5, "unserved user")
        optional = [
            (len(now.unsensed), "cross", palette.FAINT, 5, "user out of sight"),
            ("links" in layers, "ring", palette.ACCENT, 7, "DTN link"),
            ("plan" in layers and len(now.plan), "square", palette.MUTED, 8, "planner's stop"),
            (len(now.charge), "plus", palette.DEPOT, 8, "depot"),
            (len(now.charge), "triangle", palette.PAPER, 8, "UAV on the ground"),
        ]
        for shown, *key in optional:
            if shown:
                self._key(*key)  # type: ignore[arg-type]
        if journey:
            self._y += 8 * self._unit
            self._line(f"message {journey.name[:14]}", "")
            self._line("", journey.status)
            self._key("dot", palette.CARRIER, 8, f"carriers: {len(journey.carriers)}")
            self._key("dot", palette.ROUTE, 4, "route and hand-overs")

    def _line(self, label: str, value: str = "") -> None:
        style.text(self._surface, label, 21 * self._unit, palette.MUTED, topleft=(self._left, self._y))
        style.text(self._surface, value, 21 * self._unit, topright=(self._right, self._y))
        self._y += 20 * self._unit

    def _chart(self, series: list[tuple[Floats, Floats, palette.Colour]]) -> None:
        """Shares from 0 to 1, across the whole episode."""
        box = pygame.Rect(self._left, self._y, self._right - self._left, 52 * self._unit)
        pygame.draw.rect(self._surface, palette.RULE, box, 1)
        for steps, shares, colour in series:
            if len(steps) > 1:
                x = box.left + (box.width - 1) * steps / self._scene.scenario.steps
                points = np.column_stack([x, box.bottom - 2 - (box.height - 3) * shares])
                pygame.draw.lines(
                    self._surface, colour, False, points.tolist(), max(1, round(1.5 * self._unit))
                )
        self._y += 62 * self._unit

    def _key(self, shape: str, colour: palette.Colour, radius: int, label: str) -> None:
        middle = self._y + 9 * self._unit
        style.stamp(
            self._surface,
            style.mark(shape, colour, round(radius * self._unit)),
            (self._left + 8 * self._unit, middle),
        )
        style.text(
            self._surface,
            label,
            20 * self._unit,
            palette.MUTED,
            midleft=(self._left + 26 * self._unit, middle),
        )
        self._y += 20 * self._unit
