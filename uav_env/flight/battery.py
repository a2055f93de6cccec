"""Batteries and depots.

Power follows the rotary-wing model and example aircraft of Y. Zeng, J. Xu and R. Zhang, "Energy
Minimization for Wireless Communication With Rotary-Wing UAV" (2019).
"""

from typing import NamedTuple

import numpy as np

from uav_env.compiled import inline, kernel
from uav_env.compiled.arrays import Bools, Floats
from uav_env.config.nodes import node_table
from uav_env.config.scenario import Scenario
from uav_env.flight.airspace import airspace_of
from uav_env.flight.navigator import navigator_of
from uav_env.geography.terrain import Zones

_BLADE_W, _INDUCED_W = 79.86, 88.63  # in hover
_TIP_M_S, _INDUCED_M_S = 120.0, 4.03
_DRAG = 0.5 * 0.6 * 1.225 * 0.05 * 0.503  # half of drag ratio x air density x rotor solidity x disc area
HOVER_W = _BLADE_W + _INDUCED_W
LANDS_BELOW = 0.9  # of a full charge
AT_REST = 0.05  # of top speed


class Batteries(NamedTuple):
    """The charge of every UAV, and the depots that refill it."""

    full_j: Floats  # (uavs,) 0 for a UAV without a battery
    charge_per_step: float  # as a share of a full battery
    depot_radius_m: float
    depots_xy: Floats  # (depots, 2) m
    charge: Floats  # (uavs,) share of a full battery; empty without batteries
    charging: Bools  # (uavs,) on the ground at a depot


def create_batteries(scenario: Scenario, zones: Zones | None) -> Batteries:
    """Full batteries. The charges are empty arrays if no fleet has any."""
    battery_s = node_table(scenario).battery_s
    count = len(battery_s) if battery_s.any() else 0
    return Batteries(
        HOVER_W * battery_s,
        scenario.step_s / scenario.depots.charge_s,
        scenario.depots.radius_m,
        depots_xy(scenario, zones),
        np.ones(count),
        np.zeros(count, bool),
    )


def depots_xy(scenario: Scenario, zones: Zones | None = None) -> Floats:
    """The centres of equal plots, row by row, or the nearest open air outside `zones`; none without batteries."""
    count = scenario.depots.count if node_table(scenario).has_batteries else 0
    rows = np.array_split(np.arange(count), max(1, round(count**0.5)))
    places = [
        ((k + 0.5) / len(row), (r + 0.5) / len(rows)) for r, row in enumerate(rows) for k in range(len(row))
    ]
    xy = scenario.area_m * np.array(places).reshape(-1, 2)
    navigator = navigator_of(airspace_of(zones, scenario.area_m)) if count else None
    return navigator.placed(xy, 0, navigator.airspace.open_regions)[0] if navigator else xy


@inline
def _power_w(speed_m_s: float) -> float:
    """What a rotary wing draws in level flight: for its blades, for lift, and against drag."""
    ratio = speed_m_s * speed_m_s / (2 * _INDUCED_M_S * _INDUCED_M_S)
    blade = _BLADE_W * (1 + 3 * speed_m_s * speed_m_s / (_TIP_M_S * _TIP_M_S))
    return (
        blade
        + _INDUCED_W * np.sqrt(np.sqrt(1 + ratio * ratio) - ratio)
        + _DRAG * speed_m_s * speed_m_s * speed_m_s
    )


@kernel
def power_w(speed_m_s: float) -> float:
    """Propulsion power in level flight."""
    return _power_w(speed_m_s)


@inline
def nearest_depot(batteries: Batteries, x: float, y: float) -> tuple[float, float]:
    """The offset to it."""
    best_x = best_y = np.inf
    for depot in range(len(batteries.depots_xy)):
        dx, dy = batteries.depots_xy[depot, 0] - x, batteries.depots_xy[depot, 1] - y
        if dx * dx + dy * dy < best_x * best_x + best_y * best_y:
            best_x, best_y = dx, dy
    return best_x, best_y


@inline
def use_batteries(
    batteries: Batteries,
    uavs_xy: Floats,
    velocity: Floats,
    asked: Floats,
    airborne: Bools,
    speed_m_s: Floats,
    step_s: float,
    clearance_m: float,
) -> tuple[float, int]:
    """Drain, land, charge and launch at the end of a step. Returns the joules used and the UAVs stranded.

    Landing goes by the velocity `asked` for, as collision avoidance may keep a UAV in motion.
    """
    used_j, stranded = 0.0, 0
    for uav in range(len(batteries.charge)):
        x, y = uavs_xy[uav, 0], uavs_xy[uav, 1]
        if batteries.charging[uav]:
            batteries.charge[uav] = min(batteries.charge[uav] + batteries.charge_per_step, 1.0)
            ready = batteries.charge[uav] == 1
            for other in range(len(airborne) if ready and clearance_m > 0 else 0):
                ready &= (
                    not airborne[other]
                    or np.hypot(uavs_xy[other, 0] - x, uavs_xy[other, 1] - y) >= clearance_m
                )
            batteries.charging[uav], airborne[uav] = not ready, ready
        elif airborne[uav] and batteries.full_j[uav] > 0:
            pace = np.hypot(velocity[uav, 0], velocity[uav, 1])
            drained = min(
                _power_w(pace * speed_m_s[uav]) * step_s / batteries.full_j[uav], batteries.charge[uav]
            )
            batteries.charge[uav] -= drained
            used_j += drained * batteries.full_j[uav]
            empty = batteries.charge[uav] == 0
            if empty or (
                np.hypot(asked[uav, 0], asked[uav, 1]) < AT_REST and batteries.charge[uav] < LANDS_BELOW
            ):
                dx, dy = nearest_depot(batteries, x, y)
                batteries.charging[uav] = np.hypot(dx, dy) <= batteries.depot_radius_m
                airborne[uav] = not (empty or batteries.charging[uav])
                stranded += empty and not batteries.charging[uav]
    return used_j, stranded
