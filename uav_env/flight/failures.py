"""UAVs that fail for good, after exponential times or at a set one, and groups that fall silent."""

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
        fails_at_s: float | None = setting(None, "if set, the time at which all fail", ge=0, le=1e12)

    @classmethod
    def is_on(cls, scenario: Scenario) -> bool:
        timed = any(table.fails_at_s is not None for table in (*scenario.user_groups, *scenario.uav_fleets))
        return timed or any(fleet.mean_failure_s for fleet in scenario.uav_fleets)

    def setup(self, outset: Outset) -> None:
        mean_s = outset.nodes.of_uavs("mean_failure_s")
        draws = generator(outset.seed, Stream.FAILURES).exponential(size=len(mean_s))
        set_s, users = outset.nodes.of_nodes("fails_at_s", unset=np.inf), len(outset.nodes.demand)
        self.failure_s = np.minimum(np.where(mean_s > 0, draws * mean_s, np.inf), set_s[users:])
        self.silent_s, self.failed, self.now_s = set_s[:users], np.zeros(len(mean_s), bool), np.zeros(1)

    def begin(self, swarm: Swarm) -> None:
        self.arrive(swarm)

    def arrive(self, swarm: Swarm) -> None:
        self.now_s[0] = swarm.steps_done[0] * swarm.step_s
        for uav in range(len(self.failed)):
            if self.failure_s[uav] <= self.now_s[0]:
                self.failed[uav], swarm.lost[uav], swarm.airborne[uav] = True, True, False
        for user in range(len(self.silent_s)):
            swarm.users_silenced[user] = self.silent_s[user] <= self.now_s[0]

    def signs(self) -> list[Sign]:
        on_ground = [Sign("struck", "failed on the ground", self.silent_s <= self.now_s)] * bool(
            np.isfinite(self.silent_s).any()
        )
        return [Sign("crossed", "failed UAV", self.failed)] * bool(
            np.isfinite(self.failure_s).any()
        ) + on_ground

    def metrics(self) -> dict[str, float | None]:
        return {"failures": int(self.failed.sum())}
