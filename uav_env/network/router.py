"""The class that every router extends, and how its hooks become the engine's choices."""

import math

from uav_env.network.hooks import CHOOSE, CONTACT_BEGAN, CONTACT_ENDED, CREATED, DROP, OFFERS, SLOT_BITS
from uav_env.network.interface import Net
from uav_env.parts.part import Part


class Router(Part):
    """A rule for relaying messages. Write `offers`, and any of the other hooks that you need.

    The simulator does the rest: it hands a message to a recipient that is in contact, runs the transfers,
    and expires messages. A recipient of a message for all passes it on only where `offers` agrees.
    All hooks but `setup` are compiled, so they work on numbers and NumPy arrays.
    A hook should read and write only the state of the nodes that it is given, and of their contacts.

    Args:
        **options: values for the settings in `Options`, if your class has any. Hooks can read them from `self.options`.

    Example:
        >>> class OnlyToUavs(uav_env.Router):
        ...     def offers(self, net, node, other, slot):
        ...         return net.is_uav(other) and not net.is_uav(node)
        >>> env = uav_env.parallel_env("tiny", {"dtn.router": OnlyToUavs})
        >>> result = uav_env.run_episode(env, uav_env.policies.make("rwp"))
        >>> int(np.nanmax(result.messages["hops"]))  # from the sender to a UAV, and on to the recipient
        2
    """

    mostly_offers = True  # set it to False if `offers` mostly refuses; a blind first draw is then skipped

    def setup(self, nodes: int, slots: int) -> None:
        """Make the state of a new episode, as arrays on `self`, for `nodes` nodes and `slots` live messages."""

    def contact_began(self, net: Net, a: int, b: int) -> None:
        """Nodes `a` and `b` of the network `net` have come within range. It is called once for the pair."""

    def contact_ended(self, net: Net, a: int, b: int) -> None:
        """Nodes `a` and `b` of the network `net` have gone out of range."""

    def created(self, net: Net, node: int, slot: int) -> None:
        """`node` has created a message in `net`. Its `slot` may have been another's before, so reset that slot's state."""

    def offers(self, net: Net, node: int, other: int, slot: int) -> bool:
        """Whether `node` would relay the message in `slot` to its contact `other`, which lacks it. Ask `net` for facts."""
        return False

    def priority(self, net: Net, node: int, other: int, slot: int) -> float:
        """How urgent it is that `node` sends the message in `slot` to `other`, judged from `net`.

        A node sends its highest offer first. Without this hook, it sends a random one to its oldest idle contact.
        On Wi-Fi it serves its contacts in turn, and chooses in the same way among its offers to each.
        """
        return 0.0

    def handed_over(self, net: Net, sender: int, receiver: int, slot: int) -> None:
        """`sender` has finished sending the message in `slot` to `receiver`, as a relay or a delivery.

        The sender keeps its copy, unless you delete it through `net`.
        """

    def received(self, net: Net, receiver: int, sender: int, slot: int) -> None:
        """`receiver` has got the message in `slot` from `sender`. `net` calls it right after `handed_over`."""

    def worth_keeping(self, net: Net, node: int, slot: int) -> float:
        """What the message in `slot` is worth to `node`. A full buffer in `net` drops its lowest first.

        Of equals, and without this hook, it drops the one that it received longest ago.
        """
        return 0.0

    def _answer(self, net: Net, hook: int, first: int, second: int, third: int) -> int:
        """The one entry that the engine calls. It passes each `hook` on to its method."""
        if (
            hook == CHOOSE
        ):  # `second` is odd to ask for the best, and otherwise tells draws within a tick apart
            return (
                self._best_offer(net, first, third)
                if second & 1
                else self._random_offer(net, first, third, second)
            )
        if hook == OFFERS:
            return 1 if self.offers(net, first, second, third) > 0 else 0
        if hook == DROP:
            return self._least_worth(net, first)
        if hook == CONTACT_BEGAN:
            self.contact_began(net, first, second)
        elif hook == CONTACT_ENDED:
            self.contact_ended(net, first, second)
        elif hook == CREATED:
            self.created(net, first, second)
        else:
            self.handed_over(net, first, second, third)
            self.received(net, second, first, third)
        return 0

    def _random_offer(self, net: Net, node: int, asked: int, attempt: int) -> int:
        """A random offer to the oldest idle contact that has any, as contact and slot in one number; or -1."""
        for place in range(net._count_asked(node, asked)):
            other = net._idle_contact(node, asked, place)
            if other < 0:
                continue
            if self.mostly_offers:  # one draw among all is as fair as one among the offers, if it hits
                slot = net._draw_lacking(node, other, attempt)
                if slot < 0:
                    continue
                if self.offers(net, node, other, slot) > 0:
                    return other << SLOT_BITS | slot
            count = 0
            for k in range(net._list_lacking(node, other)):
                slot = net.candidates[count] = net.candidates[k]
                count += self.offers(net, node, other, slot) > 0
            if count:
                return (
                    other << SLOT_BITS
                    | net.candidates[net._draw(node, count, attempt + int(self.mostly_offers))]
                )
        return -1

    def _best_offer(self, net: Net, node: int, asked: int) -> int:
        """The offer of the highest priority among all idle contacts, in the same form."""
        best, best_lot, choice = -math.inf, -1, -1
        for place in range(net._count_asked(node, asked)):
            other = net._idle_contact(node, asked, place)
            for k in range(net._list_lacking(node, other) if other >= 0 else 0):
                slot = net.candidates[k]
                if self.offers(net, node, other, slot) > 0:
                    value = _number(self.priority(net, node, other, slot))
                    if value >= best:
                        lot = net._lot(node, slot, other)  # breaks ties
                        if value > best or lot > best_lot:
                            best, best_lot, choice = value, lot, other << SLOT_BITS | slot
        return choice

    def _least_worth(self, net: Net, node: int) -> int:
        """It spares a message that is being sent, if another can go."""
        least, choice, spared = math.inf, -1, -1
        for slot in net.held(node):
            if net.is_sending(node, slot):
                spared = slot
                continue
            worth = _number(self.worth_keeping(net, node, slot))
            if worth < least or choice < 0:
                least, choice = worth, slot
        return choice if choice >= 0 else spared


def _number(value: float) -> float:
    """A hook's answer as a float. NaN cannot be ranked, so it raises."""
    if math.isnan(value):
        raise ValueError
    return float(value)
