"""Streets, buildings and zones under the picture."""

import pickle
from dataclasses import replace

import numpy as np
import pygame
import pytest
import shapely
from helpers import episode, staged

import uav_env
from uav_env.geography.terrain import Streets, Terrain
from uav_env.geography.zones import zones_of
from uav_env.render import palette, picture, tiles
from uav_env.render.camera import Camera
from uav_env.render.clipping import clip_lines, clip_ring
from uav_env.render.scene import SceneMaker

FRAME = picture.frames_of(pygame.Rect((0, 0), picture.SIZE), 1)[0][0]


@pytest.fixture
def scene():
    """A main road, a building, and a zone with a hole in which another zone lies."""
    run = episode(staged([(100, 7900)], [(200, 7900)], duration_s=10))
    maker = SceneMaker(run.simulator.scenario)
    maker.follow(run.simulator.world)
    yes, house = np.ones(1, bool), np.array([(1000, 5000), (1400, 5000), (1400, 5400), (1000, 5400)], float)
    road = np.array([(500.0, 1000), (7500, 2000)])
    streets = Streets(road, np.array([[0, 1]]), yes, yes, yes, house, np.array([0, 4]), "© Mappers")
    ring = shapely.box(3000, 3000, 7000, 7000) - shapely.box(4000, 4000, 6000, 6000)
    zones = zones_of(shapely.MultiPolygon([shapely.box(4700, 4700, 5300, 5300), ring]), 2)
    return replace(maker.scene(run.simulator.world), terrain=Terrain(streets, zones))


def around(scene, x, y, zoom, **options):
    image = picture.picture(scene, camera=Camera(x / 8000, y / 8000, zoom), **options)
    return image[FRAME.centery - 4 : FRAME.centery + 4, FRAME.centerx - 4 : FRAME.centerx + 4].astype(int)


@pytest.mark.parametrize("zoom", [1, 7.3, 500])
def test_each_thing_is_drawn_where_it_lies(scene, zoom):
    assert (around(scene, 1200, 5200, zoom) == palette.BUILDING).all()
    assert np.abs(around(scene, 4000, 1500, zoom)[3:5, 3:5] - palette.MAIN_ROAD).max(axis=2).min() < 40
    for place, closed in {
        (3500, 5000): True,
        (4350, 5000): False,
        (5000, 5000): True,
        (2500, 5000): False,
    }.items():
        red, green, _ = around(scene, *place, zoom).T
        assert ((red > green) == closed).all()
    assert around(scene, 3000, 5000, zoom)[..., 1].min() < 130  # the edge
    for place in ((1200, 5200), (3500, 5000)):
        assert (around(scene, *place, zoom, layers=set()) == 255).all()


@pytest.mark.parametrize("zoom", [0.5, 1, 500])
def test_the_credit_is_shown_with_the_map(scene, zoom):
    bare = replace(scene, terrain=Terrain(replace(scene.terrain.streets, credit=""), scene.terrain.zones))
    for layers, shown in (({"map"}, True), ({"zones"}, False)):
        first, second = (
            picture.picture(one, camera=Camera(zoom=zoom), layers=layers) for one in (scene, bare)
        )
        assert (first != second).any() == shown


def test_panning_draws_no_tile_twice(scene, monkeypatch):
    painted, paint = [], tiles.TilePainter.paint
    monkeypatch.setattr(
        tiles.TilePainter, "paint", lambda self, *key: painted.append(key) or paint(self, *key)
    )
    for x in (0.5, 0.51, 0.7, 0.5):
        picture.picture(scene, scene, camera=Camera(x, zoom=3))
    assert len(painted) == len(set(painted)) > 16


def test_clipping_agrees_with_shapely():
    rng, square = np.random.default_rng(0), shapely.box(0, 0, 10, 10)
    ends = rng.integers(-20, 30, (300, 2, 2)) + 0.5
    lengths = shapely.length(shapely.intersection(shapely.linestrings(ends), square))
    assert shapely.length(shapely.linestrings(clip_lines(ends, 0, 10))).sum() == pytest.approx(lengths.sum())
    for _ in range(30):
        angles = np.linspace(0, 2 * np.pi, 12, endpoint=False)
        star = rng.uniform(-9, 19, 2) + rng.uniform(1, 20, (12, 1)) * np.c_[np.cos(angles), np.sin(angles)]
        assert shapely.Polygon(clip_ring(star, 0, 10)).area == pytest.approx(
            (shapely.Polygon(star) & square).area
        )


def test_environments_draw_their_terrain():
    env = uav_env.parallel_env("town", {"duration_s": 20}, "rgb_array")
    env.reset(seed=0)
    image = env.render()
    assert (np.abs(image.astype(int) - palette.ZONE_FILL).max(axis=2) < 2).sum() > 200
    assert (np.abs(image.astype(int) - palette.STREET).max(axis=2) < 20)[20:600, 20:600].sum() > 2000
    assert np.array_equal(pickle.loads(pickle.dumps(env)).render(), image)


def test_a_flood_is_plain_blue(scene):
    wet = replace(scene, terrain=Terrain(flood=scene.terrain.zones))
    assert np.abs(around(wet, 3500, 5000, 7.3) - palette.WATER).max() <= 2
    assert (around(wet, 4350, 5000, 7.3) == 255).all()
