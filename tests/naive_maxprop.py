"""MaxProp's twin: whole tables, copied at each meeting, and nothing cached but the tables themselves."""

import math
from collections import defaultdict

REMEMBERED_MEETINGS = 40


def table_after(meetings):
    table = dict.fromkeys(meetings, 0.0)
    for number, met in list(enumerate(meetings))[-REMEMBERED_MEETINGS:]:
        table[met] += 1
        if number:
            table = {other: chance / 2 for other, chance in table.items()}
    return table


class NaiveMaxProp:
    def __init__(self, network):
        self.network = network
        self.meetings = defaultdict(list)
        self.tables = defaultdict(dict)  # node: owner: (version, table)
        self.delivered = defaultdict(set)
        self.sent = set()  # (sender, receiver, message)
        self.moved = defaultdict(int)
        self.contact_bytes = defaultdict(list)

    def connect(self, a, b):
        known = self.delivered[a] | self.delivered[b]
        for node, met in ((a, b), (b, a)):
            self.delivered[node] = set(known)
            sending = self.network.sending.get(node)
            for message in known - {sending and sending.message}:
                self.network.buffers[node].pop(message, None)
            self.meetings[node].append(met)
            self.tables[node][node] = len(self.meetings[node]), table_after(self.meetings[node])
        for node, met in ((a, b), (b, a)):
            for owner, (version, table) in self.tables[met].items():
                if version > self.tables[node].get(owner, (0,))[0]:
                    self.tables[node][owner] = version, table

    def disconnect(self, a, b):
        moved = self.moved.pop(frozenset((a, b)), 0)
        for node in (a, b):
            self.contact_bytes[node].append(moved)

    def transferred(self, sender, receiver, message):
        self.sent.add((sender, receiver, message))
        self.moved[frozenset((sender, receiver))] += self.network.size[message]
        if receiver in self.network.recipients[message] and not self.network.for_all[message]:
            self.delivered[sender].add(message)
            self.delivered[receiver].add(message)
            self.network.buffers[sender].pop(message, None)

    def threshold(self, node):
        moved = [size for size in self.contact_bytes[node][-10:] if size]
        mean = sum(moved) // len(moved) if moved else 0
        unfilled, threshold = min(mean, self.network.room[node] - mean), 0
        for message, copy in sorted(self.network.buffers[node].items(), key=lambda held: held[1].hops):
            if unfilled > 0:
                unfilled, threshold = unfilled - self.network.size[message], copy.hops + 1
        return threshold

    def costs(self, node, start):
        costs, reached = {}, {start: 0.0}
        while reached:
            owner = min(reached, key=reached.get)
            costs[owner] = reached.pop(owner)
            for other, chance in self.tables[node].get(owner, (0, {}))[1].items():
                if other not in costs:
                    reached[other] = min(reached.get(other, math.inf), costs[owner] + 1 - chance)
        return costs

    def places(self, node, start):
        """For each message that the node holds, a key that is lowest for the first in its order."""
        threshold, costs = self.threshold(node), self.costs(node, start)
        return {
            message: (
                -1
                if copy.hops < threshold
                else min(costs.get(one, math.inf) for one in self.network.recipients[message]),
                copy.hops,
            )
            for message, copy in self.network.buffers[node].items()
        }
