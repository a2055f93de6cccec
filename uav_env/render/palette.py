"""Colours that colour-blind readers can tell apart."""

Colour = tuple[int, int, int]

PAPER: Colour = (255, 255, 255)
SURROUND: Colour = (240, 241, 243)
INK: Colour = (20, 22, 26)
MUTED: Colour = (105, 110, 120)
PLACE: Colour = (84, 78, 70)
RULE: Colour = (205, 208, 214)
FAINT: Colour = (175, 179, 187)
DEPOT: Colour = (0, 110, 80)
CARRIER: Colour = (240, 228, 66)
ROUTE: Colour = (110, 0, 170)
ACCENT: Colour = (213, 94, 0)
FAILED: Colour = (190, 20, 30)
BUILDING: Colour = (234, 231, 226)
PATH: Colour = (208, 214, 204)
STREET: Colour = (206, 209, 215)
MAIN_ROAD: Colour = (186, 190, 199)
ZONE: Colour = (200, 60, 70)
ZONE_FILL: Colour = (253, 240, 240)
ZONE_STRIPE: Colour = (238, 184, 188)
# The ground, by the least SINR in dB. It is white where no cell reaches.
SIGNAL: dict[int, Colour] = {
    -10: (250, 247, 226),
    0: (229, 242, 211),
    10: (196, 228, 204),
    20: (160, 209, 207),
}
SHORE: Colour = (90, 165, 180)
WATER: Colour = (192, 230, 234)
# From Okabe and Ito's palette and Paul Tol's muted one.
UAV_COLOURS: list[Colour] = [
    (0, 114, 178),
    (230, 159, 0),
    (0, 158, 115),
    (204, 121, 167),
    (86, 180, 233),
    (51, 34, 136),
    (153, 153, 51),
    (136, 34, 85),
    (68, 170, 153),
    (204, 102, 119),
]
GROUP_COLOURS = [UAV_COLOURS[k] for k in (2, 7, 1, 3, 6, 9)]
FLEET_COLOURS = [UAV_COLOURS[0], (170, 68, 153), UAV_COLOURS[4], UAV_COLOURS[5], UAV_COLOURS[8]]


def uav_colour(uav: int) -> Colour:
    """By the UAV's number. The colours repeat when they run out."""
    return UAV_COLOURS[uav % len(UAV_COLOURS)]


def tint(colour: Colour, strength: float) -> Colour:
    """`colour` mixed with white; a `strength` of 1 leaves it as it is."""
    red, green, blue = (round(255 - (255 - part) * strength) for part in colour)
    return red, green, blue
