import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import uav_env
from uav_env import policies
from uav_env.config.nodes import node_table
from uav_env.envs.episode import Episode
from uav_env.formats.one_events import MessageList
from uav_env.network.state import live_indices
from uav_env.task.view import view_of
from uav_env.world.inputs import Inputs

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
COMMAND = str(Path(sys.executable).with_name("uav-env"))


def slow_except(cases, *quick):
    """For `parametrize`: all but the `quick` cases are left to `make test-slow`."""
    assert all(case in cases for case in quick)
    return [
        pytest.param(
            *(case if isinstance(case, tuple) else [case]), marks=() if case in quick else pytest.mark.slow
        )
        for case in cases
    ]


def trace_of(*tracks):
    """Each track is a point, or rows of time, x and y."""
    rows = [np.array([(0, *track)] if np.ndim(track) == 1 else track, float) for track in tracks]
    return uav_env.Trace.from_tracks(rows)


def staged(users, uavs=None, messages=None, **settings):
    """An environment with given tracks and (time, source, destination, bytes) messages. `a__b` means `a.b`."""
    values = {key.replace("__", "."): value for key, value in settings.items()}
    values |= {"users.count": len(users)} | ({"uavs.count": len(uavs)} if uavs else {})
    traffic = messages and MessageList(
        [f"M{k}" for k in range(len(messages))], *map(np.array, zip(*messages))
    )
    scenario = uav_env.load_scenario(overrides=values)
    if uavs:
        scenario = scenario.model_copy(update={"uavs": scenario.uavs.model_copy(update={"paths": "staged"})})
    return uav_env.parallel_env(Inputs(scenario, trace_of(*users), uavs and trace_of(*uavs), traffic))


def episode(env, policy="idle", seed=0, **options):
    return Episode(env, policies.make(policy, **options), seed)


def random_actions(env, rng):
    return {agent: rng.uniform(-1, 1, 2 + env.scenario.action.altitude) for agent in env.possible_agents}


def python(code, **options):
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, timeout=600, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def held_messages(world, scenario):
    """For each node, the set of messages in its buffer."""
    live = live_indices(world.network)
    return [set(live[row].tolist()) for row in view_of(world, node_table(scenario)).holds]
