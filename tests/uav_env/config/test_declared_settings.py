"""A component declares its own settings, and says when they are unread."""

import pickle

import pytest

import uav_env
from uav_env import InputError, Scenario, Settings, load_scenario, setting
from uav_env.config.nodes import node_table
from uav_env.errors import UnreadSettingWarning
from uav_env.mobility import generate_trace
from uav_env.parts.settings import build, flatten
from uav_env.traffic.generation import generate_traffic


class Cargo(uav_env.Component):
    class Options(Settings):
        drop_m: float = setting(5.0, "height of a drop", ge=0)

    class FleetOptions(Settings):
        load_kg: float = setting(0.0, "what a UAV carries", ge=0)
        lanes: int = setting(1, "that all UAVs keep to", swarm_wide=True)

    @classmethod
    def unread_settings(cls, scenario):
        return {} if any(fleet.load_kg for fleet in scenario.uav_fleets) else {"cargo.*": "set uavs.load_kg"}


class Beams(uav_env.CellModel):
    class Options(Settings):
        power_dbm: float = setting(30.0, "transmit power", le=100)


FLEETS = {"components": [Cargo], "cell.model": Beams, "fleets.a.count": 1, "fleets.b.count": 2}
GIVEN = {
    "uavs.load_kg": "2",
    "fleets.b.load_kg": "3",
    "cell.beams.power_dbm": 9,
    "fleets.b.cell.beams.power_dbm": "7",
}


def test_fleets_inherit_the_keys_of_a_users_parts_even_if_those_are_not_loaded():
    loaded = load_scenario("tiny", FLEETS | GIVEN)
    stored = flatten(loaded.model_dump(mode="json"))
    for scenario in (
        loaded,
        load_scenario(loaded),
        pickle.loads(pickle.dumps(loaded)),
        build(Scenario, stored),
    ):
        assert node_table(scenario).of_uavs("load_kg").tolist() == [2, 3, 3]
        assert node_table(scenario).of_uavs("cell.beams.power_dbm").tolist() == [9, 7, 7]
        assert (scenario.uavs.load_kg, scenario.uavs.lanes, scenario.cargo.drop_m) == (2, 1, 5)


@pytest.mark.parametrize(
    ("key", "value", "said"),
    [
        ("uavs.load_kg", -1, "uavs.load_kg is -1"),
        ("fleets.a.load_kg", -1, "fleets.a.load_kg is -1"),
        ("uavs.lod_kg", 1, "did you mean 'uavs.load_kg'"),
        ("fleets.a.lod_kg", 1, "unknown setting 'fleets.a.lod_kg'"),
        ("fleets.a.cell.beams.power_dbm", 200, "fleets.a.cell.beams.power_dbm is 200"),
        ("fleets.a.cell.beams.powr", 1, "unknown setting"),
        ("fleets.a.lanes", 2, "fleets cannot differ"),
        ("fleets.a.battery_s", 0, "fleets.a.battery_s is 0"),
    ],
)
def test_declared_keys_are_checked(key, value, said):
    with pytest.raises(InputError, match=said):
        load_scenario("tiny", FLEETS | {key: value})


def test_a_component_takes_its_keys_with_it():
    with_it = load_scenario("tiny", {"components": [Cargo], "uavs.load_kg": 1})
    assert load_scenario(with_it, {"components": []}) == load_scenario("tiny")
    with pytest.raises(ValueError, match="load_kg"):
        Scenario(uavs={"load_kg": 1})


def test_a_component_says_what_is_unread():
    with pytest.warns(UnreadSettingWarning, match="cargo.drop_m has no effect: set uavs.load_kg"):
        load_scenario("tiny", {"components": [Cargo], "cargo.drop_m": 1})


def test_released_classes_still_build_a_scenario():
    from uav_env.config.scenario import Depots, Uavs

    scenario = Scenario(uavs=Uavs(battery_s=60), depots=Depots(count=2))
    assert (scenario.uav_fleets[0].battery_s, scenario.depots.count) == (60, 2)


def test_an_empty_group_leaves_the_draws_of_other_traffic_alone():
    def chat(guests):
        tables = {"groups.guests.count": guests, "groups.people.count": 6, "traffic.visits.from": "guests"}
        scenario = load_scenario(
            "tiny", tables | {"traffic.chat.from": "people", "traffic.chat.to": "people"}
        )
        messages = generate_traffic(scenario, generate_trace(scenario, 0), 0)
        return (messages["source"][messages["kind"] == len(scenario.traffic_kinds) - 1] - guests).tolist()

    assert chat(0) == chat(3) != []
