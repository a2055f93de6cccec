"""Agreement with the ONE simulator, and files to and from it."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from agreement import compare
from helpers import ROOT, SHARED, slow_except

TINY = ("--scenario", "tiny", "--json")
CASES = sorted(
    f"{room}/{path.name}" for room in ("one", "one-routers", "one-mixed") for path in SHARED.glob(f"{room}/*")
)


@pytest.mark.parametrize(
    "case", slow_except(CASES, *(case for case in CASES if "slaw" in case)) or ["absent"]
)
def test_agreement(case, shared):
    comparison = compare(shared / case, shared / "traces/paper")
    assert comparison.agrees, comparison


def test_given_paths_and_messages(cli):
    Path("users.movements").write_text("0 300 0\n0 900 0\n")
    Path("uav.movements").write_text("0 0 80 50 1000 80\n")
    Path("traffic.txt").write_text(
        "# drill\n50 C late p1 p0 1k\n0 CONN 0 1 up\n1 C =cmd 0 1 25000\n", "utf-16"
    )
    files = ("--users", "users.movements", "--uav-paths", "uav.movements", "--messages", "traffic.txt")
    row = json.loads(cli("run", *files, "--set", "duration_s=60", "--message-table", "table.csv", "--json"))
    assert (row["distance_km"], row["created"], row["delivered"]) == (1.0, 2, 1)
    assert Path("table.csv").read_text().splitlines() == [
        "message,created_s,source,destination,bytes,delivered_s,hops,fate,route",
        "'=cmd,1.0,0,1,25000,42.1,2,delivered,0 2 1",
        "late,50.0,1,0,1000,,,carried,",
    ]


@pytest.mark.parametrize(
    ("option", "text", "cause"),
    [
        ("--uav-paths", "0 0 0 10 201 0\n0 0 0 10 203 0\n", "line 2: at 10 s the path flies 203.0 m"),
        ("--uav-paths", "0 0 0 1000 2500 0\n", "line 1: at 1000 s the path is outside the area"),
        ("--messages", "1 C M1 0 1 10\n2 C M2 0 14 10\n", "line 2: node 14 does not exist"),
        ("--messages", "1 C M1 -1 1 10\n", "line 1: node -1 does not exist"),
        ("--messages", "1 C M1 0 1 10\n2 C M1 0 1 10\n", "line 2: message M1 was already created"),
        ("--messages", "1 C M1 0 1 30M\n", "line 1: 30000000 bytes"),
        ("--messages", "1 C M1 0 1\n", "line 1: expected"),
    ],
)
def test_bad_lines_are_named(cli, option, text, cause):
    Path("input").write_text(text)
    assert cause in cli("run", *TINY, option, "input", status=2)


def test_export_holds_the_episode(cli):
    options = (*TINY, "--policy", "rwp", "--set", "dtn.router=spray-and-wait")
    row = json.loads(cli("export", "--to", "one", "--out", "für one", *options))
    assert row == json.loads(cli("run", *options))
    folder = Path("für one").resolve()
    settings = dict(
        line.split(" = ") for line in (folder / "settings.txt").read_text("ascii").splitlines()[1:]
    )
    assert (settings["Group.router"], settings["Group.msgTtl"], settings["Group1.nrofHosts"]) == (
        "SprayAndWaitRouter",
        "10",
        "12",
    )
    assert settings["Events1.filePath"].encode().decode("unicode_escape") == str(folder / "contacts.txt")
    assert json.loads(cli("run", *options, "--messages", folder / "messages.txt")) == row

    movement = np.loadtxt(folder / "movement.txt", skiprows=1).reshape(121, 14, 4)
    with (folder / "contacts.txt").open() as file:
        events = [
            (float(time_s), int(a), int(b), way) for time_s, _, a, b, way in csv.reader(file, delimiter=" ")
        ]
    assert [event[0] for event in events] == sorted(event[0] for event in events)
    for instant in movement:
        links = {(a, b): way for time_s, a, b, way in events if time_s <= instant[0, 0]}
        near = np.linalg.norm(instant[:, None, 2:] - instant[:, 2:], axis=2) <= 100
        assert {pair for pair, way in links.items() if way == "up"} == set(
            map(tuple, np.argwhere(np.triu(near, 1)))
        )
    assert "not an empty folder" in cli("export", "--to", "one", "--out", folder, *options, status=2)


@pytest.mark.parametrize(
    "setting", ["dtn.link=ideal", "dtn.ttl_s=90", "dtn.bytes_per_s=10.5", "dtn.prophet.initial=0.5"]
)
def test_export_refuses_what_the_one_cannot_express(cli, setting):
    error = cli(
        "export",
        "--to",
        "one",
        "--out",
        "out",
        *TINY,
        "--set",
        "dtn.router=prophet",
        "--set",
        setting,
        status=2,
    )
    assert setting.split("=")[0] in error
    assert not list(Path().iterdir())


def test_export_names_maxprop(cli):
    cli("export", "--to", "one", "--out", "out", *TINY, "--set", "dtn.router=maxprop")
    lines = set(Path("out/settings.txt").read_text().splitlines())
    assert {
        "Group.router = MaxPropRouter",
        "MaxPropRouter.alpha = 1",
        "MaxPropRouter.probSetMaxSize = 0",
    } <= lines


@pytest.mark.parametrize(
    ("middle", "duration_s", "warnings"),
    [("230,200", 100, 0), ("absent,absent", 100, 1), ("absent,absent", 20, 0)],
)
def test_export_says_that_the_one_has_no_absent_uavs(cli, monkeypatch, middle, duration_s, warnings):
    said = []
    monkeypatch.setattr("uav_env.training.evaluation.terminal.say", said.append)
    Path("p.csv").write_text(f"id,time,x,y\na,0,200,200\na,20,220,200\na,30,{middle}\na,80,250,200\n")
    options = ("--uav-paths", "p.csv", "--set", f"duration_s={duration_s}")
    cli("export", "--to", "one", "--out", "out", *TINY, *options)
    assert sum("cannot express a UAV that is absent" in line for line in said) == warnings


def test_export_says_what_to_do_with_a_router_of_ones_own(cli):
    router = f"dtn.router={ROOT / 'examples/first_contact.py'}:FirstContact"
    error = cli("export", "--to", "one", "--out", "out", *TINY, "--set", router, status=2)
    assert "cannot run a router written in Python" in error
    assert "Group.router" in error
    assert not list(Path().iterdir())
