"""Which node a host of a message file is."""

import re
from collections import defaultdict
from collections.abc import Sequence

from uav_env.errors import InputError

BY_NUMBER = "# hosts are node numbers"
_ADDRESS = re.compile(r"(?![-+]\d)(\D*)(\d{1,18})")  # the ONE's: any prefix without digits, and a number
_LAST_NUMBER = re.compile(r"(?<!\d)\d{1,18}$")
_WAY_ON = f"use the trace's names, or begin the file with the line `{BY_NUMBER}` to count from 0"


def are_node_numbers(names: Sequence[str]) -> bool:
    """Whether the names are 0, 1, 2, ..., and so say nothing that the order does not."""
    return all(name == str(node) for node, name in enumerate(names))


class Hosts:
    """Finds the nodes of one file's hosts: by name, and by number where that can mean only one node.

    Among several groups or fleets, a node that has no name is given as "".
    """

    def __init__(
        self, users: int, uavs: int, user_names: Sequence[str] = (), uav_names: Sequence[str] = ()
    ) -> None:
        self._users, self._nodes = users, users + uavs
        self._user_names = [name or str(node) for node, name in enumerate(user_names or [""] * users)]
        self._nameless = {node for node, name in enumerate(user_names) if not name}
        self._named: dict[str, list[int]] = defaultdict(list)
        self._numbered: dict[int, list[int]] = defaultdict(list)  # users, by the number that ends their name
        for node, name in enumerate(self._user_names):
            self._named[name].append(node)
            if number := _LAST_NUMBER.search(name):
                self._numbered[int(number[0])].append(node)
        self._uavs_follow = set(self._numbered) == set(range(users))  # by the names as by the order
        for node, name in enumerate(() if are_node_numbers(uav_names) else uav_names, users):
            if name and not (
                name.isdecimal() and name in self._named
            ):  # two files may well both count from 1
                self._named[name].append(node)
        self._by_name: str | None = None  # a host that was found among names with numbers
        self._by_order: str | None = None  # one that could only be counted

    def by_number(self) -> "Hosts":
        """The same nodes without their names."""
        return Hosts(self._users, self._nodes - self._users)

    @property
    def warnings(self) -> tuple[str, ...]:
        """A warning, if hosts were taken by their order because the trace has no such names."""
        if self._by_order is None:
            return ()
        return (f"hosts such as {self._by_order} are no names of the trace, so they count its nodes from 0",)

    def node(self, host: str) -> int:
        """The number of the node that `host` means. A file that mixes names and bare places in the order is refused."""
        node = self._named_node(host) if host in self._named else self._numbered_node(host)
        if self._by_name and self._by_order:
            raise InputError(
                f"host {self._by_name} is a name of the trace, but {self._by_order} is not; {_WAY_ON}"
            )
        return node

    def _named_node(self, host: str) -> int:
        """The node of this very name, unless the name could also be another node's number."""
        node, *others = self._named[host]
        if self._uavs_follow and re.fullmatch(r"\d{1,18}", host) and self._users <= int(host) < self._nodes:
            others += {int(host)} - {node}
        if others:
            raise self._ambiguous(host, node, others[0])
        if _LAST_NUMBER.search(host) and node < self._users and node not in self._nameless:
            self._by_name = host
        return node

    def _numbered_node(self, host: str) -> int:
        """The node for a host such as p12 or uav100, by the number at its end."""
        address = _ADDRESS.fullmatch(host)
        if not address:
            raise self._unknown(host)
        prefix, number = address[1], int(address[2])
        if prefix.lower().startswith("uav"):
            if not self._users <= number < self._nodes:
                uavs = f"uav{self._users} to uav{self._nodes - 1}" if self._nodes > self._users else "none"
                raise InputError(f"host {host} is no UAV; they are numbered after the users: {uavs}")
            return number
        if alike := self._numbered.get(number):
            readings = list(dict.fromkeys(alike + [number] * (number < self._nodes)))
            if len(readings) > 1:
                raise self._ambiguous(host, *readings[:2])
            if alike != [number] and prefix and not self._user_names[alike[0]].isdecimal():
                raise self._unknown(host)  # ped7 is not car7
            if alike[0] not in self._nameless:
                self._by_name = host
            return alike[0]
        if number >= self._nodes:
            raise self._unknown(host)
        if not self._uavs_follow:
            self._by_order = host
        return number

    def _ambiguous(self, host: str, *nodes: int) -> InputError:
        """The error for a host that fits two nodes."""
        first, second = (
            f"the user {self._user_names[node]} (node {node})"
            if node < self._users
            else f"a UAV (node {node})"
            for node in nodes
        )
        return InputError(f"host {host} is ambiguous: it may be {first} or {second}; {_WAY_ON}")

    def _unknown(self, host: str) -> InputError:
        """The error for a host that fits no node. It lists some that exist."""
        if are_node_numbers(self._user_names):
            known = f"the nodes are 0 to {self._nodes - 1}"
        else:
            known = "the users are " + ", ".join(self._user_names[:5]) + ", ..." * (self._users > 5)
        return InputError(f"node {host[:60]} does not exist; {known}")
