"""The panel beside the map: clock, running metrics, strip charts and legend."""

from collections.abc import Set

import numpy as np
import pygame

from uav_env.compiled.arrays import Floats
from uav_env.config.scenario import TICKS_PER_S
from uav_env.render import palette, style
from uav_env.render.legend import Row, legend_rows
from uav_env.render.looks import is_mixed
from uav_env.render.scene import (
    COUNTED,
    COVERAGE,
    COVERAGE_SUM,
    CREATED,
    DELAY_TICKS,
    DELIVERED,
    DISTANCE_M,
    FAIRNESS,
    OVERHEAD,
    STEP,
    Scene,
)

WIDTH, HEIGHT = 240, 640  # as designed; it is scaled to its frame
_ROW, _TIGHTEST_ROW = 20, 12.5


class Panel:
    """Writes one scene's figures into a frame, from the top down."""

    def __init__(self, surface: pygame.Surface, frame: pygame.Rect, scene: Scene) -> None:
        self._surface, self._frame, self._scene = surface, frame, scene
        self._unit = min(frame.width / WIDTH, frame.height / HEIGHT)
        self._left, self._right = frame.left + 16 * self._unit, frame.right - 16 * self._unit
        self._y = frame.top + 14 * self._unit
        self._chart_height = 30 if is_mixed(scene.scenario) or len(scene.created) else 52

    def draw(self, layers: Set[str]) -> None:
        """Fill the frame. The legend explains only the chosen `layers`."""
        scene, figures = self._scene, self._scene.now.figures
        self._surface.fill(palette.PAPER, self._frame)
        pygame.draw.line(self._surface, palette.RULE, self._frame.topleft, self._frame.bottomleft)
        for line in scene.title.split("\n")[:2]:
            self._line(line if len(line) <= 26 else f"{line[:25]}…")
        clock = style.clock(figures[STEP] * scene.scenario.step_s)
        style.text(self._surface, clock, 44 * self._unit, topleft=(self._left, self._y + 2 * self._unit))
        self._y += 42 * self._unit
        groups = [group for group in scene.scenario.user_groups if group.demand]
        nobody = all(np.isnan(scene.now.xy[group.nodes]).all() for group in groups)
        self._line("coverage now", "–" if nobody else f"{figures[COVERAGE]:.0%}")
        self._line(
            "coverage, mean", f"{figures[COVERAGE_SUM] / figures[COUNTED]:.0%}" if figures[COUNTED] else "–"
        )
        self._line("fairness", _decimal(figures[FAIRNESS], 2))
        steps, changes = scene.history[:, STEP], np.diff(scene.history, axis=0)
        peopled = changes[:, COUNTED] > 0
        means = changes[peopled, COVERAGE_SUM] / changes[peopled, COUNTED]
        self._chart([(steps[1:][peopled], means, palette.uav_colour(0))], "100%")
        self._line("delivered", f"{figures[DELIVERED]:.0f} of {figures[CREATED]:.0f}")
        self._line(
            "mean delay",
            style.clock(figures[DELAY_TICKS] / figures[DELIVERED] / TICKS_PER_S)
            if figures[DELIVERED]
            else "–",
        )
        self._line("overhead", _decimal(figures[OVERHEAD], 1))
        most = _round_above(max(figures[CREATED], 1) * (scene.scenario.steps / max(figures[STEP], 1)))
        series = ((CREATED, palette.RULE), (DELIVERED, palette.ACCENT))
        self._chart(
            [(steps, scene.history[:, column] / most, colour) for column, colour in series],
            f"{most / 1000:g}k" if most >= 1e4 else f"{most:g}",
        )
        self._line("flown", f"{figures[DISTANCE_M] / 1000:,.0f} km")
        self._y += 6 * self._unit
        room = (self._frame.bottom - self._y) / self._unit - 6
        rows = legend_rows(scene, layers, int(room / _TIGHTEST_ROW) - 2)
        height = sum(bool(row.label or row.value) + 0.3 * row.is_heading for row in rows)
        for row in rows:
            self._row(row, self._unit * min(1, max(room, 1) / height / _ROW))

    def _line(self, label: str, value: str = "") -> None:
        """Write `label` on the left and `value` on the right, and move down."""
        style.text(self._surface, label, 21 * self._unit, palette.MUTED, topleft=(self._left, self._y))
        style.text(self._surface, value, 21 * self._unit, topright=(self._right, self._y))
        self._y += 20 * self._unit

    def _chart(self, series: list[tuple[Floats, Floats, palette.Colour]], top: str) -> None:
        """Shares from 0 to 1, across the whole episode. `top` says what 1 stands for."""
        unit, end_s = self._unit, self._scene.scenario.end_s
        box = pygame.Rect(
            self._left + 32 * unit, self._y, self._right - self._left - 32 * unit, self._chart_height * unit
        )
        pygame.draw.rect(self._surface, palette.RULE, box, 1)
        per, name = (3600, "h") if end_s >= 7200 else (60, "min") if end_s >= 120 else (1, "s")
        for words, anchor in (
            (top, {"topright": (box.left - 3 * unit, box.top - unit)}),
            ("0", {"bottomright": (box.left - 3 * unit, box.bottom + 2 * unit)}),
            ("0", {"topleft": (box.left, box.bottom + 2 * unit)}),
            (f"{end_s / per / 2:.3g}", {"midtop": (box.centerx, box.bottom + 2 * unit)}),
            (f"{end_s / per:.3g} {name}", {"topright": (box.right, box.bottom + 2 * unit)}),
        ):
            style.text(self._surface, words, 15 * unit, palette.MUTED, **anchor)
        for steps, shares, colour in series:
            if len(steps) > 1:
                x = box.left + (box.width - 1) * steps / self._scene.scenario.steps
                points = np.column_stack([x, box.bottom - 2 - (box.height - 3) * shares])
                pygame.draw.lines(
                    self._surface, colour, False, points.tolist(), max(1, round(1.5 * self._unit))
                )
        self._y += (self._chart_height + 17) * self._unit

    def _row(self, row: Row, unit: float) -> None:
        """`unit` is less than the panel's own where many rows have to fit."""
        surface, left, size = self._surface, self._left, round(min(20 * self._unit, 23 * unit))
        if row.is_heading:
            pygame.draw.line(surface, palette.RULE, (left, self._y + unit), (self._right, self._y + unit))
            self._y += 0.3 * _ROW * unit
        if not (row.label or row.value):
            return
        middle = self._y + 9 * unit
        if key := row.key:
            sprite = style.mark(key.shape, key.colour, round(key.radius * size / 20), key.edge)
            style.stamp(surface, sprite, (left + 8 * self._unit, middle))
            left += 26 * self._unit
        label_ink, value_ink = (
            (palette.INK, palette.MUTED) if row.is_heading else (palette.MUTED, palette.INK)
        )
        value = style.shortened(row.value, size, (self._right - left) * (0.6 if row.label else 1))
        end = (
            style.text(surface, value, size, value_ink, midright=(self._right, middle)).left
            if value
            else self._right
        )
        label = style.shortened(row.label, size, end - left - 6 * unit * bool(value))
        style.text(surface, label, size, label_ink, midleft=(left, middle))
        self._y += _ROW * unit


def _round_above(value: float) -> float:
    """A round number for the top of an axis."""
    decade = 10 ** np.floor(np.log10(value))
    return next(step * decade for step in (1, 2, 3, 4, 5, 6, 8, 10) if step * decade >= value * 0.9999)


def _decimal(value: float, digits: int) -> str:
    """With `digits` decimals, or a dash for NaN."""
    return "–" if np.isnan(value) else f"{value:,.{digits}f}"
