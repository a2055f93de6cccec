"""Our own timings, in processor time: whole episodes, resets included, with the network and observations on.

against_release.py imports this file on the release too, so it keeps to the import paths that the release has.
"""

import time
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
from uav_env.episode import Episode

import policies
import uav_env

HOLD_STEPS = 20


def random_flights(scenario: uav_env.Scenario, worlds: int) -> np.ndarray:
    """(steps, worlds, agents, 2) random actions, each held for 20 steps."""
    shape = (scenario.steps // HOLD_STEPS + 1, worlds, scenario.uavs.count, 2)
    return np.repeat(np.random.default_rng(0).uniform(-1, 1, shape).astype(np.float32), HOLD_STEPS, axis=0)[
        : scenario.steps
    ]


def paper_times(k: int) -> dict[str, float]:
    """Overrides for k times the paper's users and UAVs, at the same density."""
    return {"users.count": 100 * k, "uavs.count": 10 * k, "area_m": 8000 * k**0.5}


def planned_flight(name: str, seed: int) -> tuple[np.ndarray, list[uav_env.View]]:
    """The actions of `binary` over an episode, and the views that it saw."""
    env, policy, actions, views = uav_env.parallel_env(name), policies.make("binary"), [], []
    env.reset(seed=seed)
    policy.reset(env.scenario, seed)
    while env.agents:
        views.append(env.view())
        actions.append(policy.act(np.empty(0), views[-1]))
        env.step(dict(zip(env.agents, actions[-1])))
    return np.array(actions), views


def single_steps_per_s(name: str, flights: np.ndarray) -> float:
    env = uav_env.parallel_env(name)
    start = time.process_time()
    for seed in range(flights.shape[1]):
        env.reset(seed=seed)
        for actions in flights[:, seed]:
            env.step(dict(zip(env.agents, actions)))
    return flights.shape[0] * flights.shape[1] / (time.process_time() - start)


def batch_steps_per_s(
    name: str | uav_env.Scenario,
    flights: np.ndarray,
    seeds: list[int],
    threads: int = 1,
    clock: Callable[[], float] = time.process_time,
) -> float:
    batch = uav_env.SwarmBatch(len(seeds), name, threads=threads)
    batch.reset(seeds)  # the timed reset is the automatic one in the last step
    start = clock()
    for actions in flights:
        batch.step(actions)
    return len(flights) * len(seeds) / (clock() - start)


def best_seconds(work: Callable[[], object], tries: int = 3) -> float:
    times_s = []
    for _ in range(tries):
        start = time.process_time()
        work()
        times_s.append(time.process_time() - start)
    return min(times_s)


def planner_seconds(scenario: uav_env.Scenario, views: list[uav_env.View]) -> float:
    policy, nothing = policies.make("binary"), np.empty(0)
    start = time.process_time()
    policy.reset(scenario, 0)
    for view in views:
        policy.act(nothing, view)
    return time.process_time() - start


def simulator_cost(overrides: dict) -> tuple[float, int]:
    """Seconds for an episode of `paper-rwp` under random actions, and the most bytes in use."""
    batch = uav_env.SwarmBatch(1, "paper-rwp", overrides)
    flights = random_flights(batch.scenario, 1)[:-1]

    def fly() -> None:
        batch.reset(0)
        for actions in flights:
            batch.step(actions)

    seconds = best_seconds(fly, 2)
    tracemalloc.start()
    fly()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def network_cost(overrides: dict, steps: int) -> tuple[int, int]:
    """After the first steps of `paper-rwp`: the bytes of the network's arrays, and the most bytes in use."""

    def fly() -> int:
        run = Episode(uav_env.parallel_env("paper-rwp", overrides), policies.make("rwp"), 0)
        for _ in zip(range(steps), run):
            pass
        return sum(array.nbytes for array in run.simulator.world.network[1:])

    fly()  # so that compiling is not counted
    tracemalloc.start()
    arrays, peak = fly(), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return arrays, peak


def viewer_frames_per_s(name: str, steps: int) -> float:
    """Of the real window if there is a display, over the second half of a recording."""
    from uav_env.render.map import LAYERS
    from uav_env.viewer.playback import Playback
    from uav_env.viewer.recording import Recording
    from uav_env.viewer.window import Window

    env = uav_env.parallel_env(name, {"duration_s": 10 * steps})
    recording = Recording.of(Episode(env, policies.make("binary", rotation_s=300), 0), name)
    recording.reach(steps)
    window = Window(Playback([recording]))
    window.playback.layers, window.speed = set(LAYERS), 5 * steps
    window.playback.seek(5 * steps)
    return 100 / best_seconds(lambda: [window.update(0.01) for _ in range(100)], 1)


def map_frames_per_s(overrides: dict[str, object], zoom: float, pan_px: int) -> tuple[float, float, float]:
    """On `town`: frames a second without its terrain and with it, and the seconds of the first frame with it.

    The camera moves `pan_px` in each frame, and turns only at the border, so it keeps meeting new ground.
    """
    import pygame

    from uav_env.geography.terrain import Terrain
    from uav_env.render import picture
    from uav_env.render.camera import Camera
    from uav_env.viewer.recording import Recording

    env = uav_env.parallel_env("town", {"duration_s": 600, **overrides})
    scene = Recording.of(Episode(env, policies.make("rwp"), 0), "town").scene(60)
    surface, rates = pygame.Surface(picture.SIZE), []
    frame = picture.frames_of(surface.get_rect(), 1)[0][0]
    for shown in (replace(scene, terrain=Terrain()), scene):
        camera, seconds, dx_px = Camera(zoom=zoom), [], pan_px
        for _ in range(301):
            start = time.process_time()
            picture.paint(surface, surface.get_rect(), [shown], camera)
            seconds.append(time.process_time() - start)
            camera.pan(dx_px, pan_px / 4, frame)
            dx_px *= 1 if 0 < camera.x < 1 else -1
        rates.append(300 / sum(seconds[1:]))
    return rates[0], rates[1], seconds[0]


def peak_bytes() -> int:
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage starts from the size of the parent
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    if psutil.WINDOWS:
        return psutil.Process().memory_info().peak_wset
    import resource  # Windows has none

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
