"""When each user last met a UAV, and how many messages it has created since."""

from uav_env.compiled import inline
from uav_env.network.contacts import FIRST, KIND, SECOND, UP
from uav_env.world.state import World


@inline
def note_visits(world: World) -> None:
    """Take account of the step that has just ended."""
    net, users, progress = world.network, world.physics.users, world.progress[0]
    totals, events = net.totals[0], net.events
    for message in range(progress.created_before, totals.created):
        _count_waiting(world, message, 1)
    for rank in range(progress.expired_before, totals.expired):
        _count_waiting(world, net.by_expiry[rank], -1)
    for event in range(totals.events):
        if events[event, KIND] != UP and events[event, FIRST] < users <= events[event, SECOND]:
            _visit(world, events[event, FIRST], events[event, SECOND] - users)
    for node in range(users, len(net.nodes)):
        for k in range(net.nodes[node].degree):
            if net.neighbours[node, k] < users:
                _visit(world, net.neighbours[node, k], node - users)


@inline
def _count_waiting(world: World, message: int, change: int) -> None:
    """Add `change` to the count of the message's sender, if it was created since that user last met a UAV."""
    about, physics = world.network.messages[message], world.physics
    if (
        about.source < physics.users
        and about.created > world.visits[about.source].step * physics.ticks_per_step
    ):
        world.visits[about.source].waiting += change


@inline
def _visit(world: World, user: int, uav: int) -> None:
    """Credit `uav` with the user's waiting messages, and start its count anew."""
    world.collected[uav] += world.visits[user].waiting
    world.visits[user].step, world.visits[user].waiting = world.progress[0].step, 0
