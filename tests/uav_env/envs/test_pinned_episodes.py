"""Whole short episodes, bit for bit: every observation, reward and result. Never write their digests again."""

import hashlib
import json

import numpy as np
import pytest
from helpers import ROOT

import uav_env
from uav_env import policies

PINNED = ROOT / "tests" / "fixtures" / "v0_episodes.json"


def digest(scenario, settings, policy, metrics):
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
    return {"sha256": hashed.hexdigest(), "results": {name: getattr(result, name) for name in metrics}}


@pytest.mark.parametrize("case", json.loads(PINNED.read_text()), ids=lambda case: case["name"])
def test_the_episode_is_unchanged(case):
    found = digest(case["scenario"], case["settings"], case["policy"], case["results"])
    assert found["results"] == case["results"]
    assert found["sha256"] == case["sha256"]
