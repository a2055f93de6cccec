"""Whole short episodes, bit for bit: every observation, reward and result. Never write their digests again."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest

import uav_env
from uav_env import policies

PINNED = Path(__file__).parent / "fixtures" / "v0_episodes.json"
RESULTS = [
    "score",
    "coverage",
    "p_deliver",
    "ttd_mean_s",
    "ttd_median_s",
    "distance_km",
    "created",
    "delivered",
    "relayed",
    "dropped",
    "hops_mean",
    "timeliness",
    "energy_kwh",
    "strandings",
    "violations",
]


def digest(scenario, settings, policy):
    env = uav_env.parallel_env(scenario, settings)
    observations, _ = env.reset(seed=5)
    pilot, hashed, decisions = policy and policies.make(policy), hashlib.sha256(), 0
    if pilot:
        pilot.reset(env.scenario, 5)
    while env.agents:
        seen = np.stack(list(observations.values()))
        # Whole numbers, so that the actions are the same on every machine.
        wander = (np.arange(2 * len(seen)).reshape(-1, 2) * 7 + decisions // 9 * 5) % 11 / 4 - 1.25
        actions = pilot.act(seen, env.view()) if pilot else wander
        observations, rewards, *_ = env.step(dict(zip(env.agents, actions)))
        for array in (np.stack(list(observations.values())), np.array(list(rewards.values())), env.state()):
            hashed.update(array.tobytes())
        decisions += 1
    result = env.result()
    for name in ("created_s", "source", "destination", "bytes", "delivered_s", "hops"):
        hashed.update(np.nan_to_num(result.messages[name].astype(float), nan=-1).tobytes())
    return {"sha256": hashed.hexdigest(), "results": {name: getattr(result, name) for name in RESULTS}}


@pytest.mark.parametrize("case", json.loads(PINNED.read_text()), ids=lambda case: case["name"])
def test_the_episode_is_unchanged(case):
    found = digest(case["scenario"], case["settings"], case["policy"])
    assert found["results"] == case["results"]
    assert found["sha256"] == case["sha256"]
