"""The messages that a page can follow: the route of each, and who carries as many of them as there is room for."""

from typing import Any

import numpy as np

from uav_env.compiled.arrays import Ints
from uav_env.config.scenario import TICKS_PER_S
from uav_env.errors import InputError
from uav_env.traffic.messages import traffic_of
from uav_env.viewer.journey import all_travels
from uav_env.viewer.recording import Recording
from uav_env.viewer.travels import Travels, recipients_of, trace_back
from uav_env.viewer.web.packing import Numbers

MOST_MESSAGES, MOST_HOPS = 20_000, 500_000
MOST_FLIPS = 900_000  # copies gained or lost, at about a byte each


def journeys(
    recording: Recording, start_s: float, end_s: float, wanted: int | None
) -> tuple[dict[str, Any], list[str]]:
    """Those that are alive between the two times, and notes of what is left out. `wanted` is always whole."""
    scenario, messages, notes = recording.scenario, recording.messages, []
    traffic = traffic_of(scenario, messages)
    expiries = traffic.expiries()
    alive = (messages["created"] <= end_s * TICKS_PER_S) & (expiries > start_s * TICKS_PER_S)
    # The order in which they get room is the same for two recordings of one seed, and is spread over the episode.
    order = np.random.default_rng(0).permutation(np.flatnonzero(alive)).tolist()
    if wanted is not None and wanted < len(messages):
        order = [wanted, *(index for index in order if index != wanted)]
    try:
        travels = all_travels(recording)
    except InputError as error:
        return _table(recording, {}, {}), [f"This page cannot follow messages: {error}."]
    routes, carriers, hops, flips = {}, {}, 0, 0
    own_routes, own_flips = _Routes(travels), _Flips(travels, scenario.ticks_per_step)
    for index in order[:MOST_MESSAGES]:
        transfers = own_routes.of(index)
        route, arrivals = trace_back(transfers, messages[index], recipients_of(traffic, messages[index]))
        routes[index] = transfers[route, :3], transfers[arrivals][:, [0, 2]]
        if flips < MOST_FLIPS:
            carriers[index] = own_flips.of(index, messages["created"][index], expiries[index])
            flips += len(carriers[index])
        if (hops := hops + len(route) + len(arrivals)) > MOST_HOPS:
            break
    if len(routes) < len(order):
        notes.append(
            f"To keep the page small, it can follow {len(routes):,} of the {len(order):,} messages. "
            "For others, use uav-env view with --follow, or with --start-s and --end-s."
        )
    return _table(recording, routes, carriers), notes


def _table(
    recording: Recording, routes: dict[int, tuple[Ints, Ints]], carriers: dict[int, Ints]
) -> dict[str, Any]:
    """Columns, with an entry for each message. Times are in ticks, and lists stand end to end, with their lengths."""
    indices = np.array(sorted(routes), int)
    messages, none = recording.messages[indices], np.zeros(0, int)

    def joined(lists: list[Ints], differences: int) -> dict[str, Any]:
        values = Numbers(np.concatenate([none, *map(np.ravel, lists)]), differences=differences)
        return {"lengths": Numbers([one.size for one in lists], differences=0), "values": values}

    kinds = [
        {
            "name": kind.name,
            "deliver": kind.deliver,
            "ttl_s": kind.ttl_s,
            "groups": [
                k for k, group in enumerate(recording.scenario.user_groups) if group.name in kind.targets
            ],
        }
        for kind in recording.scenario.traffic_kinds
    ]
    return {
        "kinds": kinds,
        "ticks_per_s": TICKS_PER_S,
        "number": indices + 1,
        "name": [recording.message_names[index] for index in indices],
        **{
            name: messages[name]
            for name in ("created", "source", "destination", "kind", "bytes", "recipients")
        },
        "hops": joined([routes[index][0] for index in indices], 0),
        "arrivals": joined([routes[index][1] for index in indices], 0),
        "flips": joined([carriers.get(index, none) for index in indices], 1),
        "has_flips": np.isin(indices, list(carriers)),
    }


class _Routes:
    """The stored transfers, sorted so that each message's are found at once."""

    def __init__(self, travels: Travels) -> None:
        self._rows = travels.routes[np.argsort(travels.routes[:, 3], kind="stable")]
        self._messages = self._rows[:, 3].astype(np.int64)

    def of(self, index: int) -> Ints:
        return self._rows[slice(*np.searchsorted(self._messages, (index, index + 1)))]


class _Flips:
    """The copies gained and lost, sorted by slot. Messages take turns in a slot."""

    def __init__(self, travels: Travels, ticks_per_step: int) -> None:
        (self._nodes, self._slots), self._ticks = travels.shape.tolist(), ticks_per_step
        counts, sums = travels.flip_counts, np.r_[0, travels.flips.cumsum(dtype=np.int64)]
        slot, node = np.divmod(sums[1:] - sums[counts.cumsum() - counts].repeat(counts), self._nodes)
        order = np.argsort(slot, kind="stable")
        self._slot, self._keys = (
            slot[order],
            (np.arange(len(counts)).repeat(counts) * self._nodes + node)[order],
        )

    def of(self, index: int, created: int, expiry: int) -> Ints:
        """Step times nodes plus node, in rising order, from the first step that ends with the message alive."""
        slot = index % self._slots
        keys = self._keys[slice(*np.searchsorted(self._slot, (slot, slot + 1)))]
        first, end = (-(-int(tick) // self._ticks) * self._nodes for tick in (created, expiry))
        begun, ended = np.searchsorted(keys, (first + self._nodes, end))
        holders = np.flatnonzero(np.bincount(keys[:begun] % self._nodes) % 2)
        return np.r_[first + holders, keys[begun:ended]]
