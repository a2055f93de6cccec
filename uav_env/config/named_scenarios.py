"""The scenarios that come with uav-env."""

from typing import Any

DEFAULT_SCENARIO = "paper-slaw"
PAPER_SCENARIOS = ("paper-rwp", "paper-slaw", "paper-smooth")

# name: (description, settings that differ from the defaults)
NAMED_SCENARIOS: dict[str, tuple[str, dict[str, Any]]] = {
    "paper-rwp": ("the paper's setting, with random-waypoint users", {"users.model": "rwp"}),
    "paper-slaw": ("the paper's setting, with SLAW users", {"users.model": "slaw"}),
    "paper-smooth": ("the paper's setting, with SMOOTH users", {"users.model": "smooth"}),
    "orbit": (
        "8 clusters circle under 8 UAVs",
        {
            "duration_s": 7200,
            "users.model": "gaussian",
            "users.count": 96,
            "users.gaussian.clusters": 8,
            "users.gaussian.speed_m_s": 1.0,
            "uavs.count": 8,
        },
    ),
    "city": (
        "4 fixed clusters and 4 UAVs",
        {
            "duration_s": 7200,
            "area_m": 4000,
            "users.model": "gaussian",
            "users.count": 40,
            "users.gaussian.spread_m": 60,
            "uavs.count": 4,
            "cell.range_m": 500,
        },
    ),
    "large": (
        "a hundred times the paper's users, UAVs and area, for an hour",
        {
            "duration_s": 3600,
            "area_m": 80_000,
            "users.model": "rwp",
            "users.count": 10_000,
            "uavs.count": 1000,
        },
    ),
    "battery": ("paper-slaw with an hour of battery, and one depot", {"uavs.battery_s": 3600}),
    "blind": ("paper-slaw, with users known only once sensed", {"uavs.sensing_range_m": 1000}),
    "tiny": (
        "2 UAVs and 12 users for 20 minutes; a minute to learn",
        {
            "duration_s": 1200,
            "area_m": 2000,
            "users.model": "gaussian",
            "users.count": 12,
            "users.gaussian.clusters": 2,
            "users.gaussian.layout": "random",
            "users.gaussian.spread_m": 80,
            "uavs.count": 2,
            "cell.range_m": 400,
            "dtn.ttl_s": 600,
        },
    ),
}
