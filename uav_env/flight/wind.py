"""A constant wind. A UAV holds its course, at the ground speed that it asks for or the most that its airspeed allows."""

import numpy as np

from uav_env.compiled import inline, kernel
from uav_env.compiled.arrays import Floats
from uav_env.config.scenario import Scenario
from uav_env.errors import InputError
from uav_env.flight.component import Component, Outset, Sign, Swarm
from uav_env.parts.settings import Settings, setting


class WindOptions(Settings):
    """The wind, as a forecast gives it."""

    speed_m_s: float = setting(0.0, "wind speed, the same everywhere and always", ge=0, le=1000)
    from_deg: float = setting(270.0, "where it blows from, clockwise from north", ge=0, le=360)


class Wind(Component):
    """It shortens moves against it, and sets the speed through the air, which decides the power."""

    Options = WindOptions
    public, observed = ("wind_m_s",), "v"

    @classmethod
    def is_on(cls, scenario: Scenario) -> bool:
        return scenario.wind.speed_m_s > 0

    @classmethod
    def unread_settings(cls, scenario: Scenario) -> dict[str, str]:
        return {} if cls.is_on(scenario) else {"wind.from_deg": "the air is still; set wind.speed_m_s"}

    def check(self, scenario: Scenario) -> None:
        for fleet in scenario.uav_fleets:
            if not fleet.paths and self.options.speed_m_s >= fleet.speed_m_s:
                raise InputError(
                    f"wind.speed_m_s is {self.options.speed_m_s:g}, but must be below {fleet.table}.speed_m_s "
                    f"({fleet.speed_m_s:g}), or those UAVs could not hold their place"
                )

    def setup(self, outset: Outset) -> None:
        angle = np.radians(self.options.from_deg)
        self.wind_m_s = -self.options.speed_m_s * np.array([np.sin(angle), np.cos(angle)])  # east and north

    def steer(self, swarm: Swarm) -> None:
        for uav in range(len(swarm.xy)):
            dx, dy = swarm.next_xy[uav, 0] - swarm.xy[uav, 0], swarm.next_xy[uav, 1] - swarm.xy[uav, 1]
            most_m = ground_speed_m_s(self.wind_m_s, swarm.speed_m_s[uav], dx, dy) * swarm.step_s
            length_m = np.hypot(dx, dy)
            if swarm.steered[uav] and length_m > most_m:
                swarm.next_xy[uav, 0] = swarm.xy[uav, 0] + dx * most_m / length_m
                swarm.next_xy[uav, 1] = swarm.xy[uav, 1] + dy * most_m / length_m

    def recheck(self, swarm: Swarm) -> None:
        self.steer(swarm)

    def arrive(self, swarm: Swarm) -> None:
        for uav in range(len(swarm.xy)):
            for axis in range(2):
                swarm.air_velocity[uav, axis] -= self.wind_m_s[axis] / swarm.speed_m_s[uav]

    def observe(self, swarm: Swarm, first: int, out: Floats) -> None:
        """The wind's velocity, as a share of the UAV's top speed."""
        for row in range(len(out)):
            for axis in range(2):
                out[row, axis] = self.wind_m_s[axis] / swarm.speed_m_s[first + row]

    def signs(self) -> list[Sign]:
        return [Sign("arrow", f"wind, {self.options.speed_m_s:g} m/s", self.wind_m_s)]


@inline
def ground_speed_m_s(wind_m_s: Floats, airspeed_m_s: float, dx: float, dy: float) -> float:
    """The most along the course (dx, dy): what is left of the airspeed once it cancels the crosswind, plus the tailwind."""
    length = max(np.hypot(dx, dy), 1e-300)
    tail, cross = (
        (wind_m_s[0] * dx + wind_m_s[1] * dy) / length,
        (wind_m_s[0] * dy - wind_m_s[1] * dx) / length,
    )
    return tail + np.sqrt(max(airspeed_m_s**2 - cross**2, 0.0))


@kernel
def slowing(wind_m_s: Floats, speeds_m_s: Floats, offsets_m: Floats) -> Floats:
    """(uavs, places) how many times longer a straight flight along each of `offsets_m` takes than in still air."""
    factors = np.ones((len(offsets_m), offsets_m.shape[1]))
    for uav in range(len(offsets_m)):
        for place in range(offsets_m.shape[1]):
            ground_m_s = ground_speed_m_s(
                wind_m_s, speeds_m_s[uav], offsets_m[uav, place, 0], offsets_m[uav, place, 1]
            )
            factors[uav, place] = max(speeds_m_s[uav] / max(ground_m_s, 1e-9), 1.0)
    return factors
