"""Guards `-v0`: a deliberate change to dynamics, observations or rewards needs a new version."""

import json

import gymnasium
import numpy as np
import pytest
from helpers import ROOT

PINNED = ROOT / "tests" / "fixtures" / "v0_trajectories.json"


def trajectory(scenario):
    env = gymnasium.make(
        "uav_env:UavSwarm-v0",
        scenario=scenario,
        overrides={"duration_s": 3000, "dtn.buffer_bytes": 2_000_000},
    )
    observations, _ = env.reset(seed=0)
    total_reward, checksum = 0, 0
    for step in range(300):
        action = np.sin(np.arange(env.action_space.shape[0]) * 1.7 + step // 20)
        observations, reward, *_ = env.step(action)
        total_reward += reward
        checksum += observations.astype(float) @ np.cos(np.arange(len(observations)))
    result = env.unwrapped.result()
    return [
        total_reward,
        checksum,
        result.coverage,
        result.distance_km,
        result.delivered,
        result.relayed,
        result.dropped,
    ]


@pytest.mark.parametrize("scenario", json.loads(PINNED.read_text()))
def test_v0_is_unchanged(scenario):
    np.testing.assert_allclose(
        trajectory(scenario), json.loads(PINNED.read_text())[scenario], rtol=0, atol=1e-3
    )
