import json
import pickle
from pathlib import Path

import pytest

from uav_env import InputError, Part, Scenario, Settings, load_scenario, policies, setting
from uav_env.mobility.slaw import Slaw
from uav_env.parts.part import is_built_in, make_part, make_parts
from uav_env.parts.settings import build, flatten
from uav_env.parts.user_code import isolated

MINE = """
import pathlib
from uav_env import Part, Settings, setting

with pathlib.Path(__file__).with_name("runs").open("a") as runs:
    runs.write("x")

class MyPart(Part):
    class Options(Settings):
        size: int = setting(3, "a size", ge=0)
        weights: list[float] = setting([1.0], "some weights")
    def generate(self, scenario, rng): ...

class Slaw(MyPart): ...
class Count(MyPart): ...
class Bare:
    def generate(self, scenario, rng): ...
class Unfinished: ...
def plain(scenario, rng): ...
NUMBER = 3
"""


class Sized(Part):
    class Options(Settings):
        size: int = setting(3, "a size", ge=0)

    def generate(self, scenario, rng): ...


@pytest.fixture(autouse=True)
def mine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(MINE)
    with isolated():
        yield


def own_model(name="MyPart", **more):
    return load_scenario("tiny", {"users.model": f"mine.py:{name}", **more})


@pytest.mark.parametrize("name", ["mine.py:MyPart", "mine:MyPart"])
def test_a_part_keeps_its_code_and_settings_without_its_file(name):
    scenario = load_scenario("tiny", {"users.model": name, "users.my_part": {"size": "5", "weights": "1,2"}})
    Path("mine.py").unlink()
    scenario = pickle.loads(pickle.dumps(load_scenario(scenario, {"uavs.count": 3})))
    assert dict(make_part(scenario, "users.model").options) == {"size": 5, "weights": [1, 2]}
    assert scenario.users.my_part.size == 5
    assert not is_built_in(scenario, "users.model")


def test_each_instance_is_new_but_the_module_runs_no_more():
    scenario = own_model()
    runs = Path("runs").read_text()
    assert make_part(scenario, "users.model") is not make_part(scenario, "users.model")
    assert Path("runs").read_text() == runs


def test_naming_a_module_again_reads_its_edits():
    for size in (4, 5):
        Path("mine.py").write_text(MINE.replace("setting(3", f"setting({size}"))
        assert load_scenario("tiny", {"users.model": "mine:MyPart"}).users.my_part.size == size
    Path("mine.py").rename("other.py")
    assert own_model(**{"users.model": "other.py:MyPart"}).users.my_part.size == 5


def test_stored_settings_run_no_code():
    stored = json.loads(json.dumps(flatten(own_model().model_dump())))
    Path("runs").unlink()
    scenario = build(Scenario, stored)
    assert Scenario.model_validate_json(scenario.model_dump_json()) == scenario
    with pytest.raises(InputError, match="not loaded"):
        make_part(scenario, "users.model")
    assert not Path("runs").exists()


def test_a_list_of_parts():
    scenario = load_scenario("tiny", {"metrics": "mine.py:MyPart, mine.py:plain", "metric.my_part.size": 7})
    parts = make_parts(scenario, "metrics")
    assert (list(parts), parts["my_part"].options.size) == (["my_part", "plain"], 7)
    assert make_parts(load_scenario(scenario, {"metrics": ""}), "metrics") == {}


def test_objects():
    def size(source, **overrides):
        scenario = pickle.loads(pickle.dumps(load_scenario(source, overrides)))
        return make_part(scenario, "users.model").options.size

    given = Sized(size=8)
    first = load_scenario("tiny", {"users.model": given})
    assert size("tiny", users={"model": Sized}) == 3
    assert (size(first), size(first, users={"sized": {"size": 1}})) == (8, 1)
    assert size(first, users={"model": Sized(size=9)}) == 9
    assert given.options.size == 8
    assert load_scenario("tiny", {"users.model": Slaw}).users.model == "slaw"


def test_a_scenario_file_finds_its_parts_beside_it():
    Path("study").mkdir()
    Path("mine.py").rename("study/mine.py")
    Path("study/s.toml").write_text('[users]\nmodel = "mine.py:MyPart"\nmy_part.size = 6\n')
    for overrides in ({}, {"users.model": "./study/mine.py:MyPart"}):
        assert make_part(load_scenario("study/s.toml", overrides), "users.model").options.size == 6
    assert is_built_in(load_scenario("study/s.toml", {"users.model": "rwp"}), "users.model")


def test_a_part_may_share_a_built_in_name():
    scenario = load_scenario(load_scenario("tiny"), {"users.model": "mine.py:Slaw", "users.slaw.size": 1})
    assert make_part(scenario, "users.model").options.size == 1
    assert load_scenario(scenario, {"users.model": "slaw"}).users.slaw.hurst == 0.75


def test_released_names():
    scenario = load_scenario(load_scenario("tiny"), {"dtn.spray_copies": 4, "dtn.prophet.ageing": 0.5})
    assert (scenario.dtn.spray_copies, scenario.dtn.spray_and_wait.copies) == (4, 4)
    assert (scenario.dtn.prophet.ageing, Scenario(dtn={"spray_copies": 2}).dtn.spray_copies) == (0.5, 2)


def test_registered_names(tmp_path, monkeypatch, cli):
    Path("mine-1.dist-info").mkdir()
    Path("mine-1.dist-info/METADATA").write_text("Name: mine\nVersion: 1\n")
    Path("mine-1.dist-info/entry_points.txt").write_text(
        "[uav_env.mobility_models]\nour-model = mine:MyPart\n[uav_env.policies]\nresting = rest:Rest\n"
    )
    Path("rest.py").write_text(
        "class Rest:\n  def reset(self, scenario, seed): ...\n  def act(self, seen, view): return [[0, 0]] * 2\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    scenario = load_scenario("tiny", {"users.model": "our-model", "users.our_model.size": 2})
    assert make_part(scenario, "users.model").options.size == 2
    assert type(policies.make("resting")).__name__ == "Rest"
    assert "resting" in cli("run", "--scenario", "tiny", "--policy", "resting")
    assert "our-model" in cli("list")


@pytest.mark.parametrize(
    ("name", "more", "cause"),
    [
        ("MyPart", {"users.my_part.sise": 1}, "did you mean 'users.my_part.size'"),
        ("MyPart", {"users.my_prat.size": 1}, "did you mean 'users.my_part.size'"),
        ("MyPart", {"users.my_part.size": -1}, r"users.my_part.size is -1.*at least 0"),
        ("MyPart", {"users.my_part.weights": "1,x"}, "users.my_part.weights is '1,x'"),
        ("MyPart", {"users.slaw.hurst": 3}, "users.slaw.hurst is 3"),
        ("MyPrat", {}, "did you mean 'MyPart'"),
        ("Bare", {"users.bare.size": 1}, "unknown setting 'users.bare.size'"),
        ("Count", {}, "users.count, which is taken"),
        ("Unfinished", {}, "Unfinished has no method generate"),
        ("NUMBER", {}, "no mobility model"),
        ("Bare", {"users.model": "mine.py"}, "mine.py:Name"),
        ("Bare", {"users.model": 3}, "users.model is 3"),
        ("Bare", {"metrics": "mine.py:plain,mine:plain"}, "two parts called plain"),
    ],
)
def test_mistakes_are_named(name, more, cause):
    with pytest.raises(InputError, match=cause):
        own_model(name, **more)
