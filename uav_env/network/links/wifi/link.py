"""The Wi-Fi link, and how its time passes. Transfers begin and end at any instant, and all else happens on a tick."""

import inspect
import math
from typing import Any

import numpy as np

from uav_env.compiled import inline, lean
from uav_env.compiled.packed import Packed
from uav_env.compiled.stages import Stage
from uav_env.config.scenario import MAX_DURATION_S, TICKS_PER_S, Settings, setting
from uav_env.errors import InputError
from uav_env.network.buffers import as_node, slot_of
from uav_env.network.contacts import Motion
from uav_env.network.hook_checks import mistakes
from uav_env.network.hooks import READS_MOTION, has_hook
from uav_env.network.interface import Net, step_ticks
from uav_env.network.link import Link
from uav_env.network.links.wifi import regions
from uav_env.network.links.wifi.air import pace, relocate
from uav_env.network.links.wifi.regions import find_regions
from uav_env.network.links.wifi.state import Radios, silent_radios
from uav_env.network.links.wifi.turns import (
    MAY_SEND,
    alert,
    alert_holder,
    alert_if_routed,
    cut_off,
    finish,
    take_turns,
)
from uav_env.network.prefetch import fetch_queue, fetch_rows
from uav_env.network.state import NEVER, Network

PLACED_TICKS = 5  # for so long, distances are those of the middle of that time


class WifiOptions(Settings):
    """How long two radios take to find each other."""

    setup_s: float = setting(1.0, "time until a new contact can be used", ge=0, le=MAX_DURATION_S)


class WifiLink(Link):
    """The link `wifi`, on which transfers share the air. For a radio of your own, extend it and write `goodput`.

    Args:
        **options: values for the settings in `Options`. Your own `Options` must extend `WifiLink.Options`.

    Example:
        >>> class Fading(uav_env.WifiLink):
        ...     def goodput(self, distance_m, range_m, with_uav):
        ...         return 0.5 / (1 + (2 * distance_m / range_m) ** 2)
        >>> env = uav_env.parallel_env("tiny", {"dtn.link": Fading, "dtn.fading.setup_s": 3})
        >>> uav_env.run_episode(env, uav_env.policies.make("rwp")).relayed > 0
        True
    """

    Options = WifiOptions
    remembers = reads_motion = True
    in_python = ("_stage", "_setup")

    def goodput(self, distance_m: float, range_m: float, with_uav: bool) -> float:
        """The share of the link speed that a pair gets if it has the air to itself: above 0, and at most 1.

        The two nodes are `distance_m` apart, which at either end of a contact can be a little more than their
        `range_m`. `with_uav` says whether either is a UAV. This hook is compiled, as a router's are.
        """
        return 0.37 if distance_m <= 0.65 * range_m else 0.31 if distance_m <= 0.93 * range_m else 0.25

    def _setup(self, nodes: int, slots: int) -> None:
        if type(self) is not WifiLink:
            _check(self)
        self._radios = silent_radios(nodes, slots)
        self._setup_ticks = math.ceil(self.options.setup_s * TICKS_PER_S - 1e-6)
        self._few_contacts = regions.FEW_CONTACTS

    def _stage(self, network: Network, packed: Packed, motion: Motion) -> Stage:
        ticks = self._radios.usable_from
        if missing := network.neighbours.shape[1] - ticks.shape[1]:
            self._radios = self._radios._replace(usable_from=np.pad(ticks, ((0, 0), (0, missing))))
        return super()._stage(network, packed, motion)

    def _begin_step(self, net: Net) -> None:
        find_regions(self._radios, net, self._few_contacts)
        for node in range(len(net.nodes) if has_hook(net, READS_MOTION) else 0):
            alert(self._radios, node, MAY_SEND)

    def _run(self, net: Net, end_tick: int) -> None:
        _run_until(self, net, min(end_tick, net.totals[0].last_tick))

    def _expiring(self, net: Net, message: int, tick: int) -> None:
        radios = self._radios
        for number in range(radios.clock[0].regions):
            region = radios.regions[number]
            for place in range(region.first + region.count - 1, region.first - 1, -1):
                if net.nodes[radios.senders[place]].message == message:
                    cut_off(radios, net, radios.senders[place])

    def _contact_changing(self, net: Net, a: int, b: int, up: bool, tick: int) -> None:
        self._radios.clock[0].contacts += 1 if up else -1
        for node, other in ((a, b), (b, a)):
            if up:
                _add_contact(self._radios, net, node, tick + self._setup_ticks)
            else:
                _remove_contact(self._radios, net, node, other)
            alert_if_routed(self._radios, net, node)

    def _overtaken(self, net: Net, node: int, message: int, tick: int) -> None:
        for other in net.neighbours[node, : net.nodes[node].degree]:
            if net.nodes[other].message == message and self._radios.nodes[other].receiver == node:
                cut_off(self._radios, net, other)

    def _created(self, net: Net, node: int, message: int, tick: int) -> None:
        alert_holder(self._radios, net, node, slot_of(net, message))
        alert_if_routed(self._radios, net, node)


def _check(link: Any) -> None:
    """Refuse a user's link that could not work, or would not differ from ours."""
    about, goodput = f"the link {type(link).__name__}", type(link).goodput
    if not isinstance(link.options, WifiOptions):
        raise InputError(f"the Options of {about} must extend uav_env.WifiLink.Options")
    if goodput is WifiLink.goodput or len(inspect.signature(goodput).parameters) != 4:
        raise InputError(f"{about} needs the hook `def goodput(self, distance_m, range_m, with_uav)`")
    if mistake := next(mistakes(goodput, True, set()), None):
        raise InputError(f"{about}, {mistake}")


@inline
def _add_contact(radios: Radios, net: Net, node: int, usable_from: int) -> None:
    clock = radios.clock[0]
    radios.usable_from[node, net.nodes[node].degree] = usable_from
    clock.next_usable = min(clock.next_usable, usable_from)
    fetch_rows(net, node)
    fetch_queue(net, node, 0)
    if not radios.nodes[node].setting_up:
        radios.nodes[node].setting_up, radios.setting_up[clock.setting_up] = 1, node
        clock.setting_up += 1


@inline
def _remove_contact(radios: Radios, net: Net, node: int, other: int) -> None:
    """Lose what `node` is sending to `other`, and let its later contacts move up."""
    me, degree, place = radios.nodes[node], net.nodes[node].degree, 0
    if me.receiver == other:
        cut_off(radios, net, node)
    while place < degree and net.neighbours[node, place] != other:
        place += 1
    for later in range(place + 1, degree):
        radios.usable_from[node, later - 1] = radios.usable_from[node, later]
    me.usable -= place < me.usable
    me.delivery_turn -= place < me.delivery_turn
    me.relay_turn -= place < me.relay_turn


@inline
def _open_contacts(radios: Radios, net: Net) -> None:
    """Let the nodes use the contacts that are set up by now."""
    clock = radios.clock[0]
    count, clock.setting_up, clock.next_usable = clock.setting_up, 0, NEVER
    for node in radios.setting_up[:count]:
        me, degree = radios.nodes[node], net.nodes[node].degree
        while me.usable < degree and radios.usable_from[node, me.usable] <= clock.tick:
            me.usable += 1
            net.nodes[node].may_deliver = 1
            alert(radios, node, MAY_SEND)
        me.setting_up = me.usable < degree
        if me.setting_up:
            clock.next_usable = min(clock.next_usable, radios.usable_from[node, me.usable])
            radios.setting_up[clock.setting_up] = node
            clock.setting_up += 1


@lean
def _run_until(link: Any, net: Net, end_tick: int) -> None:
    """Move messages until the instant `end_tick`. What arrives at that very instant has arrived."""
    radios = link._radios
    clock, (start, ticks) = radios.clock[0], step_ticks(net)
    while clock.tick < end_tick:
        if clock.next_usable <= clock.tick:
            _open_contacts(radios, net)
        if clock.placed_until <= clock.tick:
            since = (clock.tick - start) // PLACED_TICKS * PLACED_TICKS
            until = min(since + PLACED_TICKS, ticks)
            clock.share, clock.placed_until = (since + until) / (2 * ticks), start + until
            relocate(link, net)
        if clock.alerted:
            take_turns(link, net, clock.tick)
        stop = min(end_tick, clock.next_usable, clock.placed_until if clock.transfers else NEVER)
        for number in range(clock.regions if clock.transfers else 0):
            region, now = radios.regions[number], float(clock.tick)
            while region.count:
                if region.stale:
                    pace(radios, number, now)
                if region.next_due > stop:
                    break
                now = region.next_due
                finish(radios, net, as_node(region.next_sender), math.ceil(now))
                take_turns(link, net, math.ceil(now))
        clock.tick = stop
