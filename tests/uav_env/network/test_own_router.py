"""Routers as users write them, mistakes included."""

import copy
import pickle

import numba
import numpy as np
import pytest
from helpers import ROOT, episode

import uav_env

FIRST_CONTACT = f"{ROOT}/examples/first_contact.py:FirstContact"
SHORT = {"duration_s": 600}


def outcome(router, **settings):
    flown = episode(uav_env.parallel_env("tiny", {"dtn.router": router, **SHORT, **settings}), "rwp")
    flown.finish()
    net = flown.simulator.world.network
    return net.totals["relayed"].item(), net.messages["delivered"].tolist()


def halved(number):
    return number // 2


class FewHops(uav_env.Router):
    SCALE = 2
    EXTRA = (0, 1)

    class Options(uav_env.Settings):
        hops: int = uav_env.setting(1000, "the most hops", ge=0)

    def setup(self, nodes, slots):
        self.noise = np.random.default_rng(1).random(nodes)

    def limit(self):
        return halved(self.SCALE * self.options.hops) + self.EXTRA[0]

    def offers(self, net, node, other, slot):
        return net.hop_count(node, slot) < self.limit() and len(net.recipients(slot)) > 0


def test_options_helpers_and_constants_reach_the_hooks():
    assert outcome(FewHops) == outcome("epidemic") != outcome("direct")
    assert outcome(FewHops(hops=0)) == outcome(FewHops, **{"dtn.few_hops.hops": 0}) == outcome("direct")


@pytest.mark.parametrize("router", [FewHops(hops=1), FIRST_CONTACT])
def test_plain_python_gives_the_same_episode(router, monkeypatch):
    compiled = outcome(router)
    monkeypatch.setattr(numba.config, "DISABLE_JIT", True)
    assert outcome(router) == compiled
    assert compiled[0]


@pytest.mark.parametrize("router", [FewHops(hops=1), FIRST_CONTACT])
def test_copies_go_on_alike(router):
    env = uav_env.parallel_env("tiny", {"dtn.router": router, **SHORT})
    env.reset(seed=0)
    actions = dict.fromkeys(env.agents, np.array([0.3, 0.1]))
    for _ in range(30):
        env.step(actions)
    envs = [copy.deepcopy(env), pickle.loads(pickle.dumps(env)), env]
    for one in envs:
        while one.agents:
            one.step(actions)
    assert len({one._simulator.world.network.messages.tobytes() for one in envs}) == 1


def test_threads_change_nothing():
    seen = []
    for threads in (1, 2):
        batch = uav_env.SwarmBatch(3, "tiny", {"dtn.router": FIRST_CONTACT, **SHORT}, threads=threads)
        batch.reset(seed=0)
        seen.append([batch.step(np.full((3, batch.scenario.uavs.count, 2), 0.2))[0] for _ in range(70)])
    assert np.array_equal(*seen)


def test_an_edit_to_a_sibling_module_is_noticed(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import uav_env, my_rule\nclass Mine(uav_env.Router):\n"
        "    def offers(self, net, node, other, slot):\n        return my_rule.allows(node)\n"
    )
    for rule, twin in ((">=", "epidemic"), ("<", "direct")):
        (tmp_path / "my_rule.py").write_text(f"def allows(node):\n    return node {rule} 0\n")
        assert outcome(f"{tmp_path}/mine.py:Mine") == outcome(twin)


OFFERS = "def offers(self, net, node, other, slot): "
MISTAKES = [
    (OFFERS + "return net.hops_count(node, slot) < 2", "net has no method hops_count"),
    (OFFERS + "return nod < 2", "nod is not defined"),
    (OFFERS + "return node in self.table", "named table.*dicts"),
    (OFFERS + "return super().offers(net, node, other, slot)", "cannot call super"),
    (OFFERS + "self.count += 1; return True", "cannot assign to self.count"),
    (OFFERS + "self.count = node; return True", "cannot assign to self.count"),
    (OFFERS + "return self.pair[node + 2] > 0", "IndexError"),
    (OFFERS + "raise ValueError('mine')", "always raises"),
    (
        f"def created(self, net, node, slot): raise ValueError('mine')\n    {OFFERS}return True",
        "ValueError: mine",
    ),
    (OFFERS + "return self.options.mode == 'a'", "named mode.*text"),
    (OFFERS + "import math; return math.pi > node", "move the import"),
    (OFFERS + "breakpoint(); return True", "NUMBA_DISABLE_JIT=1"),
    (OFFERS + "return 'yes'", "returned text"),
    (OFFERS + "pass", "offers returned None"),
    (OFFERS + "return self.pair > 0", "offers returned an array"),
    (OFFERS + "return net.has(node)", "wrong arguments"),
    (OFFERS + "return rand() > 0.5", "net.chance"),
    (OFFERS + "return random.random() > 0.5", "net.chance"),
    (f"def setup(self, nodes, slots): np.random.default_rng()\n    {OFFERS}return True", "net.chance"),
    (f"def priority(self, net, node, other, slot): return np.nan\n    {OFFERS}return True", "returned nan"),
    (f"def recieved(self, net, a, b, slot): pass\n    {OFFERS}return True", "the hooks are"),
    ("def offer(self, net, node, other, slot): return True", "name it offers"),
    ("def offers(self, node, other): return True", r"write `def offers\(self, net, node, other, slot\)"),
]


@pytest.mark.parametrize(("code", "words"), MISTAKES)
def test_a_mistake_gets_one_line(code, words, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import random, uav_env, numpy as np; from numpy.random import rand\nclass Mine(uav_env.Router):\n"
        f"    table, count, pair = {{}}, 0, np.zeros(2)\n    {code}\n"
    )
    with pytest.raises(uav_env.InputError, match=rf"^[^\n]*Mine.*mine.py, line 4: .*{words}[^\n]*$"):
        outcome(f"{tmp_path}/mine.py:Mine")
