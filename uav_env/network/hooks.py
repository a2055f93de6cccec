"""How the engine calls a router, which is compiled apart from it."""

from uav_env.compiled import inline
from uav_env.compiled.stages import call_at
from uav_env.network.state import Network

# `Network.router`: the router's code, its state and the network's; the hooks that it has; and the last call.
CODE, STATE, NETWORK, PRESENT, FAILED, HOOK, ARGUMENTS = range(7)
CONTACT_BEGAN, CONTACT_ENDED, CREATED, CHOOSE, TRANSFERRED, DROP = (1 << bit for bit in range(6))
OFFERS_ALL = 1 << 6  # in random order, which the engine does by itself
RANKS = 1 << 7  # it has a priority
OFFERS = 1 << 8  # one message to one contact; a router that never offers lacks it
READS_MOTION = 1 << 9  # so its offers can change in any step
SLOT_BITS = 32  # a choice is a neighbour and a slot in one number


@inline
def has_hook(net: Network, hook: int) -> bool:
    """Whether the router has this hook of its own."""
    return net.router[PRESENT] & hook != 0


@inline
def call_hook(net: Network, hook: int, tick: int, first: int, second: int, third: int) -> int:
    """The hook's answer, or -1 if the router lacks it."""
    if not has_hook(net, hook):
        return -1
    router = net.router
    net.totals[0].tick = tick
    failed, answer = call_at(router[CODE], (router[STATE], router[NETWORK], hook, first, second, third))
    if failed:
        router[FAILED], router[HOOK] = 1, hook
        router[ARGUMENTS], router[ARGUMENTS + 1], router[ARGUMENTS + 2] = first, second, third
        raise RuntimeError
    return answer
