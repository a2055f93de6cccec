"""The Wi-Fi link's twin. Whenever anything happens, every idle node looks for work and every rate is found anew."""

import math
from collections import defaultdict
from dataclasses import dataclass

from naive_network import Copy, NaiveNetwork, random_bits


@dataclass
class Transfer:
    receiver: int
    message: int
    copy: Copy
    load: float = 0
    due: float = 0


class NaiveWifi(NaiveNetwork):
    def __init__(self, scenario, messages, key, slots):
        super().__init__(scenario, messages, key, slots)
        tables = (*scenario.user_groups, *scenario.uav_fleets)
        self.ranges_m = [table.dtn.range_m for table in tables for _ in range(table.count)]
        self.users, self.air_range_m = scenario.users.count, scenario.dtn.air_range_m
        self.began, self.once_dropped = {}, set()
        self.started, self.turn = defaultdict(int), defaultdict(int)
        self.transfers = []  # tick, sender, receiver and message

    def connect(self, a, b):
        super().connect(a, b)
        self.began[a, b] = self.began[b, a] = self.tick

    def disconnect(self, a, b):
        for node, other in ((a, b), (b, a)):
            for final in (True, False):
                self.turn[node, final] -= self.contacts[node].index(other) < self.turn[node, final]
        super().disconnect(a, b)

    def finish_if_due(self, node):
        """What was due by this tick has arrived before it."""

    def make_room(self, node, message):
        held = set(self.buffers[node])
        super().make_room(node, message)
        self.once_dropped |= {(node, gone) for gone in held - set(self.buffers[node])}

    def range_m(self, a, b):
        in_air = self.air_range_m and max(a, b) >= self.users
        return self.air_range_m if in_air else min(self.ranges_m[a], self.ranges_m[b])

    def cost(self, a, b):
        part = math.dist(self.places[a], self.places[b]) / self.range_m(a, b)
        share = 0.37 if part <= 0.65 else 0.31 if part <= 0.93 else 0.25
        return round(10 * 2**40 / (share * min(self.speed[a], self.speed[b])))

    def use_air(self, places):
        """Go from this tick to the next, with the nodes at `places`."""
        self.places, self.last_tick, now = places, self.tick, self.tick
        while True:
            for node in sorted(self.nodes, key=lambda node: random_bits(self.key, self.tick, node) >> 18):
                if node not in self.sending:
                    self.start(node)
            self.pace(now)
            now, node = min(((sent.due, node) for node, sent in self.sending.items()), default=(math.inf, 0))
            if now > self.last_tick + 1:
                return
            self.tick = math.ceil(now)
            self.transfers.append([self.tick, node, self.sending[node].receiver, self.sending[node].message])
            self.complete(node)

    def pace(self, now):
        for node, sent in self.sending.items():
            load = sum(
                self.cost(other, theirs.receiver)
                for other, theirs in self.sending.items()
                if any(
                    math.dist(self.places[a], self.places[b]) <= 2 * self.range_m(a, b)
                    for a in (node, sent.receiver)
                    for b in (other, theirs.receiver)
                )
            )
            if not sent.load:
                sent.due = now + max(self.size[sent.message] * float(load) / 2**40, 1e-5)
            elif load != sent.load:
                sent.due = now + (sent.due - now) * load / sent.load
            sent.load = load

    def start(self, node):
        setup = self.dtn.wifi.setup_s
        usable = [
            other for other in self.contacts[node] if (self.last_tick - self.began[node, other]) / 10 >= setup
        ]
        for final in (True, False):
            for place in sorted(range(len(usable)), key=lambda place: place < self.turn[node, final]):
                other = usable[place]
                coming = {sent.message for sent in self.sending.values() if sent.receiver == other}
                lacking = [
                    message
                    for message in self.acceptable(node, other, final)
                    if message not in coming and (other, message) not in self.once_dropped
                ]
                message = self.draw(node, lacking) if final else self.offer(node, other, lacking)
                if message is not None:
                    held = self.buffers[node][message]
                    copy = Copy(held.hops + 1, held.copies // 2, (*held.path, node))
                    self.sending[node], self.turn[node, final] = Transfer(other, message, copy), place + 1
                    self.started[node] += 1
                    return

    def draw(self, node, messages, attempt=0):
        bits = random_bits(self.key ^ 2 * self.started[node] + attempt, self.tick, node)
        return messages[(bits & 0xFFFFFFFF) * len(messages) >> 32] if messages else None

    def offer(self, node, other, lacking):
        offered = [message for message in lacking if not self.withholds(node, other, message)]
        if not offered or self.dtn.router in ("epidemic", "spray-and-wait"):
            return self.draw(node, offered)
        if self.first_contact:
            blind = self.draw(node, lacking)
            return blind if blind in offered else self.draw(node, offered, 1)
        key = random_bits(self.key, self.tick, node)
        places = (
            self.maxprop.places(node, other)
            if self.maxprop
            else {m: -self.likelihood(other, m) for m in offered}
        )
        return min(offered, key=lambda m: (places[m], -random_bits(key, m % self.slots, other)))
