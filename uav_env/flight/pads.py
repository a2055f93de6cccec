"""What happens on the ground at the depots: queues for the pads, charging, and swaps with spare batteries."""

from typing import NamedTuple

import numpy as np

from uav_env.compiled import inline
from uav_env.compiled.arrays import Bools, Floats, Ints
from uav_env.config.scenario import Scenario


class Pads(NamedTuple):
    """All depots are alike."""

    at_each: int
    charge_per_step: float  # as a share of a full battery
    swap_steps: int
    spares: Floats  # (depots, spares) their charges
    depot: Ints  # (uavs,) where each is on the ground, or -1
    ticket: Ints  # (uavs,) the step at which it landed
    on_pad: Bools
    steps_on_pad: Ints
    swap_left: Ints  # steps; 0 unless it is in a swap


def create_pads(scenario: Scenario, depots: int) -> Pads:
    """With nobody on the ground, and all spares full."""
    uavs, given = scenario.uavs.count, scenario.depots
    return Pads(
        given.pads or uavs,
        scenario.step_s / given.charge_s,
        int(np.ceil(given.swap_s / scenario.step_s - 1e-9)),
        np.ones((depots, given.spare_batteries)),
        np.full(uavs, -1),
        np.zeros(uavs, np.int64),
        np.zeros(uavs, bool),
        *np.zeros((2, uavs), np.int64),
    )


@inline
def tend_depots(pads: Pads, lost: Bools) -> None:
    """Charge the spares for a step, and give free pads to those who have waited longest."""
    for depot in range(len(pads.spares)):
        for spare in range(pads.spares.shape[1]):
            pads.spares[depot, spare] = min(pads.spares[depot, spare] + pads.charge_per_step, 1.0)
    for uav in range(len(lost)):
        if lost[uav]:
            leave(pads, uav)
    for uav in range(len(lost)):
        if pads.depot[uav] < 0 or pads.on_pad[uav]:
            continue
        ahead = 0
        for other in range(len(lost) if pads.at_each < len(lost) else 0):
            earlier = (pads.ticket[other], other) < (pads.ticket[uav], uav)
            ahead += pads.depot[other] == pads.depot[uav] and (pads.on_pad[other] or earlier)
        pads.on_pad[uav] = ahead < pads.at_each


@inline
def refill(pads: Pads, uav: int, charge: float) -> float:
    """The charge after a step on a pad. One that has begun to charge still takes a spare if that is quicker."""
    spares, pads.steps_on_pad[uav] = pads.spares[pads.depot[uav]], pads.steps_on_pad[uav] + 1
    if not pads.swap_left[uav] and (
        pads.steps_on_pad[uav] == 1 or 1 - charge > pads.swap_steps * pads.charge_per_step
    ):
        for spare in range(len(spares)):
            if spares[spare] == 1:
                spares[spare], pads.swap_left[uav] = charge, pads.swap_steps
                break
    if not pads.swap_left[uav]:
        return min(charge + pads.charge_per_step, 1.0)
    pads.swap_left[uav] -= 1
    return charge if pads.swap_left[uav] else 1.0


@inline
def leave(pads: Pads, uav: int) -> None:
    """Free the UAV's pad, or its place in the queue."""
    pads.depot[uav], pads.on_pad[uav], pads.steps_on_pad[uav], pads.swap_left[uav] = -1, False, 0, 0
