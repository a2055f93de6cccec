import naive_observations as naive
import numpy as np
import pytest
from helpers import staged

import uav_env
from uav_env.task.observations.image import CHANNELS

ZONES = [[(600, 500), (1500, 700), (900, 1100)]]
BUSY = {"observation.kind": "image", "observation.image.pixels": 13, "duration_s": 400, "uavs.count": 3}


@pytest.mark.parametrize("limits", [{}, {"uavs.sensing_range_m": 500}, {"uavs.knowledge": "own"}])
def test_the_image_matches_its_twin(limits):
    values = {"zones.polygons_m": ZONES, "uavs.battery_s": 300, "users.model": "rwp", "dtn.range_m": 200}
    env, rng = uav_env.parallel_env("tiny", BUSY | values | limits), np.random.default_rng(0)
    env.reset(seed=1)
    used = set()
    while env.agents:
        seen = env.step({agent: rng.uniform(-1, 1, 2) for agent in env.agents})[0]
        for uav, image in enumerate(seen.values()):
            expected = naive.image(naive.Known(env, uav), uav, ZONES)
            np.testing.assert_allclose(image, [expected[name] for name in CHANNELS], atol=1e-6)
            used |= {name for name in CHANNELS if expected[name].any()}
    # A UAV cannot know of messages that were written since the last visit.
    assert set(CHANNELS) - used == ({"waiting"} if "uavs.knowledge" in limits else set())


def test_rows_run_north_and_columns_east():
    settings = {"observation__kind": "image", "observation__image__pixels": 6}
    image = staged([(6500, 2500)], [(4000, 4000)], **settings).reset(seed=0)[0]["uav_0"]
    assert np.argwhere(image[CHANNELS.index("demand")]).tolist() == [[1, 5]]
