"""Text and marks. Shapes repeat what colours say, for colour-blind readers and for print."""

from functools import lru_cache

import numpy as np
import pygame

from uav_env.render.palette import BUILDING, INK, PAPER, ZONE_FILL, ZONE_STRIPE, Colour

Point = tuple[float, float]


def _round_about(*radii: float) -> list[Point]:
    """Corners at equal angles, the first on top."""
    angles = np.linspace(0, 2 * np.pi, len(radii), endpoint=False)
    return [(radius * np.sin(angle), -radius * np.cos(angle)) for radius, angle in zip(radii, angles)]


CORNERS: dict[str, list[Point]] = {
    "dot": _round_about(*[1] * 32),
    "diamond": _round_about(*[1.2] * 4),
    "hexagon": _round_about(*[1.1] * 6),
    "star": _round_about(*[1.2, 0.55] * 5),
    "box": [(-0.85, -0.85), (0.85, -0.85), (0.85, 0.85), (-0.85, 0.85)],
    "house": [(0, -1.1), (0.9, -0.2), (0.9, 0.9), (-0.9, 0.9), (-0.9, -0.2)],
    "hourglass": [(-0.9, -1), (0.9, -1), (0.3, 0), (0.9, 1), (-0.9, 1), (-0.3, 0)],
    "triangle": [(0, -1), (1, 0.8), (-1, 0.8)],
    "wedge": [(0, 1), (1, -0.8), (-1, -0.8)],
    "dart": [(1.1, 0), (-1, 1), (-0.35, 0), (-1, -1)],
    "rotors": _round_about(*[0.4, 1.4] * 4),
}


@lru_cache(maxsize=512)
def _lettering(words: str, size: int, colour: Colour) -> pygame.Surface:
    """`words` as a picture. pygame refuses null characters, so they are left out."""
    pygame.font.init()
    return pygame.font.Font(None, size).render(words.replace("\0", ""), True, colour)


def text(
    surface: pygame.Surface, words: str, size: float, colour: Colour = INK, **anchor: Point
) -> pygame.Rect:
    """Write at an anchor of the text's box, such as `topleft=(x, y)`."""
    lettering = _lettering(words, round(size), colour)
    return surface.blit(lettering, lettering.get_rect(**anchor))


@lru_cache(maxsize=512)
def rimmed(words: str, size: int, colour: Colour) -> pygame.Surface:
    """`words` with a white rim, to be read on top of a map."""
    rim, white = max(1, size // 12), _lettering(words, size, PAPER)
    sprite = pygame.Surface((white.width + 2 * rim, white.height + 2 * rim), pygame.SRCALPHA)
    sprite.fblits([(white, (x * rim, y * rim)) for x in range(3) for y in range(3)])
    sprite.blit(_lettering(words, size, colour), (rim, rim))
    return sprite


@lru_cache(maxsize=512)
def shortened(words: str, size: int, width_px: float) -> str:
    """The words on one line, without their middle if they are too wide: names often differ at the end."""
    words = " ".join(words.split())
    kept, short = min(len(words), 80), words
    while kept and (len(short) > 80 or _lettering(short, size, INK).width > width_px):
        kept -= 1
        short = f"{words[: kept - kept // 3]}…{words[len(words) - kept // 3 :]}"
    return short


@lru_cache(maxsize=256)
def mark(shape: str, colour: Colour, radius: int, edge: Colour | None = None) -> pygame.Surface:
    """A small smooth sprite: a "ring", "cross", "plus" or "square" of lines, a filled shape with an `edge`,
    or the key of a "zone" or a "street".
    """
    margin = 1 if shape in ("ring", "cross", "plus", "square", "dot") else 1 + radius // 4
    side = 8 * (radius + margin)  # drawn four times too large, then shrunk
    middle, reach = side / 2, 4 * radius
    low, high = middle - 0.8 * reach, middle + 0.8 * reach
    sprite = pygame.Surface((side, side), pygame.SRCALPHA)
    sprite.fill((*(edge or colour), 0))
    if shape == "cross":
        for start, end in ((low, high), (high, low)):
            pygame.draw.line(sprite, colour, (low, start), (high, end), max(5, reach // 2))
    elif shape == "plus":
        pygame.draw.line(sprite, colour, (middle - reach, middle), (middle + reach, middle), reach // 2)
        pygame.draw.line(sprite, colour, (middle, middle - reach), (middle, middle + reach), reach // 2)
    elif shape in CORNERS and (edge or shape != "dot"):
        corners = (middle + reach * np.array(CORNERS[shape])).tolist()
        pygame.draw.polygon(sprite, colour, corners)
        if edge:
            pygame.draw.polygon(sprite, edge, corners, max(3, reach // (7 if edge == INK else 3)))
    elif shape == "zone":
        box = sprite.fill(ZONE_FILL, (low, low, high - low, high - low))
        for stripe in (
            (box.midleft, box.midtop),
            (box.bottomleft, box.topright),
            (box.midbottom, box.midright),
        ):
            pygame.draw.line(sprite, ZONE_STRIPE, *stripe, max(4, reach // 5))
        pygame.draw.rect(sprite, colour, box, max(4, reach // 6))
    elif shape == "bar":
        sprite.fill(colour, (low, middle - reach / 4, high - low, reach / 2))
    elif shape == "street":
        sprite.fill(BUILDING, (low, low, high - low, high - low))
        pygame.draw.line(sprite, colour, (middle - reach, high), (middle + reach, low), max(4, reach // 3))
    elif shape == "square":
        pygame.draw.rect(sprite, colour, (low, low, high - low, high - low), max(5, reach // 4))
    else:
        pygame.draw.circle(
            sprite, colour, (middle, middle), reach, max(5, reach // 5) if shape == "ring" else 0
        )
    return pygame.transform.smoothscale(sprite, (side // 4, side // 4))


def stamp(surface: pygame.Surface, sprite: pygame.Surface, at: Point) -> None:
    """Draw `sprite` with its centre `at` a pixel."""
    surface.blit(sprite, sprite.get_rect(center=at))


def clock(time_s: float) -> str:
    """As h:mm:ss."""
    minutes, seconds = divmod(round(time_s), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
