import numpy as np
import pygame
from helpers import episode, staged

import uav_env
from uav_env.render import palette, picture
from uav_env.render.camera import Camera
from uav_env.render.scene import SceneMaker


def test_users_show_who_serves_them():
    users = [(1000, 7000), (6000, 2000), (4000, 4000)]
    run = episode(staged(users, [(1000, 6500), (6500, 2000)], duration_s=10))
    maker, world = SceneMaker(run.simulator.scenario), run.simulator.world
    maker.follow(world)
    image = picture.picture(maker.scene(world))
    points = Camera().project(
        np.array(users), 8000, picture.frames_of(pygame.Rect((0, 0), picture.SIZE), 1)[0][0]
    )
    colours = [image[round(y), round(x)] for x, y in points]
    np.testing.assert_allclose(colours, [palette.uav_colour(0), palette.uav_colour(1), palette.INK], atol=25)
    assert points[0, 1] < points[1, 1]  # north is up


def test_drawing_does_not_change_the_episode():
    overrides = {"duration_s": 100}
    plain, shown = (
        episode(uav_env.parallel_env("tiny", overrides, mode), "rwp").finish() for mode in (None, "human")
    )
    assert plain == shown
    pygame.display.quit()


def test_closing_the_window_lets_the_episode_go_on():
    env = uav_env.parallel_env("tiny", render_mode="human")
    run = episode(env)
    assert pygame.display.get_surface() is not None
    pygame.event.post(pygame.event.Event(pygame.QUIT))
    assert run.finish().created == 119
    assert not pygame.display.get_init()
