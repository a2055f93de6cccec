"""The UAVs' heights: fixed for each fleet, or chosen by the agents."""

import warnings

import numpy as np

from uav_env.compiled import inline
from uav_env.compiled.arrays import Floats
from uav_env.config.nodes import node_table
from uav_env.config.scenario import Scenario
from uav_env.errors import InputError
from uav_env.flight.component import Component, Outset, Sign, Swarm
from uav_env.parts.part import part_class
from uav_env.parts.settings import Settings, setting

LEVELS = 4  # that an action can choose, evenly from the lowest height to the highest
_TOP_M = 30_000
_HALF_M = 120.0  # the height that reads as a half


@inline
def squeezed_height(height_m: float) -> float:
    """As observations have it: from 0 toward 1."""
    return height_m / (height_m + _HALF_M)


class Altitude(Component):
    """People are at height 0. Landing and taking off take no time, and a UAV goes on at the height that it had."""

    class FleetOptions(Settings):
        altitude_m: float | None = setting(
            None,
            "height of flight, or at the start; without it the world is flat, unless cells or actions need one",
            ge=0,
            le=_TOP_M,
        )
        min_altitude_m: float = setting(30.0, "lowest height under action.altitude", ge=0, le=_TOP_M)
        max_altitude_m: float = setting(120.0, "highest height under action.altitude", ge=0, le=_TOP_M)
        climb_m_s: float = setting(3.0, "top speed of climbing and sinking", ge=0.01, le=1000)

    observed = "ss"

    @classmethod
    def is_on(cls, scenario: Scenario) -> bool:
        given = any(fleet.altitude_m is not None for fleet in scenario.uav_fleets)
        return given or scenario.action.altitude or part_class(scenario, "cell.model").usual_altitude_m > 0

    @classmethod
    def unread_settings(cls, scenario: Scenario) -> dict[str, str]:
        keys = () if scenario.action.altitude else ("uavs.m*_altitude_m", "uavs.climb_m_s")
        return dict.fromkeys(keys, "heights are fixed; set action.altitude to true, or set uavs.altitude_m")

    def check(self, scenario: Scenario) -> None:
        nodes = node_table(scenario)
        for fleet in scenario.uav_fleets:
            low, high, given, table = (
                fleet.min_altitude_m,
                fleet.max_altitude_m,
                fleet.altitude_m,
                fleet.table,
            )
            if scenario.action.altitude and low > high:
                raise InputError(
                    f"{table}.min_altitude_m is {low:g}, but must not exceed {table}.max_altitude_m ({high:g})"
                )
            if scenario.action.altitude and given is not None and not low <= given <= high:
                raise InputError(
                    f"{table}.altitude_m is {given:g}, but must lie from {table}.min_altitude_m ({low:g}) "
                    f"to {table}.max_altitude_m ({high:g})"
                )
            lowest_m, link_m = (
                nodes.heights.lowest_m[fleet.uavs.start],
                nodes.heights.link_m[fleet.uavs.start],
            )
            if lowest_m >= link_m:
                warnings.warn(
                    f"{table} fly at {lowest_m:g} m or higher, and their links reach {link_m:g} m, so they can never meet "
                    "anyone on the ground; set dtn.air_range_m, or lower the altitude",
                    stacklevel=2,
                )

    def setup(self, outset: Outset) -> None:
        self.heights, self.climb_m_s = outset.nodes.heights, outset.nodes.of_uavs("climb_m_s")
        self.by_level, self.shown_m = outset.scenario.action.kind != "continuous", self.heights.start_m.copy()

    def begin(self, swarm: Swarm) -> None:
        for uav in range(len(swarm.xy)):
            swarm.height_m[uav] = self.heights.start_m[uav]

    def steer(self, swarm: Swarm) -> None:
        for uav in range(len(swarm.xy)):
            low, high, asked = self.heights.lowest_m[uav], self.heights.highest_m[uav], swarm.asked_up[uav]
            now, most_m = swarm.height_m[uav], self.climb_m_s[uav] * swarm.step_s * swarm.airborne[uav]
            wanted = low + (high - low) * asked / (LEVELS - 1) if self.by_level else now + asked * most_m
            if np.isnan(asked):
                wanted = self.heights.held_m[uav]
            swarm.next_height_m[uav] = min(max(wanted, now - most_m, low), now + most_m, high)

    def arrive(self, swarm: Swarm) -> None:
        for uav in range(len(swarm.xy)):
            swarm.climb_m_s[uav] = (swarm.next_height_m[uav] - swarm.height_m[uav]) / swarm.step_s
            swarm.height_m[uav] = swarm.next_height_m[uav]
            self.shown_m[uav] = swarm.height_m[uav] if swarm.airborne[uav] else np.nan

    def observe(self, swarm: Swarm, first: int, out: Floats) -> None:
        """The height, squeezed so that 120 m reads as a half; and the last step's climb, squeezed likewise from 1 m/s."""
        for row in range(len(out)):
            height_m, climb_m_s = swarm.height_m[first + row], swarm.climb_m_s[first + row]
            out[row, 0], out[row, 1] = squeezed_height(height_m), climb_m_s / (1 + abs(climb_m_s))

    def signs(self) -> list[Sign]:
        return [Sign("number", "height, m", self.shown_m.round())]


def nearest_levels(climbs: Floats, heights_m: Floats, scenario: Scenario) -> Floats:
    """(uavs,) the levels that come closest to where these `climbs` lead from `heights_m` in one decision."""
    nodes = node_table(scenario)
    low, high = nodes.heights.lowest_m, nodes.heights.highest_m
    places = (heights_m - low) / np.maximum(high - low, 1e-9) * (LEVELS - 1)
    gains = (
        climbs.clip(-1, 1)
        * nodes.of_uavs("climb_m_s")
        * scenario.decision_s
        / np.maximum(high - low, 1e-9)
        * (LEVELS - 1)
    )
    # A climb too slow to pass the middle between two levels in a decision still counts.
    levels = np.where(climbs > 0.5, np.ceil(places + gains - 1e-9), np.rint(places + gains))
    return np.where(climbs < -0.5, np.floor(places + gains + 1e-9), levels).clip(0, LEVELS - 1)
