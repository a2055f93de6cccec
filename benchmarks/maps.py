"""What a street map costs: making users on large maps, and episodes on `town` and `flood`.

python benchmarks/maps.py [MAP_FILE]
"""

import json
import subprocess
import sys
import time
from dataclasses import replace

from ours import peak_bytes

import uav_env
from uav_env import policies
from uav_env.geography.terrain import Terrain
from uav_env.world.inputs import Inputs, load_inputs

# The side of a generated town with about 10,000 and 100,000 streets, and its users.
SCALES = ((12_900, 1000), (40_200, 10_000))


def making_cost(overrides: dict) -> list[float]:
    """Streets, processor seconds and peak bytes for a map and its users, in a process of their own."""
    command = [sys.executable, __file__, "--make", json.dumps(overrides)]
    return json.loads(subprocess.run(command, check=True, capture_output=True, text=True).stdout)


def _make(overrides: dict) -> list[float]:
    start = time.process_time()
    inputs = load_inputs(overrides=overrides)
    inputs.trace_of_users(0)
    return [len(inputs.terrain.streets.segments), time.process_time() - start, peak_bytes()]


def episode_seconds(inputs: Inputs, policy: str) -> float:
    env, times_s = uav_env.parallel_env(inputs), []
    for _ in range(3):
        start = time.process_time()
        uav_env.run_episode(env, policies.make(policy), seed=0)
        times_s.append(time.process_time() - start)
    return min(times_s)


def town_seconds(policy: str) -> tuple[float, float]:
    """An episode on `town`, and one with the same users, made beforehand, and neither map nor zones."""
    town = load_inputs("town")
    bare = load_inputs("town", {"zones.circles_m": None, "zones.polygons_m": None})
    bare = replace(bare, users=town.trace_of_users(0), terrain=Terrain())
    return episode_seconds(town, policy), episode_seconds(bare, policy)


def main(files: list[str]) -> None:
    _make({"map.generate": "town", "area_m": 1000})  # compiles
    for file in files:
        print(f"{file}, 100 users for 12 hours: {making_cost({'map.file': file})[1]:.2f} s")
    for side_m, users in SCALES:
        settings = {"map.generate": "town", "area_m": side_m, "users.count": users, "duration_s": 3600}
        streets, seconds, peak = making_cost(settings)
        print(f"{streets:,} streets, {users:,} users for an hour: {seconds:.1f} s, {peak / 1e9:.2f} GB")
    for policy in ("rwp", "binary", "courier"):
        town_s, bare_s = town_seconds(policy)
        print(f"town under {policy}: {town_s:.2f} s against {bare_s:.2f} s ({town_s / bare_s:.2f}×)")
    flood = load_inputs("flood")
    town = load_inputs("town", {"duration_s": flood.scenario.duration_s})
    for policy in ("hover", "kmeans", "binary", "courier"):
        flood_s, town_s = episode_seconds(flood, policy), episode_seconds(town, policy)
        print(
            f"flood under {policy}: {flood_s:.2f} s against {town_s:.2f} s on town ({flood_s / town_s:.2f}×)"
        )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--make"]:
        print(json.dumps(_make(json.loads(sys.argv[2]))))
    else:
        main(sys.argv[1:])
