"""The swarm's scale: UAVs plan in turn, and trade stations where that spares one of them the flight back."""

import numpy as np
from uav_env.policies.dispatcher.errands import Network
from uav_env.policies.dispatcher.mail import Mail, appraise
from uav_env.policies.dispatcher.search import choices_of, improve, worth_of
from uav_env.policies.dispatcher.tours import Fleet, Scene, X, Y, copy_row, copy_tour, length

from uav_env.compiled import kernel, lean, routine
from uav_env.compiled.arrays import Bits, Ints, Records
from uav_env.flight.airspace import Airspace

_TRIES, _TRADE_TRIES = 110, 60  # changes to a tour that are tried in a UAV's turn, and after a trade
_VISIT = 0.6  # cell ranges from a station, within which a call is a visit to it
_ELSEWHERE = 2.0  # cell ranges


@lean
def _visitor(fleet: Fleet, host: int) -> tuple[int, int]:
    """The UAV from elsewhere whose tour comes nearest to the station of `host`, or -1, and the row of that call."""
    station, range_m = fleet.tours[host, fleet.calls[host] + 1], fleet.range_m[host]
    visitor, last_row, least_m = -1, 0, range_m * _VISIT
    for uav in range(len(fleet.calls) if fleet.capacity[host] > 0 else 0):
        tour, calls = fleet.tours[uav], fleet.calls[uav]
        away = length(tour[calls + 1, X] - station[X], tour[calls + 1, Y] - station[Y]) > _ELSEWHERE * range_m
        for row in range(1, calls + 1 if away and fleet.capacity[uav] > 0 else 0):
            apart_m = length(tour[row, X] - station[X], tour[row, Y] - station[Y])
            if apart_m < least_m:
                visitor, last_row, least_m = uav, row, apart_m
    return visitor, last_row


@routine
def _trade(
    scene: Scene,
    fleet: Fleet,
    network: Network,
    mail: Mail,
    host: int,
    worth: float,
    luck: Ints,
    airspace: Airspace | None,
) -> None:
    """Let a visitor stay at the station of `host`, whose tour has this `worth`, if the two then do better together."""
    visitor, row = _visitor(fleet, host)
    if visitor < 0:
        return
    hosts, visitors = fleet.tours[host], fleet.tours[visitor]
    host_tour, host_calls, host_state = (
        hosts.copy(),
        fleet.calls[host],
        (fleet.until_s[host], fleet.pace[host]),
    )
    visitor_tour, visitor_calls = visitors.copy(), fleet.calls[visitor]
    fleet.on_duty[host] = False
    alone = choices_of(scene, fleet, network, mail, visitor, luck)
    fleet.on_duty[host] = True
    worth += worth_of(scene, fleet, mail, alone, visitors, visitor_calls, -np.inf, airspace)
    copy_row(host_tour, host_calls + 1, visitors, row + 1)
    for later in range(row + 1, visitor_calls + 2):
        copy_row(visitor_tour, later, hosts, later - row)
    fleet.calls[visitor], fleet.calls[host] = row, visitor_calls - row
    traded = worth_of(scene, fleet, mail, alone, visitors, row, -np.inf, airspace)
    traded += improve(
        scene, fleet, mail, choices_of(scene, fleet, network, mail, host, luck), _TRADE_TRIES, airspace
    )
    if not traded > worth:
        copy_tour(host_tour, host_calls, hosts)
        copy_tour(visitor_tour, visitor_calls, visitors)
        fleet.calls[host], fleet.calls[visitor] = host_calls, visitor_calls
        fleet.until_s[host], fleet.pace[host] = host_state


@kernel
def replan(
    scene: Scene,
    fleet: Fleet,
    network: Network,
    holds: Bits,
    awaited: Bits,
    messages: Records,
    slots: Ints,
    now_s: float,
    due: Ints,
    luck: Ints,
    airspace: Airspace | None,
) -> None:
    """Let the UAVs that are `due` improve their tours, one after another."""
    mail = appraise(scene, network, holds, awaited, messages, slots, now_s)
    for uav in due:
        choices = choices_of(scene, fleet, network, mail, uav, luck)
        worth = improve(scene, fleet, mail, choices, _TRIES, airspace)
        if scene.ideas.trades and network.flows[uav, 0] < 0:  # not in the middle of an exchange
            _trade(scene, fleet, network, mail, uav, worth, luck, airspace)
