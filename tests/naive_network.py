"""The network's twin: every node acts on every tick. It draws the same random numbers as the engine."""

from collections import defaultdict
from dataclasses import dataclass

from naive_maxprop import NaiveMaxProp

MASK = 2**64 - 1


def random_bits(key, tick, node):
    bits = (key + (tick << 18 | node) * 0x9E3779B97F4A7C15) & MASK
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 & MASK
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB & MASK
    return (bits ^ bits >> 31) >> 1


@dataclass
class Copy:
    hops: int
    copies: int
    path: tuple = ()  # the nodes that it has left


@dataclass
class Transfer:
    receiver: int
    message: int
    copy: Copy
    done: int


class NaiveNetwork:
    def __init__(self, scenario, messages, key, slots):
        self.dtn, self.messages, self.key, self.slots = scenario.dtn, messages, key, slots
        tables = [
            table for table in (*scenario.user_groups, *scenario.uav_fleets) for _ in range(table.count)
        ]
        self.room = [table.dtn.buffer_bytes for table in tables]
        self.speed = [int(table.dtn.bytes_per_s) for table in tables]
        self.nodes = range(len(self.room))
        self.buffers = [{} for _ in self.nodes]  # message: copy, in order of arrival
        self.contacts = [[] for _ in self.nodes]  # oldest first
        self.sending, self.cut_off = {}, set()
        several = len(scenario.user_groups) + len(scenario.uav_fleets) > 2
        self.stays_busy = {"auto": several, "busy": True, "free": False}[self.dtn.cut_off_sender]
        self.chance = [defaultdict(float) for _ in self.nodes]
        self.maxprop = NaiveMaxProp(self) if self.dtn.router == "maxprop" else None
        self.first_contact = self.dtn.router.endswith(":FirstContact")
        self.arrivals = defaultdict(dict)  # message: recipient: (tick, hops)
        self.relayed = self.dropped = self.broken = 0
        self.size, self.recipients, self.for_all = messages["bytes"].tolist(), [], []
        self.created_at, self.expiring_at = defaultdict(list), defaultdict(list)
        for message, about in enumerate(messages):
            kind = scenario.traffic_kinds[about["kind"]]
            members = {node for node in range(scenario.users.count) if tables[node].name in kind.targets}
            self.recipients.append(
                {about["destination"]} if kind.deliver == "one" else members - {about["source"]}
            )
            self.for_all.append(kind.deliver == "all")
            self.created_at[about["created"]].append(message)
            self.expiring_at[about["created"] + round(10 * kind.ttl_s)].append(message)

    def awaits(self, node, message):
        return node in self.recipients[message] and node not in self.arrivals.get(message, ())

    def likelihood(self, node, message):
        return max(self.chance[node][recipient] for recipient in self.recipients[message])

    def run_tick(self, tick, changes):
        self.tick = tick
        for table in self.chance:
            for other in table:
                table[other] *= self.dtn.prophet.ageing ** (0.1 / self.dtn.prophet.time_unit_s)
        for message in self.expiring_at[tick]:
            self.sending = {node: sent for node, sent in self.sending.items() if sent.message != message}
            self.dropped += sum(buffer.pop(message, None) is not None for buffer in self.buffers)
        for up, a, b in changes:
            self.connect(a, b) if up else self.disconnect(a, b)
            self.flood()
        for message in self.created_at[tick]:
            self.keep(int(self.messages["source"][message]), message, Copy(0, self.dtn.spray_copies))
            self.flood()
        if self.dtn.link == "one":
            for node in sorted(self.nodes, key=lambda node: random_bits(self.key, tick, node) >> 35):
                self.act(node)

    def connect(self, a, b):
        if self.maxprop:
            self.maxprop.connect(a, b)
        for node, met in ((a, b), (b, a)):
            self.contacts[node].append(met)
            mine = self.chance[node]
            mine[met] += (1 - mine[met]) * self.dtn.prophet.initial
            for other, theirs in self.chance[met].items():
                if other != node:
                    mine[other] += (1 - mine[other]) * mine[met] * theirs * self.dtn.prophet.transitivity

    def disconnect(self, a, b):
        for node, other in ((a, b), (b, a)):
            self.contacts[node].remove(other)
            if node in self.sending and self.sending[node].receiver == other:
                if self.stays_busy:
                    self.cut_off.add(node)
                self.finish_if_due(node)
                self.broken += self.sending.pop(node, None) is not None
        if self.maxprop:
            self.maxprop.disconnect(a, b)

    def make_room(self, node, message):
        buffer = self.buffers[node]
        while (
            self.dtn.link != "ideal"
            and sum(self.size[held] for held in buffer) + self.size[message] > self.room[node]
        ):
            spared = self.sending[node].message if node in self.sending else None
            order = list(buffer)
            if self.maxprop:
                order.sort(key=self.maxprop.places(node, node).get, reverse=True)
            del buffer[next((held for held in order if held != spared), spared)]
            self.dropped += 1

    def keep(self, node, message, copy):
        self.make_room(node, message)
        self.buffers[node][message] = copy

    def arrive(self, node, message, copy):
        self.relayed += 1
        if self.awaits(node, message):
            self.arrivals[message][node] = (self.tick, copy.hops)
        if node not in self.recipients[message] or self.for_all[message]:
            self.keep(node, message, copy)

    def finish_if_due(self, node):
        if node in self.sending and self.sending[node].done <= self.tick:
            self.complete(node)

    def complete(self, node):
        sent = self.sending.pop(node)
        if sent.message in self.buffers[node]:
            self.buffers[node][sent.message].copies -= sent.copy.copies
        self.arrive(sent.receiver, sent.message, sent.copy)
        if self.maxprop:
            self.maxprop.transferred(node, sent.receiver, sent.message)
        if self.first_contact:
            self.buffers[node].pop(sent.message, None)

    def is_idle(self, node):
        if node in self.cut_off:
            return False
        return node not in self.sending and all(sent.receiver != node for sent in self.sending.values())

    def acceptable(self, sender, receiver, final):
        """What the receiver would take, as their destination or as a relay, in the engine's order of slots."""
        return [
            message
            for message in sorted(self.buffers[sender], key=lambda message: message % self.slots)
            if message not in self.buffers[receiver]
            and self.awaits(receiver, message) == final
            and (final or self.for_all[message] or receiver not in self.recipients[message])
            and (self.size[message] <= self.room[receiver] or self.dtn.link == "ideal")
            and not (
                final and sender in self.recipients[message] and self.withholds(sender, receiver, message)
            )
        ]

    def withholds(self, node, other, message):
        """Whether the router would not relay this copy to `other`."""
        copy = self.buffers[node][message]
        if self.dtn.link == "ideal" or self.dtn.router == "epidemic":
            return False
        if self.maxprop or self.first_contact:
            return other in copy.path or (self.maxprop and (node, other, message) in self.maxprop.sent)
        if self.dtn.router == "prophet":
            return self.likelihood(other, message) <= self.likelihood(node, message)
        return self.dtn.router == "direct" or copy.copies <= 1

    def act(self, node):
        self.cut_off.discard(node)
        self.finish_if_due(node)
        if not self.is_idle(node):
            return
        idle = [other for other in self.contacts[node] if self.is_idle(other)]
        choices = [
            [(node, other, message) for other in idle for message in self.acceptable(node, other, True)]
        ]
        choices += [
            [(other, node, message) for message in self.acceptable(other, node, True)] for other in idle
        ]
        for options in choices + self.offers(node, idle):
            if options:
                pick = (random_bits(self.key, self.tick, node) & 0xFFFFFFFF) * len(options) >> 32
                sender, receiver, message = options[pick]
                self.make_room(receiver, message)
                held = self.buffers[sender][message]
                done = self.tick + max(
                    1, -(-10 * self.size[message] // min(self.speed[sender], self.speed[receiver]))
                )
                self.sending[sender] = Transfer(
                    receiver, message, Copy(held.hops + 1, held.copies // 2, (*held.path, sender)), done
                )
                return

    def offers(self, node, idle):
        """Lists of equally good transfers, the best list first."""
        lacking = [
            [(node, other, message) for message in self.acceptable(node, other, False)] for other in idle
        ]
        if self.maxprop or self.first_contact:
            unvisited = [
                [offer for offer in offers if offer[1] not in self.buffers[node][offer[2]].path]
                for offers in lacking
            ]
            return self.maxprop_offers(unvisited) if self.maxprop else self.drawn_offers(lacking, unvisited)
        if self.dtn.router == "spray-and-wait":
            return [
                [offer for offer in offers if self.buffers[node][offer[2]].copies > 1] for offers in lacking
            ]
        if self.dtn.router == "prophet":
            key = random_bits(self.key, self.tick, node)
            ranked = [
                (theirs, random_bits(key, message % self.slots, other), (node, other, message))
                for offers in lacking
                for _, other, message in offers
                if (theirs := self.likelihood(other, message)) > self.likelihood(node, message)
            ]
            return [[max(ranked)[2]]] if ranked else []
        return lacking if self.dtn.router == "epidemic" else []

    def drawn_offers(self, lacking, offered):
        """A draw among all that a contact lacks stands if it is on offer. Otherwise a second is made among those."""
        for everything, offers in zip(lacking, offered):
            for attempt, options in enumerate((everything, offers) if offers else ()):
                bits = random_bits(self.key ^ attempt, self.tick, options[0][0])
                drawn = options[(bits & 0xFFFFFFFF) * len(options) >> 32]
                if drawn in offers:
                    return [[drawn]]
        return []

    def maxprop_offers(self, unvisited):
        ranked = []
        for offers in unvisited:
            fresh = [offer for offer in offers if offer not in self.maxprop.sent]
            places = self.maxprop.places(*fresh[0][:2]) if fresh else {}
            for node, other, message in fresh:
                lot = random_bits(random_bits(self.key, self.tick, node), message % self.slots, other)
                ranked.append((places[message], -lot, (node, other, message)))
        return [[min(ranked)[2]]] if ranked else []

    def flood(self):
        while self.dtn.link == "ideal":
            wave = {}
            for node in self.nodes:
                for other in self.contacts[node]:
                    for message in self.acceptable(node, other, True) + self.acceptable(node, other, False):
                        wave[other, message] = Copy(self.buffers[node][message].hops + 1, 0)
            if not wave:
                return
            for (node, message), copy in wave.items():
                self.arrive(node, message, copy)
