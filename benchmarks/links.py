"""What the Wi-Fi link costs, beside the ONE's link and as a crowd grows."""

import time

import numpy as np
from ours import random_flights
from rows import Rows, row

import uav_env

WORLDS = 16
CROWDS = (100, 1000)


def step_seconds(*sides: tuple[str, dict], worlds: int = WORLDS) -> list[float]:
    """The time of a world-step on each side, with one reset. The sides take turns, so that they meet the same load."""
    batches = [uav_env.SwarmBatch(worlds, *side, threads=1) for side in sides]
    flights, seconds = random_flights(batches[0].scenario, worlds), np.zeros(len(sides))
    for batch in batches:
        batch.reset(0)
    for stretch in np.array_split(flights, max(1, len(flights) // 100)):
        for side, batch in enumerate(batches):
            start = time.process_time()
            for actions in stretch:
                batch.step(actions)
            seconds[side] += time.process_time() - start
    return (seconds / len(flights) / worlds).tolist()


def standing(places: np.ndarray, people: int, radius_m: float) -> dict:
    """Overrides for so many people within `radius_m` of each of the `places` (count, 2)."""
    rng, shape = np.random.default_rng(0), (len(places), people)
    offsets = radius_m * np.sqrt(rng.random(shape)) * np.exp(2j * np.pi * rng.random(shape))
    xy = (places[:, None] + np.stack([offsets.real, offsets.imag], axis=-1)).reshape(-1, 2)
    return {"users.model": "fixed", "users.count": len(xy), "users.positions_m": xy.tolist()}


def wifi() -> Rows:
    """A batched step on the paper's scenarios, and in five villages of 60 people."""
    villages = standing(np.random.default_rng(1).uniform(500, 7500, (5, 2)), 60, 200)
    cases = [(name, name, {}, WORLDS) for name in ("paper-rwp", "paper-slaw", "paper-smooth")]
    for label, name, overrides, worlds in [*cases, ("five villages", "paper-rwp", villages, 2)]:
        sides = ((name, overrides | {"dtn.link": link}) for link in ("one", "wifi"))
        one, ours = step_seconds(*sides, worlds=worlds)
        yield row(f"a step on Wi-Fi, {label}", "the link one", 1e6 * one, 1e6 * ours, "µs")


def wifi_crowd() -> Rows:
    """Two minutes in which all are within range of each other, and the first step makes all their contacts."""
    for interval_s in (10, 0.1):
        traffic = {"dtn.link": "wifi", "duration_s": 120, "dtn.message_interval_s": interval_s}
        sides = [("paper-rwp", traffic | standing(np.full((1, 2), 4000), count, 49)) for count in CROWDS]
        few, many = np.min([step_seconds(*sides, worlds=1) for _ in range(3)], axis=0)
        contacts = [count * (count - 1) / 2 for count in CROWDS]
        what = f"a step for each contact of 1,000 people, a message every {interval_s:g} s"
        yield row(what, "100 people", 1e9 * few / contacts[0], 1e9 * many / contacts[1], "ns")
