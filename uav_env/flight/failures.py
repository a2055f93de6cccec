"""UAVs that fail for good, after exponential times."""

import numpy as np

from uav_env.config.scenario import Scenario
from uav_env.config.seeds import Stream, generator
from uav_env.flight.component import Component, Outset, Sign, Swarm
from uav_env.parts.settings import Settings, setting


class Failures(Component):
    """A UAV goes down at the end of the step in which its time comes."""

    own = ("failed",)

    class FleetOptions(Settings):
        mean_failure_s: float | None = setting(
            None, "if set, the mean time until a UAV fails for good", ge=0.1, le=1e12
        )

    @classmethod
    def is_on(cls, scenario: Scenario) -> bool:
        return any(fleet.mean_failure_s for fleet in scenario.uav_fleets)

    def setup(self, outset: Outset) -> None:
        mean_s = outset.nodes.of_uavs("mean_failure_s")
        draws = generator(outset.seed, Stream.FAILURES).exponential(size=len(mean_s))
        self.failure_s, self.failed = (
            np.where(mean_s > 0, draws * mean_s, np.inf),
            np.zeros(len(mean_s), bool),
        )

    def arrive(self, swarm: Swarm) -> None:
        for uav in range(len(self.failed)):
            if self.failure_s[uav] <= swarm.steps_done[0] * swarm.step_s:
                self.failed[uav], swarm.lost[uav], swarm.airborne[uav] = True, True, False

    def signs(self) -> list[Sign]:
        return [Sign("crossed", "failed UAV", self.failed)]

    def metrics(self) -> dict[str, float | None]:
        return {"failures": int(self.failed.sum())}
