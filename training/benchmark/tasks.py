"""The frozen tasks. Each setting is spelled out, so that no change of a default or a named scenario moves them.

Whatever changes an episode makes a new suite, with a new name and new reference rows.
"""

from dataclasses import dataclass
from typing import Any

from uav_env import Scenario
from uav_env.config.seeds import BENCHMARK_SEEDS
from uav_env.parts.settings import build, flatten
from uav_env.world.inputs import Inputs, load_inputs

SUITE = "uav-env-v1"
EPISODES = 10  # of each task
_HOUR_S = 3600

_PAPER: dict[str, Any] = {
    "step_s": 10,
    "area_m": 8000,
    "users.count": 100,
    "users.demand": 1,
    "uavs": {
        "count": 10,
        "speed_m_s": 20,
        "battery_s": None,
        "mean_failure_s": None,
        "sensing_range_m": None,
        "knowledge": "shared",
        "mesh_range_m": 2000,
        "separation_m": 0,
        "avoid_collisions": True,
    },
    "depots": {"count": 1, "radius_m": 100, "charge_s": 300},
    "cell": {"range_m": 1000, "capacity_ratio": 1.3, "qos": "distance"},
    "dtn": {
        "router": "epidemic",
        "link": "one",
        "cut_off_sender": "auto",
        "range_m": 100,
        "bytes_per_s": 6_570_000,
        "buffer_bytes": 20_000_000,
        "uav_buffer_bytes": None,
        "message_bytes": 25_000,
        "message_max_bytes": None,
        "message_interval_s": 10,
        "ttl_s": 18_000,
    },
    # A policy's `env_settings` take the place of these.
    "observation.kind": "vector",
    "action": {"kind": "continuous", "repeat": 1},
}
_RWP = {"users.model": "rwp", "users.rwp": {"min_speed_m_s": 1, "max_speed_m_s": 5, "max_pause_s": 1800}}
SLAW = {
    "users.model": "slaw",
    "users.slaw": {"waypoints": 500, "hurst": 0.75, "speed_m_s": 1, "min_pause_s": 10, "max_pause_s": 50},
}
_STATION = {"model": "fixed", "demand": 0, "dtn": {"range_m": 400, "buffer_bytes": 500_000_000}}
_RELIEF = {
    "groups.residents.count": 90,
    "groups.crews": {
        "count": 6,
        "model": "rwp",
        "rwp": {"min_speed_m_s": 5, "max_speed_m_s": 12, "max_pause_s": 1800},
        "demand": 2,
        "dtn.range_m": 250,
    },
    "groups.shelters": {"count": 3, **_STATION},
    "groups.base": {"count": 1, **_STATION},
    "fleets.cells": {"count": 7, "mean_failure_s": 86_400, "cell.share": 1},
    "fleets.ferries": {
        "count": 3,
        "speed_m_s": 35,
        "mean_failure_s": 86_400,
        "cell.share": 0,
        "dtn.range_m": 400,
    },
    "traffic.help": {
        "from": "residents",
        "to": "shelters",
        "deliver": "any",
        "interval_s": 60,
        "message_bytes": 2000,
        "ttl_s": 3600,
        "weight": 3,
        "start_s": 0,
    },
    "traffic.alerts": {
        "from": "base",
        "to": ("residents", "crews", "shelters"),
        "deliver": "all",
        "interval_s": 900,
        "message_bytes": 1000,
        "ttl_s": 7200,
        "weight": 10,
        "start_s": 0,
    },
    "traffic.chat": {
        "from": ("residents", "crews"),
        "to": ("residents", "crews"),
        "deliver": "one",
        "interval_s": 30,
        "message_bytes": 25_000,
        "ttl_s": 18_000,
        "weight": 1,
        "start_s": 0,
    },
}
TOWN = {
    "area_m": 5000,
    "map.generate": "town",
    "users.model": "streets",
    "users.streets": {"mode": "foot", "max_pause_s": 1800},
    "groups.walkers.count": 90,
    "groups.drivers": {"count": 10, "model": "streets", "streets.mode": "car"},
    "cell.range_m": 500,
    "dtn.range_m": 50,
    "dtn.ttl_s": 3600,
    "zones.circles_m": ((2650, 3350, 260),),
    "zones.polygons_m": (
        ((3500, 2450), (4650, 2750), (4560, 3100), (3410, 2800)),
        ((1500, 1250), (2250, 1250), (2250, 1950), (1950, 1950), (1950, 1550), (1500, 1550)),
    ),
}
_HALF = {"uavs.count": 5, "users.count": 50, "area_m": 5657}
_TRIPLE = {"uavs.count": 30, "users.count": 300, "area_m": 13_856}

# name: (description, hours, settings beyond the paper's). The order gives each its seeds.
_TASKS: dict[str, tuple[str, int, dict[str, Any]]] = {
    "paper-rwp": ("the paper's setting, with random-waypoint users", 12, _RWP),
    "paper-slaw": ("the paper's setting, with SLAW users", 12, SLAW),
    "paper-smooth": ("the paper's setting, with SMOOTH users", 12, {"users.model": "smooth"}),
    "maxprop": ("paper-slaw, routed by MaxProp", 12, SLAW | {"dtn.router": "maxprop"}),
    "battery": ("paper-slaw, with an hour of battery and one depot", 6, SLAW | {"uavs.battery_s": 3600}),
    "blind": ("paper-slaw, with users known only once sensed", 6, SLAW | {"uavs.sensing_range_m": 1000}),
    "own-knowledge": (
        "paper-slaw, where a UAV knows only what it sensed or was told",
        6,
        SLAW | {"uavs.knowledge": "own"},
    ),
    "relief": (
        "four groups, cell UAVs and ferries that can fail, three kinds of traffic",
        6,
        SLAW | _RELIEF,
    ),
    "town": ("people on the streets of a town with no-fly zones", 3, TOWN),
    "half-swarm": ("paper-slaw with 5 UAVs and 50 users, on half the area", 6, SLAW | _HALF),
    "triple-swarm": ("paper-slaw with 30 UAVs and 300 users, on three times the area", 4, SLAW | _TRIPLE),
}

# What `episodes_digest` gives for each.
_DIGESTS = {
    "paper-rwp": "153f45d7d173f04e",
    "paper-slaw": "7b8ab6ae7bdb038f",
    "paper-smooth": "9d2552ff01fddf05",
    "maxprop": "c829c00f5977fd05",
    "battery": "4fb7c38ba1521483",
    "blind": "dc2b0d0b565a5013",
    "own-knowledge": "ee163fd6b68a3e82",
    "relief": "f6883e6b81470e14",
    "town": "e2c60cb96ce60fa1",
    "half-swarm": "cd67fba07dbd9172",
    "triple-swarm": "043d161acffe4a6e",
}


@dataclass(frozen=True, eq=False)
class Task:
    """Settings and seeds that never change, with a digest of the episodes that they give."""

    name: str
    description: str
    settings: dict[str, Any]
    seeds: range  # no two tasks share one, so their episodes are independent samples
    digest: str
    suite: str = SUITE

    @property
    def own_knowledge(self) -> bool:
        """Whether each UAV knows only what it sensed or was told."""
        return self.settings["uavs.knowledge"] == "own"

    @property
    def hours(self) -> float:
        """The length of an episode."""
        return self.settings["duration_s"] / _HOUR_S

    def inputs(self) -> Inputs:
        """The task as an environment takes it."""
        return load_inputs(build(Scenario, self.settings))


def frozen_tasks(
    suite: str, table: dict[str, tuple[str, int, dict[str, Any]]], digests: dict[str, str], first_seed: int
) -> dict[str, Task]:
    """From each task's description, hours, and settings beyond the paper's. The order gives each its seeds."""
    return {
        name: Task(
            name,
            description,
            {"name": name, "duration_s": hours * _HOUR_S} | flatten(_PAPER) | flatten(settings),
            range(first_seed + number * EPISODES, first_seed + (number + 1) * EPISODES),
            digests[name],
            suite,
        )
        for number, (name, (description, hours, settings)) in enumerate(table.items())
    }


TASKS = frozen_tasks(SUITE, _TASKS, _DIGESTS, BENCHMARK_SEEDS.start)
