"""Gaussian clusters, fixed or circling the centre of the area."""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from uav_env.config.bounds import MAX_AREA_M, MAX_USERS
from uav_env.config.scenario import Scenario
from uav_env.mobility.trace import Trace
from uav_env.mobility.walks import check_waypoints
from uav_env.parts.part import Part
from uav_env.parts.settings import Settings, setting

_RING_RADIUS = 0.35  # as a share of the area's side
_MARGIN = 0.15  # kept free of random centres
_TURN_PER_WAYPOINT = np.radians(2)


class Gaussian(Part):
    """Users stand in clusters, which may circle the centre."""

    class Options(Settings):
        """The clusters' number, size and movement."""

        clusters: int = setting(4, "number of clusters", ge=1, le=MAX_USERS)
        spread_m: float = setting(
            150.0, "deviation of users around their cluster's centre", ge=0, le=MAX_AREA_M
        )
        layout: Literal["ring", "random"] = setting("ring", "centres evenly on a ring, or anywhere")
        speed_m_s: float = setting(
            0.0, "speed of the centres along the ring, counter-clockwise", ge=0, le=1000
        )

        @model_validator(mode="after")
        def _check(self) -> Self:
            """Only clusters on a ring can move."""
            if self.layout == "random" and self.speed_m_s > 0:
                raise ValueError("users.gaussian.speed_m_s needs users.gaussian.layout = 'ring'")
            return self

    def generate(self, scenario: Scenario, rng: np.random.Generator) -> Trace:
        """Users join the clusters in turn, and each keeps its offset from its centre."""
        settings, users, area_m = self.options, scenario.users.count, scenario.area_m
        duration_s = scenario.end_s
        turn = settings.speed_m_s * duration_s / (_RING_RADIUS * area_m)
        samples = 2 + int(turn / _TURN_PER_WAYPOINT)
        check_waypoints(samples * users)
        cluster = np.arange(users) % settings.clusters
        rows = np.empty((users, samples, 3))
        rows[..., 0] = np.linspace(0, duration_s, samples)
        if settings.layout == "ring":
            angle = 2 * np.pi * (cluster[:, None] + 0.5) / settings.clusters + np.linspace(0, turn, samples)
            centres = area_m * (0.5 + _RING_RADIUS * np.stack([np.cos(angle), np.sin(angle)], axis=-1))
        else:
            centres = area_m * rng.uniform(_MARGIN, 1 - _MARGIN, (settings.clusters, 1, 2))[cluster]
        rows[..., 1:] = np.clip(centres + rng.normal(0, settings.spread_m, (users, 1, 2)), 0, area_m)
        return Trace(
            np.arange(users + 1) * samples, rows.reshape(-1, 3), area_m=area_m, duration_s=duration_s
        )
