import naive_observations as naive
import numpy as np
import pytest
from helpers import ROOT

import uav_env
from uav_env.task.observations.entities import FEATURES
from uav_env.task.observations.image import CHANNELS

BUSY = {"observation.kind": "entities", "duration_s": 600, "action.repeat": 15, "area_m": 5000}
BUSY |= {"uavs.battery_s": 500, "groups.residents.count": 60, "groups.residents.model": "rwp"}
BUSY |= {"fleets.cells.count": 3, "fleets.ferries.count": 1, "dtn.range_m": 400, "traffic.chat.interval_s": 4}


@pytest.mark.parametrize(
    ("limits", "always_zero"),
    [
        ({}, {"stale"}),
        ({"uavs.sensing_range_m": 700}, set()),
        ({"uavs.knowledge": "own"}, {"backlog", "waiting", "approach"}),
    ],
)
def test_entities_match_their_twin(limits, always_zero):
    env, rng, used = uav_env.parallel_env("relief", BUSY | limits), np.random.default_rng(0), set()
    env.reset(seed=1)
    while env.agents:
        observations = env.step({agent: rng.uniform(-0.5, 0.5, 2) for agent in env.agents})[0]
        for uav, seen in enumerate(observations.values()):
            sets, cell = naive.entities(naive.Known(env, uav), uav)
            np.testing.assert_allclose(seen["self"][6:9], cell, atol=1e-4)
            for key, rows in sets.items():
                assert seen[f"{key}_mask"].tolist() == [row is not None for row in rows]
                for name, column in zip(FEATURES[key], seen[key].T):
                    expected = [row[name] if row else 0 for row in rows]
                    np.testing.assert_allclose(column, expected, atol=1e-4, err_msg=f"{key} {name}")
                    used |= {name} if column.any() else set()
    assert set().union(*FEATURES.values()) - used == always_zero


def test_the_manual_explains_every_column_and_channel():
    page = (ROOT / "docs/agents.md").read_text(encoding="utf-8")
    explained = " ".join(line.split("|")[1] for line in page.splitlines() if line.startswith("| "))
    assert not [name for name in set(CHANNELS).union(*FEATURES.values()) if f"`{name}`" not in explained]
