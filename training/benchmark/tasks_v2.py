"""The frozen tasks of the second suite. As in the first, each setting is spelled out."""

from typing import Any

from uav_env.training.benchmark.tasks import SLAW, TOWN, frozen_tasks

SUITE = "uav-env-v2"

_WIFI = {"dtn.link": "wifi", "dtn.wifi.setup_s": 1, "dtn.ttl_s": 3600}
_SCATTERED = SLAW | _WIFI
_VILLAGES = _WIFI | {
    "area_m": 5600,
    "users.model": "around",
    "users.count": 120,
    "users.around": {"radius_m": 200, "max_pause_s": 600},
    "cell.range_m": 500,
}
_RIVER = tuple(
    zip(
        (0, 1100, 2200, 3100, 3600, 3650, 3450, 3600, 4500, 4400, 4800, 4750, 4200, 2800, 1200, 0),
        (4150, 4300, 4150, 3700, 2900, 1800, 800, 0, 0, 900, 1900, 3200, 4500, 5200, 5350, 5000),
    )
)
_FLOOD = {
    "dtn.link": "wifi",
    "dtn.wifi.setup_s": 1,
    "map": {"generate": "valley", "parts": "all", "min_part_m": 200},
    "zones.flood.polygons_m": (_RIVER,),
    "groups.people": {"model": "streets", "count": 100, "streets": {"mode": "foot", "max_pause_s": 1800}},
    "groups.base": {"positions_m": ((5600, 3900),), "demand": 0},
    "groups.mast": {
        "positions_m": ((2000, 2600),),
        "demand": 0,
        "cell": {"range_m": 1000, "capacity": 60},
        "fails_at_s": 7200,
    },
    "uavs": {"count": 8, "battery_s": 2100, "start": "depot"},
    "depots": {"positions_m": ((2400, 2900),), "pads": 2, "spare_batteries": 12, "swap_s": 120},
    "cell": {"range_m": 600, "capacity": 30},
    "traffic.help": {
        "from": "people",
        "to": "base",
        "over_cells": False,
        "interval_s": 60,
        "message_bytes": 2000,
        "ttl_s": 1800,
        "end_s": 12_600,
    },
}
_RADIO = {
    "cell.model": "radio",
    "cell.radio": {
        "path_loss": "al-hourani",
        "surroundings": "suburban",
        "frequency_hz": 2e9,
        "power_dbm": 30,
        "bandwidth_hz": 1e7,
        "noise_figure_db": 9,
        "user_bits_per_s": 2e6,
        "channels": 1,
    },
    "uavs": {"min_altitude_m": 30, "max_altitude_m": 120, "climb_m_s": 3},
    "action.altitude": True,
}


def _villages(places: int, uavs: int) -> dict[str, Any]:
    return _VILLAGES | {"users.around.places": places, "uavs.count": uavs}


# name: (description, hours, settings beyond the paper's). The order gives each its seeds.
_TASKS: dict[str, tuple[str, int, dict[str, Any]]] = {
    "paper": ("the paper's setting, with SLAW users and the ONE's link", 12, SLAW),
    "villages": ("six villages, and a UAV for each", 3, _villages(6, 6)),
    "spare-uavs": ("five villages, and three UAVs to spare", 3, _villages(5, 8)),
    "few-uavs": ("eight villages, and only five UAVs", 3, _villages(8, 5)),
    "flood": (
        "a flooded valley whose mast fails, where calls for help must be carried over the river",
        4,
        _FLOOD,
    ),
    "town": ("people on the streets of a town with no-fly zones", 3, TOWN | _WIFI),
    "radio": ("radio cells that interfere, with altitude as an action", 2, _SCATTERED | _RADIO),
    "heavy-traffic": (
        "a megabyte every five seconds, which overflows the buffers",
        2,
        _SCATTERED | {"dtn.message_bytes": 1_000_000, "dtn.message_interval_s": 5},
    ),
    "wind": (
        "a wind of 8 m/s, with 40 minutes of battery and one depot",
        3,
        _SCATTERED | {"wind": {"speed_m_s": 8, "from_deg": 270}, "uavs.battery_s": 2400},
    ),
    "own-knowledge": (
        "a swarm whose UAVs know only what they sensed, or were told within 500 m",
        3,
        _SCATTERED | {"uavs.knowledge": "own", "uavs.mesh_range_m": 500},
    ),
    "large-swarm": (
        "30 UAVs and 300 people on 14 km, which lies outside crises",
        2,
        _SCATTERED | {"uavs.count": 30, "users.count": 300, "area_m": 13_856},
    ),
    "far-villages": (
        "six villages and eight UAVs on 16 km, which lies outside crises",
        3,
        _villages(6, 8) | {"area_m": 16_000, "dtn.ttl_s": 5400},
    ),
}

# What `episodes_digest` gives for each.
_DIGESTS = {
    "paper": "651254cf34f4b5cc",
    "villages": "96d4285398de01de",
    "spare-uavs": "2254c3dd5fe145ce",
    "few-uavs": "bd4864ca6675d1c0",
    "flood": "fc11b850715ecbb5",
    "town": "925d4dc93acee4b5",
    "radio": "cc5e749690dafb56",
    "heavy-traffic": "fa474d4f963174d2",
    "wind": "b8ce678fbd20d9c1",
    "own-knowledge": "8887cbd91f694efa",
    "large-swarm": "865b0ff795fc8943",
    "far-villages": "a0b0a1578e8f75c3",
}

TASKS = frozen_tasks(SUITE, _TASKS, _DIGESTS, first_seed=900_200)
