"""The map: cells, trails, links, users and UAVs."""

from collections.abc import Set
from functools import lru_cache

import numpy as np
import pygame

from uav_env.compiled.arrays import Bools, Floats
from uav_env.config.nodes import node_table
from uav_env.render import palette, style
from uav_env.render.backdrop import draw_backdrop, draw_credit
from uav_env.render.camera import Camera
from uav_env.render.looks import Look, group_look, is_mixed, place_look, uav_looks
from uav_env.render.names import Name, map_names, moving_names
from uav_env.render.palette import Colour
from uav_env.render.scene import HAS_TOUR, Journey, Scene
from uav_env.render.shading import shade_ground

LAYERS = ("map", "zones", "cells", "association", "links", "trails", "plan", "names")
DEFAULT_LAYERS = frozenset({"map", "zones", "cells", "links", "trails", "names"})
_LARGEST_SPRITE_PX = 400


class Map:
    """One scene, seen through a camera in a frame of a surface."""

    def __init__(self, surface: pygame.Surface, frame: pygame.Rect, scene: Scene, camera: Camera) -> None:
        self.surface, self.frame, self.scene, self._camera = surface, frame, scene, camera
        self.per_m = camera.pixels_per_side(frame) / scene.scenario.area_m
        self.points = self.project(scene.now.xy)
        self._users = len(scene.now.server)
        nodes = node_table(scene.scenario)
        self._cell_nodes, self._looks = nodes.cell_nodes, uav_looks(scene.scenario)
        self._looks += [Look("", palette.MUTED)] * (
            len(self._cell_nodes) - len(self._looks)
        )  # of the masts' cells
        self._cells_px = (
            sum((sign.values for sign in scene.now.shown("cells")), np.zeros(len(self._looks))) * self.per_m
        )
        self._struck = scene.now.marked("struck", self._users)
        self._unsensed = scene.now.marked("faint", self._users)
        self._cell_px = float(self._cells_px.max(initial=0)) or scene.scenario.cell.range_m * self.per_m
        if scene.now.shown("signal"):
            self._cell_px = scene.scenario.area_m / np.sqrt(np.pi * len(self._looks)) * self.per_m
        self._on_terrain = bool(scene.terrain.streets or scene.terrain.zones or scene.terrain.flood)
        self._side_px = camera.pixels_per_side(frame)
        # Marks shrink with the cells, so that a large swarm stays legible.
        self.unit = min(min(frame.size) / 640, max(0.3, self._cell_px / 30))

    def project(self, xy: Floats) -> Floats:
        """From metres to pixels of the surface."""
        return self._camera.project(xy, self.scene.scenario.area_m, self.frame)

    def draw(self, layers: Set[str]) -> None:
        """Draw the backdrop, the chosen `layers` and the nodes, from the back to the front."""
        self.surface.fill(palette.SURROUND, self.frame)
        side_m = self.scene.scenario.area_m
        (left, top), (right, bottom) = self.project(np.array([(0, side_m), (side_m, 0)]))
        area = self._area = pygame.Rect(left, top, right - left, bottom - top).clip(self.frame.inflate(4, 4))
        terrain, origin = self.scene.terrain, (round(left), round(bottom))
        draw_backdrop(self.surface, area, terrain, origin, self.per_m, min(self.frame.size) / 640, layers)
        pygame.draw.rect(self.surface, palette.RULE, area, 1)
        for layer in ("cells", "plan", "association", "trails"):
            if layer in layers:
                getattr(self, f"_draw_{layer}")()
        for number, sign in enumerate(self.scene.now.shown("places")):
            for point in self.project(sign.values[~np.isnan(sign.values).any(axis=1)]).tolist():
                style.stamp(self.surface, style.mark(*place_look(number), round(14 * self.unit)), point)
        if self.scene.journey:
            self._draw_carriers(self.scene.journey)
        if "links" in layers:
            self._draw_links()
        if is_mixed(self.scene.scenario):
            self._draw_groups()
        else:
            self._draw_users()
        for point in self.points[: self._users][
            self._struck & self._visible(self.points[: self._users], 20)
        ].tolist():
            style.stamp(
                self.surface, style.mark("cross", palette.FAILED, max(3, round(9 * self.unit))), point
            )
        self._draw_uavs()
        if self.scene.journey:
            self._draw_route(self.scene.journey)
        self._draw_names("names" in layers)
        self._draw_scale_bar()
        self._draw_arrows()
        if "map" in layers and terrain.streets and terrain.streets.credit:
            draw_credit(self.surface, self.frame, terrain.streets.credit)

    def _visible(self, points: Floats, margin_px: float) -> Bools:
        """Which `points`, in pixels, lie in the frame or within `margin_px` of it."""
        return (np.abs(points - self.frame.center) <= np.array(self.frame.size) / 2 + margin_px).all(axis=-1)

    def _working(self) -> list[int]:
        """The numbers of the cells that are on, and in or near the frame."""
        on = np.r_[~self._struck, self.scene.now.airborne] & self._visible(self.points, self._cell_px)
        return np.flatnonzero(on[self._cell_nodes]).tolist()

    def _draw_cells(self) -> None:
        """As tinted discs, or as rims alone where discs would be huge or would hide the streets. Radio cells shade the ground."""
        for sign in self.scene.now.shown("signal"):
            shade_ground(self.surface, self._area, self.project, sign.values)
        # Many tints on top of one another would hide a terrain, so large cells then have only a pale rim.
        rims = self._on_terrain and np.pi * (self._cells_px**2).sum() > self._side_px**2
        for cell in self._working():
            centre, colour = tuple(self.points[self._cell_nodes[cell]]), self._looks[cell].colour
            radius = self._cells_px[cell]
            if 0 < radius <= _LARGEST_SPRITE_PX and not rims:
                style.stamp(self.surface, _disc(colour, max(1, round(radius))), centre)
            elif radius:
                angles = np.linspace(0, 2 * np.pi, int(np.clip(radius, 32, 360)))
                rim = centre + radius * np.column_stack([np.cos(angles), np.sin(angles)])
                pygame.draw.aalines(
                    self.surface, palette.tint(colour, 0.45) if rims else colour, False, rim.tolist()
                )

    def _draw_plan(self) -> None:
        """The places that the policy is making for, joined if they form a tour."""
        points = self.project(self.scene.now.plan).tolist()
        if self.scene.now.figures[HAS_TOUR] and len(points) > 1:
            pygame.draw.aalines(self.surface, palette.MUTED, True, points)
        for point in points:
            style.stamp(self.surface, style.mark("square", palette.MUTED, round(13 * self.unit)), point)

    def _draw_association(self) -> None:
        """A line from each served user to its UAV."""
        server, points = self.scene.now.server, self.points.tolist()
        for user in np.flatnonzero(
            (server >= 0) & self._visible(self.points[: self._users], self._cell_px)
        ).tolist():
            colour = palette.tint(self._looks[server[user]].colour, 0.55)
            pygame.draw.aaline(self.surface, colour, points[user], points[self._cell_nodes[server[user]]])

    def _draw_trails(self) -> None:
        """Where each flying UAV has lately been. Over a terrain they are cut short, to keep it readable."""
        if len(self.scene.trails) < 2:
            return
        trails = self.project(self.scene.trails).transpose(1, 0, 2)
        firsts = np.zeros(len(trails), int)
        if self._on_terrain:  # a town is small, and whole trails would cover it
            behind_px = np.hypot(*np.diff(trails[:, ::-1], axis=1).T).cumsum(axis=0)
            firsts = (behind_px[1:] > self._side_px / 4).sum(axis=0)
        for uav in np.flatnonzero(self.scene.now.airborne & self._visible(trails, 0).any(axis=1)).tolist():
            colour, width = palette.tint(self._looks[uav].colour, 0.7), max(1, round(2 * self.unit))
            pygame.draw.lines(self.surface, colour, False, trails[uav, firsts[uav] :].tolist(), width)

    def _draw_users(self) -> None:
        """A dot in its UAV's colour for a served user, and a cross for the others; a faint one if it is not sensed."""
        radius = max(1, round(4 * self.unit))
        sprites = [style.mark("dot", colour, radius) for colour in palette.UAV_COLOURS]
        sprites += [style.mark("cross", colour, radius + 1) for colour in (palette.FAINT, palette.INK)]
        shown = self._visible(self.points[: self._users], 10)
        server = self.scene.now.server[shown]
        kinds = np.where(server < 0, -1, server % len(palette.UAV_COLOURS))
        kinds[self._unsensed[shown]] = -2
        corners = np.rint(self.points[: self._users][shown] - (radius + 1 + (kinds < 0))[:, None])
        self.surface.fblits(
            [(sprites[kind], corner) for kind, corner in zip(kinds.tolist(), corners.tolist())]
        )

    def _draw_groups(self) -> None:
        """Users are filled if served and hollow if not. Those without demand are larger, and lie on top."""
        now, groups = self.scene.now, self.scene.scenario.user_groups
        for number, group in sorted(enumerate(groups), key=lambda entry: not entry[1].demand):
            (shape, colour), points = group_look(number), self.points[group.nodes]
            if group.demand:
                radius = max(1, round((4 if shape == "dot" else 5) * self.unit))
                paints = [(colour, None), (palette.PAPER, colour), (palette.FAINT, None)]
                sprites = [style.mark(shape, fill, radius, edge) for fill, edge in paints]
                states = (now.server[group.nodes] < 0).astype(int)
                states[self._unsensed[group.nodes]] = 2
            else:
                sprites = [style.mark(shape, colour, max(3, round(8 * self.unit)), palette.INK)]
                states = np.zeros(group.count, int)
            shown = self._visible(points, 20)
            corners = np.rint(points[shown] - sprites[0].width / 2).tolist()
            self.surface.fblits([(sprites[state], at) for state, at in zip(states[shown].tolist(), corners)])

    def _draw_uavs(self) -> None:
        """Hollow on the ground and crossed out after a failure, with a bar for the charge and a circle for the separation."""
        now, size = self.scene.now, max(2, round(9 * self.unit))
        separation_px = max((sign.values[0] for sign in now.shown("ring")), default=0) * self.per_m
        failed, bars = now.marked("crossed", len(now.airborne)), [sign.values for sign in now.shown("bar")]
        # Any other UAV is on the ground only if it takes no part.
        shown = self._visible(self.points[self._users :], 20) & (
            now.airborne | failed | ~np.isnan(bars).all(axis=0)
        )
        for uav in np.flatnonzero(shown).tolist():
            (x, y), (shape, colour) = self.points[self._users + uav], self._looks[uav]
            if failed[uav]:
                style.stamp(self.surface, style.mark(shape, palette.RULE, size, palette.INK), (x, y))
                style.stamp(self.surface, style.mark("cross", palette.FAILED, max(2, size - 2)), (x, y))
                continue
            if now.airborne[uav] and 2 * size < separation_px < 4 * _LARGEST_SPRITE_PX:
                # Two such rings never overlap.
                pygame.draw.aacircle(self.surface, palette.INK, (x, y), separation_px / 2, 1)
            fill = colour if now.airborne[uav] else palette.PAPER
            style.stamp(self.surface, style.mark(shape, fill, size, palette.INK), (x, y))
            for row, bar in enumerate(float(values[uav]) for values in bars if not np.isnan(values[uav])):
                height = max(2, size // 2)
                for colour, share in ((palette.RULE, 1.0), (palette.DEPOT, min(max(bar, 0), 1))):
                    pygame.draw.rect(
                        self.surface,
                        colour,
                        (x - size, y + size + 1 + row * (height + 1), 2 * size * share, height),
                    )
            if size > 5 and (numbers := [sign.values[uav] for sign in now.shown("number")]):
                label = " ".join(f"{number:.3g}" for number in numbers if not np.isnan(number))
                style.text(self.surface, label, 19 * self.unit, midleft=(x + size + 2, y - size))

    def _draw_arrows(self) -> None:
        """Each with its label, down the frame's right edge."""
        unit = min(self.frame.size) / 640
        for number, sign in enumerate(self.scene.now.shown("arrow")):
            middle = pygame.Vector2(self.frame.right - 44 * unit, self.frame.top + (44 + 64 * number) * unit)
            if np.hypot(*sign.values) > 0:
                half = pygame.Vector2(float(sign.values[0]), -float(sign.values[1])).normalize() * 22 * unit
                for start in (-half, half + half.rotate(150) * 0.6, half + half.rotate(-150) * 0.6):
                    pygame.draw.line(
                        self.surface, palette.INK, middle + start, middle + half, max(1, round(3 * unit))
                    )
            style.text(self.surface, sign.label, 20 * unit, midright=(middle.x - 30 * unit, middle.y))

    def _draw_carriers(self, journey: Journey) -> None:
        """A halo behind each node that holds the followed message."""
        points = self.points[journey.carriers]
        for point in points[self._visible(points, 20)].tolist():
            style.stamp(
                self.surface, style.mark("dot", palette.CARRIER, max(3, round(10 * self.unit))), point
            )

    def _draw_route(self, journey: Journey) -> None:
        """The followed message's way so far, its hand-overs, and its two ends."""
        unit = min(self.frame.size) / 640
        if len(journey.route) > 1:
            pygame.draw.lines(
                self.surface,
                palette.ROUTE,
                False,
                self.project(journey.route).tolist(),
                max(1, round(3 * unit)),
            )
        for point in self.project(journey.hand_overs).tolist():
            style.stamp(self.surface, style.mark("dot", palette.ROUTE, round(5 * unit)), point)
        if journey.deliver != "one":
            points = self.points[journey.destinations]
            sprite = style.mark(
                "square", palette.ROUTE, max(3, round((14 if len(points) < 12 else 9) * self.unit))
            )
            for point in points[self._visible(points, 20)].tolist():
                style.stamp(self.surface, sprite, point)
        for node, _ in _ends_of(journey):
            if self._visible(self.points[node], 20):
                style.stamp(
                    self.surface,
                    style.mark("square", palette.ROUTE, round(13 * unit)),
                    tuple(self.points[node]),
                )

    def _draw_links(self) -> None:
        """They lie under the marks. A UAV's link may be shorter than its mark, so the UAV gets a ring."""
        links = self.scene.now.links
        ends = self.points[links]
        for start, end in ends[self._visible(ends, 0).any(axis=1)].tolist():
            pygame.draw.line(self.surface, palette.ACCENT, start, end, max(1, round(1.5 * self.unit)))
        ring = style.mark("ring", palette.ACCENT, max(2, round(13 * self.unit)))
        points = self.points[np.unique(links[links >= self._users])]
        for point in points[self._visible(points, 20)].tolist():
            style.stamp(self.surface, ring, point)

    def _draw_names(self, of_map: bool) -> None:
        """Each goes to the first of its places that is free, if it can without a UAV. It is left out if none is."""
        scene, gap = self.scene, 3 + 10 * self.unit
        ends = [Name(label, scene.now.xy[node]) for node, label in _ends_of(scene.journey)]
        names = ends.copy()
        if of_map:
            names += moving_names(scene.scenario, scene.now.xy, scene.now.signs) + map_names(scene.terrain)
        points = self.project(np.array([name.xy for name in names]).reshape(-1, 2))
        shown = np.flatnonzero(self._visible(points, 0)).tolist()
        if not shown:
            return
        taken = [pygame.Rect(tuple(points[k] - gap / 2), (gap, gap)) for k in shown if not names[k].is_place]
        flying = self.points[self._users :]
        uavs = [pygame.Rect(x, y, gap, gap) for x, y in (flying[self._visible(flying, 0)] - gap / 2).tolist()]
        size = max(12, round(19 * min(self.frame.size) / 640))
        for k in shown:
            name, (x, y) = names[k], points[k]
            colour = palette.ROUTE if k < len(ends) else palette.PLACE if name.is_place else palette.INK
            words = style.shortened(name.text, size, self.frame.width / 3)
            sprite = style.rimmed(words, size, colour)
            above = [sprite.get_rect(midbottom=(x, y - gap)), sprite.get_rect(midtop=(x, y + gap))]
            beside = [sprite.get_rect(midleft=(x + gap, y)), sprite.get_rect(midright=(x - gap, y))]
            boxes = (box.clamp(self.frame) for box in (above if name.is_place else beside + above))
            if free := [box for box in boxes if box.collidelist(taken) < 0]:
                taken.append(self.surface.blit(sprite, min(free, key=lambda box: box.collidelist(uavs) >= 0)))

    def _draw_scale_bar(self) -> None:
        """A round length of up to a fifth of the frame."""
        unit, most_m = min(self.frame.size) / 640, 0.2 * self.frame.width / self.per_m
        decade = 10 ** np.floor(np.log10(most_m))
        length_m = max(step * decade for step in (1, 2, 5) if step * decade <= most_m * 1.0001)
        x, y, tick = self.frame.left + 28 * unit, self.frame.bottom - 28 * unit, 5 * unit
        end = x + length_m * self.per_m
        pygame.draw.lines(
            self.surface,
            palette.INK,
            False,
            [(x, y - tick), (x, y), (end, y), (end, y - tick)],
            max(1, round(2 * unit)),
        )
        label = f"{length_m / 1000:g} km" if length_m >= 1000 else f"{length_m:g} m"
        style.text(self.surface, label, 20 * unit, midbottom=((x + end) / 2, y - tick))


def _ends_of(journey: Journey | None) -> list[tuple[int, str]]:
    """The nodes that are labelled as a followed message's ends."""
    if not journey:
        return []
    return [
        (journey.source, "source"),
        *((node, "destination") for node in journey.destinations if journey.deliver == "one"),
    ]


@lru_cache(maxsize=32)
def _disc(colour: Colour, radius: int) -> pygame.Surface:
    """A sprite of a cell: faint inside, with a smooth rim."""
    sprite = pygame.Surface((2 * radius + 4, 2 * radius + 4), pygame.SRCALPHA)
    offsets = np.arange(2 * radius + 4) - radius - 1.5
    inside = radius - np.hypot(offsets[:, None], offsets)
    sprite.fill((*colour, 0))
    pygame.surfarray.pixels_alpha(sprite)[:] = np.maximum(
        24 * (inside > 0), 150 * (1 - np.abs(inside)).clip(0)
    )
    return sprite
