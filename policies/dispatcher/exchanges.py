"""What passes between a UAV and a user in one call."""

from typing import Any

from uav_env.policies.dispatcher.errands import LANES, Network
from uav_env.policies.dispatcher.mail import SAVED, Mail
from uav_env.policies.dispatcher.tours import Scene

from uav_env.compiled import inline
from uav_env.compiled.arrays import Floats
from uav_env.compiled.bits import popcount
from uav_env.compiled.simd import if_above, load, store

# An exchange is a row of these: its length; the shares of the missing messages that the UAV gives and takes in that
# time; the share of its own that is not pushed out; and the harm by what is pushed out on both sides.
STAY_S, GIVES, TAKES, KEPT, HARM = range(5)
_LONGEST_S, _FEWEST = 10.0, 20  # that a tour counts on, unless the link then moves fewer messages than this
_STOPPING = 0.8  # decisions that a call takes besides


@inline
def foresee(scene: Scene, network: Network, mail: Mail, uav: int, user: int, exchange: Floats) -> None:
    """Fill in an exchange, from the buffers as they are now. One that is going on is expected to go on as it does."""
    node, gives, takes = len(scene.demand) + uav, 0, 0
    for word in range(mail.holds.shape[1]):
        gives += popcount(mail.holds[node, word] & ~mail.holds[user, word])
        takes += popcount(mail.holds[user, word] & ~mail.holds[node, word])
    needed_s, flow = (gives + takes) * network.transfer_s, network.flows[uav]
    given = taken = min(max(_LONGEST_S, _FEWEST * network.transfer_s) / max(needed_s, 1e-9), 1.0)
    exchange[STAY_S] = _STOPPING * scene.decision_s + given * needed_s
    if flow[0] == user:
        given, taken = min(flow[1] / max(gives, 1), 1.0), min(flow[2] / max(takes, 1), 1.0)
        exchange[STAY_S] = scene.decision_s
    exchange[GIVES], exchange[TAKES] = given, taken
    exchange[KEPT] = max(1 - taken * takes * mail.turnover[node], 0.0)
    exchange[HARM] = given * gives * mail.wear[user] + taken * takes * mail.wear[node]


@inline
def _most(a: Any, b: Any) -> Any:
    return if_above(a, b, a, b)


@inline
def make_call(
    mail: Mail,
    user: int,
    exchange: Floats,
    faded: float,
    there: Floats,
    onward: Floats,
    cargo: Floats,
    gained: Floats,
) -> None:
    """Bring the chances (errands,) that the UAV has a copy, and what has been `gained` (2, errands), past a call.

    `there` is the chance that the user has a copy, and `onward` what other UAVs would make of one. A message gains time
    only by its best copy, and safety by each. Deliveries go first, so a short call does not lose them.
    """
    errands, gives, takes, kept = len(cargo), exchange[GIVES], exchange[TAKES], exchange[KEPT]
    for at in range(0, errands, LANES):
        gain, stake = load(mail.gain, user * errands + at, LANES), load(mail.stake, at, LANES)
        mine, theirs = load(cargo, at, LANES), load(there, at, LANES)
        taken = takes * theirs * (1 - mine)
        moved = taken + if_above(stake, gain, gives, 1) * mine * (1 - theirs)
        sooner, safer = load(gained, at, LANES), load(gained, errands + at, LANES)
        better = _most(_most(faded * gain, load(onward, at, LANES)) - sooner, 0)
        unsafe = _most(faded * load(mail.risk, at, LANES) - safer, 0)
        store(gained, at, sooner + moved * better)
        store(gained, errands + at, safer + moved * if_above(stake, gain, SAVED, 1) * unsafe)
        store(cargo, at, mine * kept + taken)
