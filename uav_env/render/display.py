"""An environment's two render modes."""

import os
import sys
from typing import Any

from uav_env.compiled.arrays import Ints
from uav_env.errors import InputError
from uav_env.render.scene import SceneMaker
from uav_env.world.inputs import Inputs
from uav_env.world.state import World

RENDER_FPS = 30


def has_screen() -> bool:
    """Whether a window could open, judged by the platform and the environment variables."""
    named = any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "SDL_VIDEODRIVER"))
    return named or sys.platform in ("win32", "darwin")


def require_screen() -> None:
    """Refuse to go on without a display, and name the way out."""
    if not has_screen():
        raise InputError("there is no display for a window; use --html FILE.html or --video FILE.gif")


def open_window(size: tuple[int, int], advice: str) -> Any:
    """A resizable window. If that fails, the error ends in `advice`."""
    import pygame

    try:
        pygame.display.init()
        pygame.display.set_caption("uav-env")
        return pygame.display.set_mode(size, pygame.RESIZABLE)
    except pygame.error as error:
        raise InputError(f"cannot open a window ({error}); {advice}") from None


class Display:
    """Draws a running episode, into a window or an array. pygame is loaded only at the first picture."""

    def __init__(self, inputs: Inputs, windowed: bool) -> None:
        self.change_to(inputs)
        self._windowed = windowed
        self._clock: Any = None  # set while a window is open
        self._dismissed = False

    def change_to(self, inputs: Inputs) -> None:
        """Draw episodes of `inputs` from now on."""
        self.inputs, self._scenes = inputs, SceneMaker(inputs.scenario, terrain=inputs.terrain)

    def follow(self, world: World) -> None:
        """Note a step. In a window it is shown at once, as Gymnasium expects."""
        self._scenes.follow(world)
        if self._windowed:
            self.render(world)

    def render(self, world: World) -> Ints | None:
        """Return the picture, or else show it and wait for the frame's time. A window that the user closed stays closed."""
        import pygame

        from uav_env.render import picture
        from uav_env.render.camera import Camera

        if not self._windowed:
            return picture.picture(self._scenes.scene(world))
        if self._dismissed:
            return None
        if self._clock is None or not pygame.display.get_init():
            open_window(picture.SIZE, "use render_mode='rgb_array'")
            self._clock = pygame.time.Clock()
        if any(event.type == pygame.QUIT for event in pygame.event.get()):
            self._dismissed = True
            self.close()
        elif window := pygame.display.get_surface():
            picture.paint(window, window.get_rect(), [self._scenes.scene(world)], Camera())
            pygame.display.flip()
            self._clock.tick(RENDER_FPS if has_screen() else 0)
        return None

    def close(self) -> None:
        """Close the window, if one is open."""
        if self._clock is not None:
            import pygame

            pygame.display.quit()
            self._clock = None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_clock": None}
