"""The tables of contacts and messages, and the census that reports draw."""

import csv
import json
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from helpers import episode, staged

import uav_env
from uav_env.envs.census import EDGE_TICKS, take_census
from uav_env.network.contacts import UP
from uav_env.viewer import travels
from uav_env.viewer.tables import ContactTable, MessageTable

CROWD = {
    "area_m": 500,
    "duration_s": 240,
    "users.model": "rwp",
    "dtn.message_interval_s": 2,
    "dtn.ttl_s": 100,
}


def rows_of(text):
    return list(csv.DictReader(text.splitlines()))


def test_a_contact_has_its_times_and_the_bytes_each_way():
    flight = [(0, 0, 80), (100, 2000, 80)]
    messages = [(1, 0, 1, 700), (1, 0, 1, 40), (1, 1, 0, 5)]
    run = episode(
        staged([(300, 0), (900, 0), (2000, 0)], [flight], messages, duration_s=100, dtn__link="wifi")
    )
    table = ContactTable(run)
    run.finish()
    assert table.csv().splitlines() == [
        "a,b,start_s,end_s,bytes_a_to_b,bytes_b_to_a",
        "0,3,12.0,18.0,740,0",
        "1,3,42.0,48.0,5,740",
        "2,3,97.0,,0,745",
    ]


@pytest.mark.parametrize("link", ["one", "ideal", "wifi"])
def test_tables_agree_with_a_plain_count(link):
    run = episode(uav_env.parallel_env("tiny", CROWD | {"dtn.link": link}), "rwp")
    contacts, messages, transfers = ContactTable(run), MessageTable(run), []
    result = run.finish(lambda world: transfers.extend(run.transfers.rows.tolist()))
    rows, lag = rows_of(contacts.csv()), int(link != "ideal")
    assert len(rows) == run.simulator.world.network.totals[0]["contacts"]
    for row in rows:
        a, b, start, end = int(row["a"]), int(row["b"]), float(row["start_s"]), float(row["end_s"] or 999)
        during = [(s, r) for tick, s, r, _ in transfers if round(10 * start) + lag <= tick <= round(10 * end)]
        assert int(row["bytes_a_to_b"]) == 25_000 * during.count((a, b))
        assert int(row["bytes_b_to_a"]) == 25_000 * during.count((b, a))
    delivered = [(k, row) for k, row in enumerate(rows_of(messages.csv(result.messages))) if row["route"]]
    assert len(delivered) == result.delivered > 20
    for index, row in delivered:
        route = row["route"].split()
        assert (route[0], route[-1], len(route) - 1) == (row["source"], row["destination"], int(row["hops"]))
        assert set(pairwise(map(int, route))) <= {
            (s, r) for _, s, r, message in transfers if message == index
        }


@pytest.mark.parametrize("link", ["one", "wifi"])
def test_a_message_has_its_fate(link):
    messages = [(1, 0, 1, 100), (2, 0, 1, 100), (3, 2, 3, 100), (45, 0, 1, 100), (46, 0, 1, 100)]
    users = [(0, 0), (900, 0), (2000, 0), (2050, 0)]
    settings = {"duration_s": 60, "dtn__ttl_s": 30, "dtn__buffer_bytes": 100, "dtn__link": link}
    run = episode(staged(users, [(7000, 0)], messages, dtn__message_bytes=100, **settings))
    table = MessageTable(run)
    rows = rows_of(table.csv(run.finish().messages))
    assert [row["fate"] for row in rows] == ["dropped", "expired", "delivered", "dropped", "carried"]
    assert [row["route"] for row in rows] == ["", "", "2 3", "", ""]


def test_too_many_transfers_cost_the_table_only_its_routes(monkeypatch):
    monkeypatch.setattr(travels, "MAX_OPEN_TRANSFERS", 3)
    monkeypatch.setattr(travels, "_SETTLE_ROWS", 20)
    run = episode(uav_env.parallel_env("tiny", CROWD), "rwp")
    table = MessageTable(run)
    with pytest.warns(UserWarning, match="no routes"):
        rows = rows_of(table.csv(run.finish().messages))
    assert {row["route"] for row in rows if row["fate"] == "delivered"} == {""}


def test_both_tables_and_a_recording_come_from_one_run(cli):
    flags = ("--scenario", "tiny", "--set", "dtn.link=wifi", "--policy", "rwp", "--json", "--record", "a.rec")
    found = json.loads(cli("run", *flags, "--contact-table", "c.csv", "--message-table", "m.csv"))
    moved = sum(
        int(row["bytes_a_to_b"]) + int(row["bytes_b_to_a"]) for row in rows_of(Path("c.csv").read_text())
    )
    assert moved == 25_000 * found["relayed"] > 0
    assert sum(bool(row["route"]) for row in rows_of(Path("m.csv").read_text())) == found["delivered"]


@pytest.mark.parametrize(("most_nodes", "stride"), [(1000, 1), (7, 2)])
def test_the_census_agrees_with_a_plain_count(most_nodes, stride, monkeypatch):
    monkeypatch.setattr("uav_env.envs.census.MOST_NODES", most_nodes)
    run = episode(uav_env.parallel_env("tiny", CROWD | {"duration_s": 480}), "rwp")
    census, last, lengths, shares = take_census(run.simulator), {}, ([], []), []
    for world in run:
        shares.append(world.network.nodes["used_bytes"] / world.network.nodes["buffer_bytes"])
        for tick, _, kind, a, b in run.simulator.events.tolist():
            if last.get((a, b)) and a % stride == b % stride == 0:
                lengths[kind != UP].append(max(tick - last[a, b], 1))
            last[a, b] = tick
    assert census.lengths.tolist() == [
        np.histogram(one, [*EDGE_TICKS, np.inf])[0].tolist() for one in lengths
    ]
    assert census.lengths.any(axis=1).all()
    assert np.allclose(
        census.fullness, [part.mean(axis=1) for part in np.split(np.array(shares), [12], axis=1)]
    )
