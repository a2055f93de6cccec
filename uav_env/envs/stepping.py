"""The compiled loop that every interface shares: it runs each world's stages."""

import numpy as np

from uav_env.compiled import inline, kernel
from uav_env.compiled.arrays import Ints
from uav_env.compiled.stages import call_at
from uav_env.envs.threads import take_ticket

# A world's stages are in five lists.
BEGINNING, DECIDING, STEPPING, CLOSING, OBSERVING = range(5)
ORDER, STATUS, PLACE = range(3)  # columns of `control`; the place is that of the stage that failed
BEGIN = -1  # an order to complete a new world at time 0, in place of a number of steps
DONE, NEEDS_ROOM, FAILED = range(3)


@inline
def _run(stages: Ints, control: Ints, first: int, end: int) -> int:
    """Call the stages from `first` to `end`, until one fails or needs room."""
    for place in range(first, end):
        failed, stalled = call_at(stages[place, 0], (stages[place, 1],))
        if failed or stalled:
            control[PLACE] = place
            return FAILED if failed else NEEDS_ROOM
    return DONE


@kernel
def advance(stages: Ints, all_bounds: Ints, control: Ints, observe: bool) -> None:
    """Run `control[i, ORDER]` steps of each world, counting them down, and perhaps observe it.

    `stages` (worlds, stages, 2) has the addresses of kernels and their states, and `all_bounds` where each list begins.
    Threads that make the same call share the worlds, by tickets from the last row of `control`.
    """
    for _ in range(len(stages)):
        index = take_ticket(control[len(stages)])
        if index >= len(stages):
            break
        mine, own, bounds = control[index], stages[index], all_bounds[index]
        if mine[ORDER] == 0:
            continue
        phase = np.int64(BEGINNING if mine[ORDER] == BEGIN else DECIDING)
        mine[ORDER], mine[STATUS] = max(mine[ORDER], 0), _run(own, mine, bounds[phase], bounds[phase + 1])
        while mine[ORDER] > 0 and mine[STATUS] == DONE:
            mine[STATUS] = _run(own, mine, bounds[STEPPING], bounds[STEPPING + 1])
            mine[ORDER] -= mine[STATUS] == DONE
        if mine[STATUS] != FAILED:
            mine[STATUS] = max(mine[STATUS], _run(own, mine, bounds[CLOSING], bounds[OBSERVING + observe]))
