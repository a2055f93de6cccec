"""Batteries and depots.

Power follows the rotary-wing model and example aircraft of Y. Zeng, J. Xu and R. Zhang, "Energy
Minimization for Wireless Communication With Rotary-Wing UAV" (2019).
"""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from uav_env.compiled import inline, kernel
from uav_env.compiled.arrays import Floats
from uav_env.config.bounds import MAX_AREA_M, MAX_DURATION_S, MAX_UAVS
from uav_env.config.scenario import Scenario
from uav_env.config.subjects.users import Positions, check_positions
from uav_env.flight.airspace import airspace_of
from uav_env.flight.component import Component, Outset, Sign, Swarm, set_bearing
from uav_env.flight.navigator import navigator_of
from uav_env.flight.pads import create_pads, leave, refill, tend_depots
from uav_env.geography.terrain import Zones
from uav_env.parts.settings import Settings, setting

_BLADE_W, _INDUCED_W = 79.86, 88.63  # in hover
_TIP_M_S, _INDUCED_M_S = 120.0, 4.03
_DRAG = 0.5 * 0.6 * 1.225 * 0.05 * 0.503  # half of drag ratio x air density x rotor solidity x disc area
_WEIGHT_N = 20.0
HOVER_W = _BLADE_W + _INDUCED_W
LANDS_BELOW = 0.9  # of a full charge
AT_REST = 0.05  # of top speed


class Depots(Settings):
    """The places where UAVs land to charge."""

    count: int = setting(
        1, "depots, spread evenly over the area; they exist only with batteries", ge=1, le=1000
    )
    radius_m: float = setting(100.0, "a UAV that rests within it lands and charges", ge=0.01, le=MAX_AREA_M)
    charge_s: float = setting(300.0, "time to charge an empty battery", ge=0.1, le=MAX_DURATION_S)
    pads: int | None = setting(
        None, "UAVs that each depot can refill at once; others wait on the ground", ge=1, le=MAX_UAVS
    )
    spare_batteries: int = setting(0, "at each depot; they charge by themselves", ge=0, le=10_000)
    swap_s: float = setting(120.0, "time to swap a battery for a charged spare", ge=0.1, le=MAX_DURATION_S)
    positions_m: Positions = setting(None, "of the depots, as [[x, y], ...]; they set the count")
    positions_lon_lat: Positions = setting(None, "the same in degrees of longitude and latitude")

    @model_validator(mode="after")
    def _check_positions(self) -> Self:
        check_positions("depots", self.positions_m, self.positions_lon_lat)
        return self


class Batteries(Component):
    """A UAV that rests at a depot lands and charges. One that runs empty elsewhere is stranded."""

    Options = Depots
    public, own, in_state = ("depots_xy",), ("charge", "_depot_seen"), ("charge",)
    block_name = "battery"

    class FleetOptions(Settings):
        battery_s: float | None = setting(
            None, "time that a full battery lasts in hover", ge=1, le=10 * MAX_DURATION_S, unless="paths"
        )

        start: Literal["random", "depot"] = setting("random", "where the UAVs begin")

        @model_validator(mode="after")
        def _can_land(self) -> Self:
            if self.battery_s and getattr(self, "paths", None):
                raise ValueError("UAVs on given paths cannot land; unset uavs.battery_s or uavs.paths")
            return self

    @classmethod
    def is_on(cls, scenario: Scenario) -> bool:
        return any(fleet.battery_s for fleet in scenario.uav_fleets)

    @classmethod
    def unread_settings(cls, scenario: Scenario) -> dict[str, str]:
        unread = (
            {}
            if scenario.depots.spare_batteries
            else {"depots.swap_s": "there is nothing to swap; set depots.spare_batteries"}
        )
        if cls.is_on(scenario):
            return unread
        keys = (
            ("radius_m", "charge_s", "pads", "spare_batteries", "swap_s")
            if starts_at_depots(scenario)
            else ("*",)
        )
        return {f"depots.{key}": "there are no depots without batteries; set uavs.battery_s" for key in keys}

    @classmethod
    def _pattern(cls, scenario: Scenario) -> str:
        return "ssvs" + "sss" * (_is_scarce(scenario) or scenario.observation.all_features)

    def setup(self, outset: Outset) -> None:
        scenario = outset.scenario
        self.full_j = HOVER_W * outset.nodes.of_uavs("battery_s")  # 0 for a UAV without a battery
        self.charge = np.ones(len(self.full_j))
        self.depots_xy, self.clearance_m = (
            depots_xy(scenario, outset.terrain.zones, outset.terrain.places.get("depots")),
            scenario.uavs.separation_m,
        )
        self.radius_m, self.pads = scenario.depots.radius_m, create_pads(scenario, len(self.depots_xy))
        self._depot_seen = np.zeros((len(self.full_j), 3 * _is_scarce(scenario)))
        self.used_j, self.stranded = np.zeros(1), np.zeros(1, np.int64)

    def arrive(self, swarm: Swarm) -> None:
        used_j = 0.0
        tend_depots(self.pads, swarm.lost)
        for uav in range(len(self.charge)):
            if self.pads.on_pad[uav]:
                self._recharge(swarm, uav)
            elif swarm.airborne[uav] and self.full_j[uav] > 0:
                used_j += self._drain(swarm, uav)
        self.used_j[0] += used_j
        for uav in range(len(self._depot_seen) if self._depot_seen.shape[1] else 0):
            depot, row = self.pads.depot[uav], self._depot_seen[uav]
            queue, charged = 0, 0
            for other in range(len(self.charge) if depot >= 0 else 0):
                queue += self.pads.depot[other] == depot and not self.pads.on_pad[other]
            for spare in self.pads.spares[depot] if depot >= 0 else self.pads.spares[0, :0]:
                charged += spare == 1
            row[0], row[1], row[2] = (
                self.pads.on_pad[uav],
                queue / (queue + self.pads.at_each),
                charged / (charged + 1),
            )

    def _recharge(self, swarm: Swarm, uav: int) -> None:
        """A full UAV takes off once the air above it is clear."""
        self.charge[uav] = refill(self.pads, uav, self.charge[uav])
        ready, xy = self.charge[uav] == 1, swarm.xy
        for other in range(len(xy) if ready and self.clearance_m > 0 else 0):
            apart_m = np.hypot(xy[other, 0] - xy[uav, 0], xy[other, 1] - xy[uav, 1])
            apart_m = np.hypot(apart_m, swarm.height_m[other] - swarm.height_m[uav])
            ready &= not swarm.airborne[other] or apart_m >= self.clearance_m
        if ready:
            swarm.airborne[uav] = True
            leave(self.pads, uav)

    def _drain(self, swarm: Swarm, uav: int) -> float:
        """Returns the joules used. Landing goes by the velocity asked for, as other UAVs may keep this one in motion."""
        airspeed_m_s = np.hypot(swarm.air_velocity[uav, 0], swarm.air_velocity[uav, 1]) * swarm.speed_m_s[uav]
        needed_w = flight_w(airspeed_m_s, swarm.climb_m_s[uav])
        drained = min(needed_w * swarm.step_s / self.full_j[uav], self.charge[uav])
        self.charge[uav] -= drained
        empty, rests = self.charge[uav] == 0, np.hypot(swarm.asked[uav, 0], swarm.asked[uav, 1]) < AT_REST
        if empty or (rests and self.charge[uav] < LANDS_BELOW):
            depot, dx, dy = nearest_depot(self.depots_xy, swarm.xy[uav, 0], swarm.xy[uav, 1])
            if np.hypot(dx, dy) <= self.radius_m:
                swarm.airborne[uav], self.pads.depot[uav], self.pads.ticket[uav] = (
                    False,
                    depot,
                    swarm.steps_done[0],
                )
            elif empty:
                swarm.airborne[uav], swarm.lost[uav] = False, True
                self.stranded[0] += 1
        return drained * self.full_j[uav]

    def observe(self, swarm: Swarm, first: int, out: Floats) -> None:
        """The charge, whether the UAV flies, and the bearing of the nearest depot.

        With pads or spares, a UAV at a depot also sees whether it is on a pad, the queue, and the charged spares.
        """
        for uav in range(first, first + len(out)):
            row = out[uav - first]
            row[0], row[1] = self.charge[uav], swarm.airborne[uav]
            _, dx, dy = nearest_depot(self.depots_xy, swarm.xy[uav, 0], swarm.xy[uav, 1])
            set_bearing(row, 2, dx, dy, swarm.cell_range_m[uav])
            for entry in range(self._depot_seen.shape[1]):
                row[5 + entry] = self._depot_seen[uav, entry]

    def signs(self) -> list[Sign]:
        return [
            Sign("places", "depot", self.depots_xy),
            Sign("bar", "charge", np.where(self.full_j, self.charge, np.nan)),
        ]

    def metrics(self) -> dict[str, float | None]:
        return {"energy_kwh": float(self.used_j[0] / 3.6e6), "strandings": int(self.stranded[0])}


def starts_at_depots(scenario: Scenario) -> bool:
    """Whether any fleet does, which it can without batteries too."""
    return any(fleet.start == "depot" for fleet in scenario.uav_fleets)


def _is_scarce(scenario: Scenario) -> bool:
    """Whether depots have anything that can run out."""
    return bool(scenario.depots.pads or scenario.depots.spare_batteries)


def depots_xy(scenario: Scenario, zones: Zones | None = None, given_xy: Floats | None = None) -> Floats:
    """The given positions, in the frame. Or else the centres of equal plots, or the nearest open air outside `zones`."""
    if given_xy is not None:
        return given_xy.copy()
    count = scenario.depots.count
    rows = np.array_split(np.arange(count), max(1, round(count**0.5)))
    places = [
        ((k + 0.5) / len(row), (r + 0.5) / len(rows)) for r, row in enumerate(rows) for k in range(len(row))
    ]
    xy = scenario.area_m * np.array(places).reshape(-1, 2)
    navigator = navigator_of(airspace_of(zones, scenario.area_m))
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


@inline
def flight_w(airspeed_m_s: float, climb_m_s: float) -> float:
    """The same with the work of a climb. Sinking gives nothing back."""
    return _power_w(airspeed_m_s) + _WEIGHT_N * max(climb_m_s, 0.0)


@kernel
def power_w(speed_m_s: float) -> float:
    """Propulsion power in level flight."""
    return _power_w(speed_m_s)


@inline
def nearest_depot(depots_xy: Floats, x: float, y: float) -> tuple[int, float, float]:
    """Its number and the offset to it, which is infinite if there is none."""
    best, best_x, best_y = -1, np.inf, np.inf
    for depot in range(len(depots_xy)):
        dx, dy = depots_xy[depot, 0] - x, depots_xy[depot, 1] - y
        if dx * dx + dy * dy < best_x * best_x + best_y * best_y:
            best, best_x, best_y = depot, dx, dy
    return best, best_x, best_y
