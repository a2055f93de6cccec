"""The named distributions of scenarios. Models are trained on them, so a change needs a new name."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

CRISES = 500  # few enough to keep loaded, since loading one takes as long as flying it
MOST_UAVS = 16
_SETTINGS = ("scattered", "villages", "valley", "town")


@cache
def crisis(number: int) -> dict[str, Any]:
    """The settings of one of the crises. Its people, its map and its messages still vary with the seed."""
    rng, setting = np.random.default_rng(number), _SETTINGS[number % len(_SETTINGS)]

    def between(low: float, high: float) -> int:
        """As likely to be doubled as halved."""
        return round(low * (high / low) ** rng.random())

    def sometimes(chance: float) -> bool:
        return bool(rng.random() < chance)

    uavs, has_radio = between(3, MOST_UAVS), sometimes(0.25)
    values: dict[str, Any] = {
        "name": f"crisis-{number}-{setting}",
        "duration_s": 7200,
        "observation.all_features": True,
        "dtn.link": "wifi",
        "dtn.ttl_s": 60 * between(30, 60),
        "dtn.message_interval_s": between(5, 60),
        "groups.people.count": between(30, 150),
    }
    if setting == "scattered":
        values |= {"area_m": 100 * between(30, 80), "groups.people.model": ("rwp", "slaw")[sometimes(0.5)]}
    elif setting == "villages":
        values |= {"area_m": 100 * between(40, 80), "groups.people.model": "around"}
        values["groups.people.around.places"] = between(3, 8)
    else:
        values |= {"map.generate": setting, "map.anew": True, "groups.people.model": "streets"}
        values |= {"area_m": 100 * between(20, 40)} if setting == "town" else {}
    if has_radio:
        values |= {"cell.model": "radio", "dtn.air_range_m": 300}
    else:
        values["cell.range_m"] = 10 * between(40, 100)
    if sometimes(0.3):
        ferries = max(1, uavs // 3)
        values |= {"fleets.cells.count": uavs - ferries, "fleets.ferries.count": ferries}
        values |= {"fleets.ferries.speed_m_s": between(25, 35), "fleets.ferries.cell.share": 0}
    else:
        values["uavs.count"] = uavs
    if sometimes(0.3):
        values |= {"uavs.battery_s": 60 * between(30, 60), "depots.count": between(1, 4)}
    if sometimes(0.25):
        values |= {"wind.speed_m_s": between(2, 8), "wind.from_deg": int(rng.integers(360))}
    if sometimes(0.3):
        mast = {"count": between(1, 3), "model": "fixed", "demand": 0}
        mast |= (
            {"cell.height_m": 30}
            if has_radio
            else {"cell.range_m": 100 * between(8, 15), "cell.capacity": between(10, 40)}
        )
        mast |= {"fails_at_s": 60 * between(20, 100)} if sometimes(0.5) else {}
        values |= {f"groups.masts.{key}": value for key, value in mast.items()}
        values |= {"traffic.messages.from": "people", "traffic.messages.to": "people"}
    return values


def draw_crisis(rng: np.random.Generator) -> dict[str, Any]:
    """Each is as likely as any other."""
    return crisis(int(rng.integers(CRISES)))


# name: (the function that draws a scenario, the largest swarm)
DISTRIBUTIONS: dict[str, tuple[Callable[[np.random.Generator], Any], int]] = {
    "crises": (draw_crisis, MOST_UAVS)
}
