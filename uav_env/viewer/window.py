"""The interactive window: keys, mouse, timeline and help."""

import itertools
from pathlib import Path

import numpy as np
import pygame

from uav_env.config.scenario import TICKS_PER_S
from uav_env.errors import InputError
from uav_env.render import palette, picture, style
from uav_env.render.camera import Camera
from uav_env.render.display import open_window
from uav_env.render.video import STILL_SCALE, write_video
from uav_env.viewer.journey import message_index
from uav_env.viewer.playback import Playback

FPS, BAR_PX = 60, 44
_SMALLEST = (320, 240)
_LAYER_KEYS = {
    pygame.K_c: "cells",
    pygame.K_a: "association",
    pygame.K_l: "links",
    pygame.K_t: "trails",
    pygame.K_p: "plan",
    pygame.K_b: "map",
    pygame.K_z: "zones",
    pygame.K_w: "names",
}
HELP = [
    ("Space", "pause or play"),
    ("Left, Right", "one step; with Shift, twenty"),
    ("Up, Down", "faster, slower"),
    ("Home, End", "start, end; or drag the timeline"),
    ("wheel, + and -", "zoom; drag the map to pan"),
    ("R", "show the whole area"),
    ("C, A, L, T, P", "cells, association, links, trails, plan"),
    ("B, Z, W", "streets and buildings, zones, names"),
    ("click a user", "follow the last message that it sent"),
    ("number, Enter", "follow that message"),
    ("M, N, X", "next message, previous, none"),
    ("S", "save a still"),
    ("H", "this help"),
    ("Q, Esc", "quit"),
]


class Window:
    """Shows a playback, and lets the user steer it."""

    def __init__(self, playback: Playback) -> None:
        self.playback, self.is_open, self.paused, self.shows_help = playback, True, False, False
        self.speed = min(20 * playback.step_s, max(playback.end_s / 20, 1))  # simulated seconds in a second
        self.notice, self._typed = "", ""
        self._held: str | None = None  # what the mouse button is down on: "timeline", "click" or "map"
        count = len(playback.recordings)
        scale = 1 if count == 1 else 1.7 / count
        open_window(
            (round(picture.SIZE[0] * count * scale), round(picture.SIZE[1] * scale) + BAR_PX),
            "use --video FILE",
        )
        pygame.key.set_repeat(300, 40)

    def run(self) -> None:
        """Play until the window is closed. After a stall, time does not leap."""
        clock = pygame.time.Clock()
        try:
            while self.is_open:
                self.update(min(clock.tick(FPS) / 1000, 0.25))
        finally:
            pygame.display.quit()

    def update(self, elapsed_s: float) -> None:
        """Take the pending events, let time pass, and draw."""
        for event in pygame.event.get():
            try:
                self._handle(event)
            except InputError as error:
                self.notice = str(error)
        if not self.paused and self._held != "timeline":
            self.playback.seek(self.playback.time_s + self.speed * elapsed_s)
        self._draw()

    @property
    def _surface(self) -> pygame.Surface:
        """Asked for each time, since resizing can replace it."""
        surface = pygame.display.get_surface()
        assert surface
        return surface

    @property
    def _stage(self) -> pygame.Rect:
        """The part of the window above the bar."""
        width, height = np.maximum(self._surface.size, _SMALLEST).tolist()
        return pygame.Rect(0, 0, width, height - BAR_PX)

    @property
    def timeline(self) -> pygame.Rect:
        """Where the bar of time is drawn."""
        return pygame.Rect(16, self._stage.bottom + 8, self._stage.width - 32, 8)

    def _map_under(self, pixel: tuple[int, int]) -> tuple[int, pygame.Rect]:
        """The number and the frame of the map that `pixel` belongs to."""
        maps = [frame for frame, _ in picture.frames_of(self._stage, len(self.playback.recordings))]
        index = max((k for k, frame in enumerate(maps) if frame.left <= pixel[0]), default=0)
        return index, maps[index]

    def _handle(self, event: pygame.event.Event) -> None:
        """Act on one event of the keyboard, the mouse or the window."""
        if event.type == pygame.QUIT:
            self.is_open = False
        elif event.type == pygame.KEYDOWN:
            self.notice = ""
            self._press(
                event.key, getattr(event, "unicode", ""), bool(getattr(event, "mod", 0) & pygame.KMOD_SHIFT)
            )
        elif event.type == pygame.MOUSEWHEEL:
            pixel = pygame.mouse.get_pos()
            self.playback.camera.zoom_at(1.25**event.y, pixel, self._map_under(pixel)[1])
        elif event.type == pygame.MOUSEBUTTONDOWN and event.button == pygame.BUTTON_LEFT:
            self._held = "timeline" if event.pos[1] >= self._stage.bottom else "click"
            self._drag(event.pos, (0, 0))
        elif event.type == pygame.MOUSEMOTION:
            self._drag(event.pos, event.rel)
        elif event.type == pygame.MOUSEBUTTONUP and event.button == pygame.BUTTON_LEFT:
            held, self._held = self._held, None
            if held == "click":
                self._follow_user(event.pos)

    def _drag(self, pixel: tuple[int, int], moved: tuple[int, int]) -> None:
        """Seek or pan, by where the button went down. A click that moves becomes a pan."""
        if self._held == "timeline":
            self.playback.seek(self.playback.end_s * (pixel[0] - self.timeline.left) / self.timeline.width)
        elif self._held == "map" or (self._held and max(map(abs, moved)) > 1):
            self._held = "map"
            self.playback.camera.pan(*moved, self._map_under(pixel)[1])

    def _press(self, key: int, character: str, shifted: bool) -> None:
        """Act on a key. Digits gather into a message's number, until Enter."""
        playback = self.playback
        if character.isdecimal():
            self._typed = (self._typed + character)[-9:]
            return
        typed, self._typed = self._typed, ""
        if key in (pygame.K_RETURN, pygame.K_KP_ENTER) and typed:
            self._follow(message_index(playback.recordings[0], typed), rewind=True)
        elif key in (pygame.K_m, pygame.K_n) and len(messages := playback.recordings[0].messages):
            followed = playback.followed[0]
            latest = int(np.searchsorted(messages["created"], playback.time_s * TICKS_PER_S))
            self._follow(
                (followed.index + (1 if key == pygame.K_m else -1) if followed else latest) % len(messages),
                rewind=True,
            )
        elif key == pygame.K_x:
            playback.follow(None)
        elif key in _LAYER_KEYS:
            playback.layers ^= {_LAYER_KEYS[key]}
        elif key == pygame.K_SPACE:
            self.paused = not self.paused
        elif key in (pygame.K_LEFT, pygame.K_RIGHT):
            steps = int(playback.time_s / playback.step_s + 1e-6) + (20 if shifted else 1) * (
                1 if key == pygame.K_RIGHT else -1
            )
            self.paused = True
            playback.seek(steps * playback.step_s)
        elif key in (pygame.K_UP, pygame.K_DOWN):
            self.speed = min(
                max(self.speed * (2 if key == pygame.K_UP else 0.5), 0.1), max(playback.end_s, 1)
            )
        elif key in (pygame.K_HOME, pygame.K_END):
            playback.seek(playback.end_s * (key == pygame.K_END))
        elif character in ("+", "=", "-"):
            frame = self._map_under((0, 0))[1]
            playback.camera.zoom_at(0.8 if character == "-" else 1.25, frame.center, frame)
        elif key == pygame.K_r:
            playback.camera = Camera()
        elif key == pygame.K_s:
            path = next(
                path for number in itertools.count(1) if not (path := Path(f"still_{number}.png")).exists()
            )
            write_video(path, playback.frames([playback.time_s], STILL_SCALE))
            self.notice = f"wrote {path}"
        elif (
            key in (pygame.K_h, pygame.K_F1)
            or character == "?"
            or (key == pygame.K_ESCAPE and self.shows_help)
        ):
            self.shows_help = not self.shows_help
        elif key == pygame.K_q or (key == pygame.K_ESCAPE and not typed):
            self.is_open = False

    def _follow_user(self, pixel: tuple[int, int]) -> None:
        """Follow the latest message of the user at `pixel`, or its first if it has sent none yet."""
        which, frame = self._map_under(pixel)
        recording = self.playback.recordings[which]
        users_xy = self.playback.scenes()[which].now.xy[: recording.scenario.users.count]
        points = self.playback.camera.project(users_xy, recording.scenario.area_m, frame)
        distances = np.nan_to_num(np.hypot(*(points - pixel).T), nan=np.inf)
        if distances.min() < 12:
            sent = np.flatnonzero(recording.messages["source"] == distances.argmin())
            if not len(sent):
                raise InputError(f"user {distances.argmin()} sends nothing")
            so_far = int((recording.messages["created"][sent] <= self.playback.time_s * TICKS_PER_S).sum())
            self._follow(int(sent[max(so_far - 1, 0)]), rewind=False)

    def _follow(self, index: int, rewind: bool) -> None:
        """Follow the message `index`, from its creation if `rewind`. Tracing is slow, so a notice is shown first."""
        self.notice = "tracing the message…"
        self._draw()
        self.playback.follow(index)
        self.notice = ""
        if rewind and (followed := self.playback.followed[0]):
            self.playback.seek(followed.created_s)

    def _draw(self) -> None:
        """The maps, the timeline, the status line and perhaps the help."""
        surface, playback, line = self._surface, self.playback, self.timeline
        surface.fill(palette.SURROUND)
        picture.paint(surface, self._stage, playback.scenes(), playback.camera, playback.layers)
        done = round(line.width * playback.time_s / playback.end_s)
        pygame.draw.rect(surface, palette.RULE, line, border_radius=4)
        pygame.draw.rect(surface, palette.uav_colour(0), (*line.topleft, done, line.height), border_radius=4)
        style.stamp(surface, style.mark("dot", palette.INK, 7), (line.left + done, line.centery))
        state = "ended" if playback.time_s >= playback.end_s else "paused" if self.paused else "playing"
        status = (
            f"follow message {self._typed}_"
            if self._typed
            else self.notice or f"{state}, {self.speed:.4g} times real time"
        )
        style.text(surface, status, 20, topleft=(line.left, line.bottom + 8))
        style.text(surface, "H for help", 20, palette.MUTED, topright=(line.right, line.bottom + 8))
        if self.shows_help:
            box = pygame.Rect(0, 0, 470, 24 * len(HELP) + 28)
            box.center = self._stage.center
            surface.fill(palette.PAPER, box)
            pygame.draw.rect(surface, palette.MUTED, box, 1)
            for row, (keys, meaning) in enumerate(HELP):
                style.text(surface, keys, 22, topleft=(box.left + 16, box.top + 16 + 24 * row))
                style.text(
                    surface, meaning, 22, palette.MUTED, topleft=(box.left + 150, box.top + 16 + 24 * row)
                )
        pygame.display.flip()
