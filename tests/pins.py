"""Pinned episodes: what is kept of one, and how it is compared. Run this file to record a new one.

    python tests/pins.py           records each case of PINNED that has no "sums" yet
    python tests/pins.py --exact   names the cases whose bits differ from those that were recorded

Processors and maths libraries differ in the last bits of a sine, so a digest of floats holds on one machine only.
Floats are therefore added up with fixed random weights. Last bits hardly move such a sum, but a change of
0.00001 in a single entry of a single step does. Messages are counted in ticks and bytes, and must be equal.
"""

import hashlib
import json
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

import uav_env
from uav_env import policies

FIXTURES = Path(__file__).parent / "fixtures"
PINNED = FIXTURES / "pinned_episodes.json"
SEED = 5
PARTS = 4  # an episode is summed in so many parts, which shows when it began to differ
# Observations are float32, in which a last bit is up to 6e-8. Rewards and results are float64.
TOLERANCES = {"observations": 2e-6, "state": 2e-6, "rewards": 1e-9, "infos": 1e-9}
RESULT_TOLERANCE = 1e-9


def cases():
    """Each has a name, a scenario, settings and a policy, which is None for a fixed pattern of actions."""
    first = {
        case["name"]: case | {"regular": True}
        for case in json.loads((FIXTURES / "v0_episodes.json").read_text("utf-8"))
    }
    return [first.get(case["name"], {}) | case for case in json.loads(PINNED.read_text("utf-8"))]


def play(case):
    """The arrays of each decision by what they are, and the result."""
    env = uav_env.parallel_env(case["scenario"], case["settings"])
    observations, infos = env.reset(seed=SEED)
    pilot, streams = case["policy"] and policies.make(case["policy"]), defaultdict(list)
    if pilot:
        pilot.reset(env.scenario, SEED)
    while env.agents:
        if pilot:
            seen = np.stack(list(observations.values()))
            actions = pilot.act(seen, env.view())
        else:
            actions = _wander(env, infos, len(streams["rewards"]), case.get("regular"))
        observations, rewards, _, _, infos = env.step(dict(zip(env.agents, actions)))
        streams["observations"].append(_flat(observations))
        streams["rewards"].append(_flat(rewards))
        streams["state"].append(env.state())
        for info in infos.values():  # the pins do not hold it; test_across_scenarios.py checks it
            del info["alive"]
        streams["infos"].append(_flat(infos))
    return {name: np.array(arrays) for name, arrays in streams.items()}, env.result()


def _wander(env, infos, decision, regular):
    """Actions that are the same on every machine, each held for nine decisions.

    The first pins have a `regular` pattern. It leaves UAVs at round distances, such as exactly on a pixel's edge.
    """
    count = (2 + env.scenario.action.altitude) * len(env.agents)
    if regular:
        return (np.arange(count).reshape(-1, 2) * 7 + decision // 9 * 5) % 11 / 4 - 1.25
    draws = _draws(decision // 9, count).reshape(len(env.agents), -1)
    if env.scenario.action.kind == "continuous":
        return 2 * draws - 1
    masks = [infos[agent].get("action_mask", np.ones(env.action_space(agent).n)) for agent in env.agents]
    return [np.flatnonzero(mask)[int(draw * mask.sum())] for mask, draw in zip(masks, draws[:, 0])]


def _draws(seed, count):
    """From 0 to 1. NumPy keeps the raw numbers of PCG64 the same for ever."""
    return (np.random.PCG64(seed).random_raw(count) >> 11) / 2**53


def _flat(value):
    return np.concatenate([*map(_flat, value.values())]) if isinstance(value, dict) else np.ravel(value)


def summary(streams, result):
    """What is kept of an episode. Its "sha256" is of every bit, and is compared only by `--exact`."""
    columns = ("created_s", "source", "destination", "bytes", "delivered_s", "hops")
    messages = b"".join(
        np.nan_to_num(result.messages[name].astype(float), nan=-1).tobytes() for name in columns
    )
    decisions = zip(streams["observations"], streams["rewards"], streams["state"])
    bits = b"".join(array.tobytes() for arrays in decisions for array in arrays)
    tables = {"by_group": result.by_group, "by_traffic": result.by_traffic}
    return {
        "sha256": hashlib.sha256(bits + messages).hexdigest(),
        "shapes": {name: f"{stream.dtype}{list(stream.shape)}" for name, stream in streams.items()},
        "sums": {name: _sums(stream) for name, stream in streams.items()},
        "messages": hashlib.sha256(messages).hexdigest()[:16],
        "results": result.metrics()
        | {
            f"{table}.{row}.{name}": value
            for table, rows in tables.items()
            for row, values in rows.items()
            for name, value in values.items()
        },
    }


def _sums(stream):
    """The weights are 0.5 to 1 in size, of either sign."""
    draws = _draws(0, stream.size) - 0.5
    weighted = stream * (draws + np.copysign(0.5, draws)).reshape(stream.shape)
    return [round(float(part.sum()), 11) for part in np.array_split(weighted, PARTS)]


def differences(found, case):
    """What differs from the pin by more than last bits can, as {what: (found, pinned)}."""
    compared = [(name, found[name], case[name], case[name]) for name in ("shapes", "messages")]
    for name, sums in case["sums"].items():
        compared.append((name, found["sums"][name], sums, pytest.approx(sums, rel=0, abs=TOLERANCES[name])))
    for name, value in case["results"].items():
        allowed = pytest.approx(value, rel=RESULT_TOLERANCE) if isinstance(value, float) else value
        compared.append((name, found["results"][name], value, allowed))
    return {name: (value, pinned) for name, value, pinned, allowed in compared if value != allowed}


def record():
    """What a case holds already is never written again, and must come out bit for bit."""
    lines = []
    for stored, case in zip(json.loads(PINNED.read_text("utf-8")), cases()):
        if "sums" not in case:
            found = summary(*play(case))
            assert found["sha256"] == case.get("sha256", found["sha256"]), case["name"]
            stored |= {key: value for key, value in found.items() if key not in case}
            print("recorded", case["name"])
        lines.append(json.dumps(stored))
    PINNED.write_text("[\n" + ",\n".join(lines) + "\n]\n", "utf-8", newline="\n")


if __name__ == "__main__":
    if sys.argv[1:] == ["--exact"]:
        changed = [case["name"] for case in cases() if summary(*play(case))["sha256"] != case["sha256"]]
        sys.exit("\n".join(changed) or None)
    record()
