"""The Wi-Fi link: cases that can be worked out on paper, ns-3's cases, and a user's own link."""

import copy
import json
import pickle

import numpy as np
import pytest
from helpers import ROOT, episode, random_actions, staged

import uav_env
from uav_env.viewer.journey import FollowedMessage
from uav_env.viewer.recording import Recording

FAR = (7000, 7000)
SPEED = {"dtn__link": "wifi", "dtn__bytes_per_s": 1e6}
BUSY = {"dtn.link": "wifi", "duration_s": 300, "dtn.message_interval_s": 2, "dtn.bytes_per_s": 60_000}


def arrivals(users, messages, uavs=(FAR,), **settings):
    env = staged(users, list(uavs), messages, **{"duration_s": 60} | SPEED | settings)
    return [None if np.isnan(one) else one for one in episode(env).finish().messages["delivered_s"].tolist()]


@pytest.mark.parametrize(("x", "share"), [(10, 0.37), (65, 0.37), (66, 0.31), (92, 0.31), (94, 0.25)])
def test_goodput_falls_with_distance(x, share):
    assert arrivals([(0, 0), (x, 0)], [(5, 0, 1, round(9.95e6 * share))]) == [15]


@pytest.mark.parametrize(("setup_s", "time_s"), [(0, 0.1), (1, 1.1), (2.51, 2.7), (60, None)])
def test_a_contact_is_set_up_first(setup_s, time_s):
    assert arrivals([(0, 0), (10, 0)], [(0, 0, 1, 100)], dtn__wifi__setup_s=setup_s) == [time_s]


def test_many_small_messages_pass_in_one_tick():
    assert sorted(arrivals([(0, 0), (10, 0)], [(5, 0, 1, 1010)] * 40)) == [5.1] * 36 + [5.2] * 4


@pytest.mark.parametrize(("gap_m", "times_s"), [(199, [6.9, 6.9]), (201, [5.8, 6.2])])
def test_transfers_within_twice_the_range_share_the_air_byte_for_byte(gap_m, times_s):
    # Alone they take 0.76 s and 1.12 s. It is their receivers that hear each other.
    users = [(0, 0), (10, 0), (10 + gap_m, 0), (105 + gap_m, 0)]
    assert arrivals(users, [(5, 0, 1, 280_000), (5, 3, 2, 280_000)]) == times_s


def test_contacts_are_served_in_turn_and_deliveries_first():
    messages = [(0, 0, to, 369_999) for to in (1, 1, 1, 2, 2, 2, 3)]
    times = arrivals([(90, 0), (30, 0), (150, 0), (3000, 0)], messages)
    assert (sorted(times[:3]), sorted(times[3:6])) == ([2, 4, 6], [3, 5, 7])


def test_a_broken_transfer_is_lost_makes_no_room_and_can_be_repeated():
    away = [(0, 10, 0), (10, 10, 0), (20, 3000, 0), (30, 10, 0)]
    messages = [(0, 0, 2, 3_700_000), (9, 1, 2, 3_000_000)]
    env = staged([(0, 0), away, (7000, 0)], [FAR], messages, duration_s=60, dtn__buffer_bytes=4e6, **SPEED)
    held = [env.view().holds[1].tolist() for _ in episode(env)]
    assert held[2] == [False, True]
    assert held[-1] == [True, False]


def test_a_dropped_message_does_not_come_back():
    # Each node has room for one. The two swap, and then each refuses its own.
    messages = [(0, 0, 2, 25_000), (0, 1, 2, 25_000)]
    env = staged(
        [(0, 0), (10, 0), (7000, 0)], [FAR], messages, duration_s=60, dtn__buffer_bytes=25_000, **SPEED
    )
    assert episode(env).finish().relayed == 2
    assert env.view().holds[:2].tolist() == [[False, True], [True, False]]


CASES = "fly-by hidden-senders one-room pair-both-ways pair-far pair-near two-pairs-apart"


def ns3_and_ours(folder):
    env = uav_env.parallel_env(folder / "scenario.toml")
    return json.loads((folder / "case.json").read_text())["ns3"], episode(env, "none").finish()


@pytest.mark.parametrize("case", CASES.split())
def test_backlogs_drain_as_in_ns3(shared, case):
    ns3, ours = ns3_and_ours(shared / "wifi" / case)
    by_sender = np.bincount(ours.messages["source"], ours.messages["reached"], len(ns3["by_sender"]))
    assert ours.delivered == pytest.approx(ns3["delivered"], rel=0.10)
    assert by_sender == pytest.approx(ns3["by_sender"], rel=0.12)


@pytest.mark.parametrize("case", ["drivers", "camps-and-ferries"])
def test_floods_spread_as_in_ns3(shared, case):
    ns3, ours = ns3_and_ours(shared / "wifi" / case)
    assert ours.relayed == pytest.approx(ns3["relayed"], rel=0.10)
    assert ours.p_deliver == pytest.approx(ns3["delivered"] / ours.created, abs=0.06)
    assert ours.ttd_mean_s == pytest.approx(ns3["ttd_mean_s"], rel=0.15)


class Steady(uav_env.WifiLink):
    class Options(uav_env.WifiLink.Options):
        share: float = uav_env.setting(0.5, "of the link speed")

    def goodput(self, distance_m, range_m, with_uav):
        return self.options.share * (0.5 if with_uav else 1)


def test_an_own_link_sets_the_goodput():
    own = {"dtn__link": Steady, "dtn__steady__setup_s": 3}
    assert arrivals([(0, 0), (99, 0)], [(0, 0, 1, 995_000)], **own) == [5]
    assert arrivals([(0, 0), (180, 0)], [(0, 0, 1, 490_000)], [(90, 0)], **own) == [7]
    with pytest.raises(uav_env.InputError, match=r"a hook of .*Steady failed"):
        arrivals([(0, 0), (99, 0)], [(0, 0, 1, 1)], dtn__steady__share=0.0, **own)


class Misspelt(uav_env.WifiLink):
    def good_put(self, distance_m, range_m, with_uav):
        return 1


class Forgetful(Steady):
    class Options(uav_env.Settings):
        pass


class Unseeded(uav_env.WifiLink):
    def goodput(self, distance_m, range_m, with_uav):
        return np.random.random()


@pytest.mark.parametrize(
    ("link", "words"),
    [
        (Misspelt, "needs the hook"),
        (Forgetful, "must extend uav_env.WifiLink.Options"),
        (Unseeded, "without the episode's seed"),
        (uav_env.Part, "extends uav_env.WifiLink"),
    ],
)
def test_a_faulty_link_is_refused(link, words):
    with pytest.raises(uav_env.InputError, match=words):
        uav_env.parallel_env("tiny", {"dtn.link": link}).reset()


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_as_the_original_does(clone):
    env, rng = uav_env.parallel_env("tiny", BUSY | {"area_m": 250}), np.random.default_rng(0)
    env.reset(seed=1)
    actions = [random_actions(env, rng) for _ in range(30)]
    for action in actions[:12]:
        env.step(action)
    assert (env.unwrapped._simulator.world.network.nodes["message"] >= 0).any()
    twin = clone(env)
    for one in (env, twin):
        for action in actions[12:]:
            one.step(action)
    assert twin.result() == env.result()


def test_a_world_of_a_batch_is_a_single_episode():
    batch = uav_env.SwarmBatch(3, "tiny", BUSY, threads=2)
    env = uav_env.parallel_env("tiny", BUSY)
    batch.reset([4, 5, 6])
    env.reset(seed=5)
    for _ in range(29):
        observations = batch.step(np.ones((3, 2, 2)))[0]
        single = env.step(dict.fromkeys(env.agents, np.ones(2)))[0]
        assert np.array_equal(observations[1], list(single.values()))
    assert env.result().relayed


def test_a_stored_recording_follows_a_message(tmp_path):
    env = uav_env.parallel_env("tiny", BUSY | {"area_m": 500, "dtn.bytes_per_s": 6e6})
    Recording.of(episode(env, "rwp"), "").save(tmp_path / "a.rec")
    holds, messages = env.view().holds, env.result().messages
    index = int(np.nanargmax(messages["hops"]))
    followed = FollowedMessage(Recording.load(tmp_path / "a.rec"), index)
    assert len(followed.hops) == messages["hops"][index] > 2
    assert followed.hops[-1][::2] == [
        round(10 * messages["delivered_s"][index]),
        messages["destination"][index],
    ]
    assert followed.at(30).carriers.tolist() == np.flatnonzero(holds[:, index]).tolist()


class Surveyor(uav_env.Router):
    def setup(self, nodes, slots):
        self.seen = np.zeros(7)

    def created(self, net, node, slot):
        self.seen[0], self.seen[1], self.seen[2] = net.position_m(2)
        self.seen[3], self.seen[4], self.seen[5] = net.velocity_m_s(2)
        self.seen[6] = net.distance_m(0, 2)

    def offers(self, net, node, other, slot):
        return net.position_m(other)[0] > 75


@pytest.mark.parametrize("link", ["one", "wifi"])
def test_a_router_reads_the_motion_and_is_asked_again_in_every_step(link):
    flight = [(0, 0, 0), (100, 200, 150)]
    env = staged(
        [(40, 30), (7000, 0)],
        [flight],
        [(14, 0, 1, 100)],
        duration_s=50,
        dtn__router=Surveyor,
        dtn__link=link,
    )
    run = episode(env)
    assert [bool(env.view().holds[2].any()) for _ in run] == [False] * 4 + [True]
    assert run.simulator.linked[0].networking.router.seen == pytest.approx([28, 21, 0, 2, 1.5, 0, 15])


def test_the_geographic_router_uses_only_the_uav_that_flies_the_right_way():
    flights = [[(0, 1000, 1000), (100, 1000 + east, 1000)] for east in (-900, 900)]
    router = f"{ROOT / 'examples/geographic.py'}:Geographic"
    env = staged(
        [(1000, 1000), (1500, 1000)], flights, [(2, 0, 1, 100)], duration_s=60, dtn__router=router, **SPEED
    )
    assert episode(env).finish().delivered == 1
    assert env.view().holds[:, 0].tolist() == [True, False, False, True]
