"""The `oldest-first` policy."""

from dataclasses import dataclass, replace

import numpy as np
from uav_env.policies.calls import can_be_called, has_arrived
from uav_env.policies.charging import Reserve
from uav_env.policies.navigation import Scripted, steered

from uav_env import Scenario, View
from uav_env.compiled.arrays import Bools, Floats, Ints

_DISPATCH_S, _IDLE_DISPATCH_S = 60.0, 20.0
_PATIENCE_S = 180.0  # at a user; a router may refuse the message, and an unseen user may have left


@dataclass
class _Errand:
    """A message that one UAV is to fetch and deliver."""

    message: int
    holder: int  # the UAV's own node if it had a copy at the start
    recipient: int


class OldestFirst(Scripted):
    """Fetch the message that has waited longest, and fly it to its destination.

    It only ferries. Each message goes to the free UAV that can deliver it soonest. It has no options.

    Example:
        >>> import uav_env
        >>> uav_env.run_episode(uav_env.parallel_env("tiny"), uav_env.policies.make("oldest-first")).p_deliver > 0.5
        True
    """

    def reset(self, scenario: Scenario, seed: int) -> None:
        super().reset(scenario, seed)
        uavs = scenario.uavs.count
        self._reserve, self._steered = Reserve(scenario), steered(self.table)
        self._errands: dict[int, _Errand] = {}
        self._given_up: set[int] = set()
        self._bound_for, self._waited_s = np.full(uavs, -1), np.zeros(uavs)
        self._idle_xy = np.full((uavs, 2), np.nan)
        self._dispatch_s, self._searches = 0.0, self.table.sensing_range_m.any()

    def act(self, observations: Floats, view: View) -> Floats:
        """Hand out errands when that is due, and fly each UAV to the user whom it is bound for."""
        if view.time_s >= self._dispatch_s:
            self._dispatch(view)
            self._dispatch_s = view.time_s + (_DISPATCH_S if self._errands else _IDLE_DISPATCH_S)
        users, busy = len(view.users_xy), self._bound_for >= 0
        targets_xy = np.where(busy[:, None], view.users_xy[self._bound_for], self._idle_xy)
        targets_xy = np.where(np.isnan(targets_xy), view.uavs_xy, targets_xy)
        link_m = np.minimum(self.table.meeting_m[self._bound_for], self.table.meeting_m[users:])
        self._waited_s += self.scenario.decision_s * has_arrived(view, targets_xy, link_m, self.reach_m)
        return self.toward(view.uavs_xy, self._reserve.redirect(view, targets_xy), view)

    def _dispatch(self, view: View) -> None:
        """Close the errands that are over, give idle UAVs new ones, and note whom each is bound for."""
        view = _under_way(view)
        names, users = view._live["rank"], len(view.users_xy)  # a rank names a message for life
        holds, awaits = view.holds, view.awaits[:users]
        on_duty = view.airborne & self._steered & ~self._reserve.homing
        self._close_errands(view, names, holds, awaits, on_duty)
        on_duty[list(self._errands)] = False
        if on_duty.any():
            self._open_errands(view, names, holds, awaits, view.message_expires_s, on_duty)
        bound_for = np.full_like(self._bound_for, -1)
        for uav, errand in self._errands.items():
            carries = holds[users + uav, names == errand.message].any()
            bound_for[uav] = errand.recipient if carries else errand.holder
        self._waited_s[bound_for != self._bound_for] = 0
        self._bound_for = bound_for
        if self._searches:  # UAVs without an errand look for users at random places
            there = ~(np.hypot(*(self._idle_xy - view.uavs_xy).T) > self.table.sensing_range_m)
            anew = there | ~view.toward(self._idle_xy).any(axis=1)
            self._idle_xy[anew] = self.scenario.area_m * self.rng.random((int(anew.sum()), 2))

    def _close_errands(self, view: View, names: Ints, holds: Bools, awaits: Bools, on_duty: Bools) -> None:
        """End those that are done or have failed. A message that a full buffer dropped is handed out again."""
        users, column_of = len(view.users_xy), {name: column for column, name in enumerate(names.tolist())}
        for uav, errand in list(self._errands.items()):
            column = column_of.get(errand.message)
            if self._waited_s[uav] > _PATIENCE_S:
                self._given_up.add(errand.message)
            elif (
                on_duty[uav]
                and column is not None
                and awaits[errand.recipient, column]
                and (holds[users + uav, column] or holds[errand.holder, column])
            ):
                continue
            del self._errands[uav]
            self._waited_s[uav] = 0

    def _open_errands(
        self, view: View, names: Ints, holds: Bools, awaits: Bools, expires_s: Floats, free: Bools
    ) -> None:
        """Oldest first, give each message to the free UAV that can deliver it soonest, if that is before it expires."""
        from scipy.spatial.distance import cdist

        users, xy = len(view.users_xy), view.users_xy
        within_reach = can_be_called(view, int(free.argmax()), xy)
        taken = self._given_up | {errand.message for errand in self._errands.values()}
        can_fetch = holds[:users][within_reach].any(axis=0) | holds[users:][free].any(axis=0)
        for column in np.flatnonzero(can_fetch & awaits[within_reach].any(axis=0)):
            uavs = np.flatnonzero(free)
            if not len(uavs):
                return
            if names[column] in taken:
                continue
            holders = np.flatnonzero(holds[:users, column] & within_reach)
            recipients = np.flatnonzero(awaits[:, column] & within_reach)
            # The last way is to fly straight there, which only a UAV with a copy can.
            straight_m = cdist(view.uavs_xy[uavs], xy[recipients]).min(axis=1)
            ways_m = np.column_stack(
                [
                    cdist(view.uavs_xy[uavs], xy[holders]) + cdist(xy[holders], xy[recipients]).min(axis=1),
                    np.where(holds[users + uavs, column], 0.999 * straight_m, np.inf),
                ]
            )
            ways_s = ways_m / self.table.speed_m_s[uavs, None]
            row, way = np.unravel_index(ways_s.argmin(), ways_s.shape)
            uav = int(uavs[row])
            if view.time_s + ways_s[row, way] < expires_s[column]:
                holder, from_xy = users + uav, view.uavs_xy[uav]
                if way < len(holders):
                    holder, from_xy = int(holders[way]), xy[holders[way]]
                recipient = int(recipients[np.hypot(*(xy[recipients] - from_xy).T).argmin()])
                self._errands[uav], free[uav] = _Errand(int(names[column]), holder, recipient), False


def _under_way(view: View) -> View:
    """With only the undelivered messages that somebody still holds, which are few and quick to unpack."""
    holds, _, live, slots = view._packed()
    kept = ~view.message_delivered & (np.bitwise_or.reduce(holds)[slots >> 6] >> (slots & 63) & 1 == 1)
    return replace(view, _live=live.compress(kept), _slots=slots[kept])
