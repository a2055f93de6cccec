"""Text and marks. Shapes repeat what colours say, for colour-blind readers and for print."""

from functools import lru_cache

import pygame

from uav_env.render.palette import INK, Colour

Point = tuple[float, float]


@lru_cache(maxsize=512)
def _lettering(words: str, size: int, colour: Colour) -> pygame.Surface:
    pygame.font.init()
    return pygame.font.Font(None, size).render(words.replace("\0", ""), True, colour)


def text(
    surface: pygame.Surface, words: str, size: float, colour: Colour = INK, **anchor: Point
) -> pygame.Rect:
    """Write at an anchor of the text's box, such as `topleft=(x, y)`."""
    lettering = _lettering(words, round(size), colour)
    return surface.blit(lettering, lettering.get_rect(**anchor))


@lru_cache(maxsize=256)
def mark(shape: str, colour: Colour, radius: int) -> pygame.Surface:
    """A small smooth sprite: a "dot", "ring", "cross", "plus", "square" or "triangle"."""
    side = 8 * (radius + 1)  # drawn four times too large, then shrunk
    middle, reach = side / 2, 4 * radius
    low, high = middle - 0.8 * reach, middle + 0.8 * reach
    sprite = pygame.Surface((side, side), pygame.SRCALPHA)
    sprite.fill((*colour, 0))
    if shape == "cross":
        for start, end in ((low, high), (high, low)):
            pygame.draw.line(sprite, colour, (low, start), (high, end), max(5, reach // 2))
    elif shape == "plus":
        pygame.draw.line(sprite, colour, (middle - reach, middle), (middle + reach, middle), reach // 2)
        pygame.draw.line(sprite, colour, (middle, middle - reach), (middle, middle + reach), reach // 2)
    elif shape == "triangle":
        corners = [(middle, middle - reach), (middle + reach, high), (middle - reach, high)]
        pygame.draw.polygon(sprite, colour, corners)
        pygame.draw.polygon(sprite, INK, corners, max(3, reach // 7))
    elif shape == "square":
        pygame.draw.rect(sprite, colour, (low, low, high - low, high - low), max(5, reach // 4))
    else:
        pygame.draw.circle(
            sprite, colour, (middle, middle), reach, max(5, reach // 5) if shape == "ring" else 0
        )
    return pygame.transform.smoothscale(sprite, (side // 4, side // 4))


def stamp(surface: pygame.Surface, sprite: pygame.Surface, at: Point) -> None:
    surface.blit(sprite, sprite.get_rect(center=at))


def clock(time_s: float) -> str:
    minutes, seconds = divmod(round(time_s), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
