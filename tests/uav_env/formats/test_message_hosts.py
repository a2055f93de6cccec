"""Which nodes the hosts of a message file are."""

import json
from pathlib import Path

import pytest

from uav_env import InputError
from uav_env.errors import TraceWarning
from uav_env.world.inputs import load_inputs


def table(path, names):
    rows = (
        f"{name},{time_s},{500 + 10 * k},500\n" for time_s in (0, 60) for k, name in enumerate(names.split())
    )
    path.write_text("id,time,x,y\n" + "".join(rows), encoding="utf-8")
    return path


@pytest.fixture
def load(tmp_path):
    def read(users, hosts, uavs=None, head=""):
        (tmp_path / "traffic").write_text(f"{head}1 C M1 {hosts} 100\n", encoding="utf-8")
        overrides = {"dtn.messages": tmp_path / "traffic"}
        overrides |= {"users.trace": table(tmp_path / "users.csv", users)} if users else {}
        overrides |= {"uavs.paths": table(tmp_path / "uavs.csv", uavs)} if uavs else {}
        return load_inputs("tiny", overrides)

    return read


def nodes(inputs):
    return inputs.messages.sources[0], inputs.messages.destinations[0]


@pytest.mark.parametrize(
    ("users", "uavs", "hosts", "expected"),
    [
        (None, None, "ped-1 Fußgänger.13", (1, 13)),
        ("1 2 3 4", None, "1 4", (0, 3)),
        ("1 2 3 4", None, "1 uav4", (0, 4)),
        ("1 2 3 4", "5 6", "1 5", (0, 4)),
        ("1 2 3 4", "1 2", "1 2", (0, 1)),
        ("n2 n0 n1", None, "n2 n1", (0, 2)),
        ("n2 n0 n1", None, "n2 3", (0, 3)),
        ("n0 n1 n2", None, "2 p0", (2, 0)),
        ("0 1", "0 1 2", "1 2", (1, 2)),
        ("101 102", None, "p102 p101", (1, 0)),
        ("ann bob", "kite hawk", "bob hawk", (1, 3)),
    ],
)
def test_hosts_are_matched(load, users, uavs, hosts, expected):
    inputs = load(users, hosts, uavs)
    assert (nodes(inputs), inputs.messages.warnings) == (expected, ())


@pytest.mark.parametrize("users", ["ann bob", "101 102"])
def test_counting_past_the_names_is_never_silent(load, users):
    with pytest.warns(TraceWarning, match="count its nodes from 0"):
        inputs = load(users, "1 0")
    assert nodes(inputs) == (1, 0)
    assert "count its nodes from 0" in inputs.users.notes()[-1]
    assert not load(users, "1 0", head="# hosts are node numbers\n").messages.warnings


@pytest.mark.parametrize(
    ("users", "uavs", "hosts", "cause"),
    [
        ("1 2 3 4", None, "0 1", "1 is a name of the trace, but 0 is not"),
        ("1 2 3 4", None, "1 5", "but 5 is not"),
        ("1 2 3 4", None, "p1 p2", "ambiguous"),
        ("n2 n0 n1", None, "2 1", "ambiguous"),
        ("car0 ped0", None, "0 car0", "ambiguous"),
        ("ann bob", "ann kite", "ann bob", "ambiguous"),
        ("0 1", "1 2", "0 2", "ambiguous"),
        ("ann bob", None, "ann eve", "eve does not exist; the users are ann, bob"),
        ("car7 car8", None, "ped7 car8", "ped7 does not exist"),
        (None, None, "uav0 1", "uav12 to uav13"),
    ],
)
def test_doubtful_hosts_are_refused(load, users, uavs, hosts, cause):
    with pytest.raises(InputError, match=f"line 1: .*{cause}"):
        load(users, hosts, uavs)


@pytest.mark.parametrize("name", ["hosts_from_one.csv", "hosts_by_name.one"])
def test_named_neighbours_deliver(cli, shared, name):
    users = shared / "faults" / name
    files = ("--users", users, "--messages", users.with_suffix(".messages.txt"))
    assert json.loads(cli("run", *files, "--policy", "none", "--json"))["delivered"] == 2


def test_an_export_of_named_users_reads_back(cli):
    options = (
        "--scenario",
        "tiny",
        "--users",
        table(Path("users.csv"), "1 2 3 4"),
        "--policy",
        "none",
        "--json",
    )
    options += ("--set", "dtn.router=prophet", "--set", "dtn.prophet.ageing=0.9")
    cli("export", "--to", "one", "--out", "out", *options)
    assert "ProphetRouter.gamma = 0.9\n" in Path("out/settings.txt").read_text()
    marked = Path("out/messages.txt").read_text()
    Path("moved.txt").write_text(marked)
    Path("out/messages.txt").write_text(marked.partition("\n")[2])  # as earlier versions wrote it
    cli("run", *options, "--message-table", "expected.csv")
    for file in ("moved.txt", "out/messages.txt"):
        cli("run", *options, "--messages", file, "--message-table", "found.csv", "--overwrite")
        assert Path("found.csv").read_text() == Path("expected.csv").read_text()
