"""Scripted policies under `action.repeat`, where a decision lasts several steps."""

import pytest
from helpers import episode

import uav_env


def flown(scenario, name, repeat, **values):
    return episode(uav_env.parallel_env(scenario, values | {"action.repeat": repeat}), name).finish()


@pytest.mark.parametrize("repeat", [3, 7])
@pytest.mark.parametrize("name", ["hover", "tsp", "binary", "alternating", "courier", "rwp", "circular"])
def test_no_policy_overshoots(name, repeat):
    plain, held = (flown("city", name, steps, duration_s=3000) for steps in (1, repeat))
    assert held.distance_km < 1.15 * plain.distance_km
    if name not in ("rwp", "circular"):
        assert held.coverage > plain.coverage - 0.05


@pytest.mark.parametrize("repeat", [3, 10, 40])
@pytest.mark.parametrize("name", ["binary", "courier"])
def test_no_uav_is_stranded(name, repeat):
    result = flown("battery", name, repeat, **{"duration_s": 9000, "dtn.message_interval_s": 200})
    assert result.strandings == 0
    assert result.distance_km > 200
