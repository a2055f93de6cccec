"""Settings that nothing reads are named, with the key to use."""

import fnmatch
import warnings

import pytest

import uav_env
from uav_env.config.scenario import NAMED_SCENARIOS, Scenario
from uav_env.config.unread import _NEEDS, unread_settings
from uav_env.envs.interface import inputs_for
from uav_env.errors import UnreadSettingWarning
from uav_env.parts.settings import build, fields, flatten
from uav_env.world.inputs import load_inputs

pytestmark = pytest.mark.filterwarnings("error::uav_env.errors.UnreadSettingWarning")
IDEAL = {"dtn.link": "ideal"}


@pytest.mark.parametrize(
    ("name", "others", "key", "value", "advice"),
    [
        ("relief", {}, "uavs.mean_failure_s", None, "fleets.cells.mean_failure_s or fleets.ferries.mean"),
        ("relief", {}, "dtn.message_interval_s", 5, "traffic.help.interval_s"),
        ("relief", {}, "users.rwp.max_speed_m_s", 9, "groups.crews.rwp.max_speed_m_s"),
        ("relief", {}, "groups.crews.slaw.hurst", 0.6, "set groups.crews.model to slaw"),
        ("relief", {}, "groups.crews.trace_options.start_s", 5, "set groups.crews.trace"),
        ("relief", IDEAL, "fleets.cells.dtn.buffer_bytes", 10**6, "dtn.link"),
        (
            "relief",
            {"traffic.chat.message_bytes": 9},
            "dtn.message_max_bytes",
            10**5,
            "traffic.chat.message_max",
        ),
        ("tiny", {}, "users.slaw.hurst", 0.6, "set users.model to slaw"),
        ("tiny", {}, "dtn.prophet.ageing", 0.5, "set dtn.router to prophet"),
        ("tiny", {}, "dtn.spray_and_wait.copies", 3, "set dtn.router to spray-and-wait"),
        ("tiny", {}, "observation.image.pixels", 9, "set observation.kind to image"),
        ("tiny", {}, "observation.nearest_users", 9, "entities"),
        ("tiny", {}, "depots.count", 2, "uavs.battery_s"),
        ("tiny", {}, "uavs.mesh_range_m", 5, "uavs.knowledge"),
        ("tiny", {}, "cell.snr.power_dbm", 5, "cell.qos"),
        ("tiny", {}, "trace.start_s", 5, "users.trace"),
        ("tiny", {}, "reward.carrying", 5, "reward.per_agent"),
        ("tiny", IDEAL, "dtn.buffer_bytes", 10**6, "dtn.link"),
        ("tiny", IDEAL, "dtn.router", "direct", "dtn.link"),
    ],
)
def test_an_override_without_effect_warns_once(name, others, key, value, advice):
    with pytest.warns(UnreadSettingWarning) as caught:
        for _ in range(2):
            uav_env.load_scenario(name, others | {key: value})
    (text,) = (str(one.message) for one in caught)
    assert text.startswith(f"{key} has no effect") and advice in text


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("relief", {"uavs.speed_m_s": 9, "dtn.ttl_s": 60, "users.slaw.hurst": 0.6, "dtn.range_m": 9}),
        ("relief", {"users.rwp.max_pause_s": 9, "dtn.uav_buffer_bytes": 10**6, "users.model": "rwp"}),
        ("relief", {"fleets.cells.battery_s": 900, "depots.count": 2, "traffic.help.weight": 2}),
        ("tiny", {"dtn.router": "spray-and-wait", "dtn.spray_copies": 3, "uavs.count": 3}),
        ("tiny", {"action.kind": "target", "observation.nearest_uavs": 2}),
        ("tiny", {"dtn.uav_buffer_bytes": 10**6, "dtn.buffer_bytes": 10**7}),
    ],
)
def test_what_is_read_is_not_named(name, overrides):
    assert unread_settings(uav_env.load_scenario(name, overrides), overrides) == {}


@pytest.mark.parametrize("name", NAMED_SCENARIOS)
def test_named_scenarios_set_nothing_in_vain(name):
    settings = NAMED_SCENARIOS[name][1]
    assert unread_settings(build(Scenario, settings), settings) == {}


def test_every_rule_names_settings_that_exist():
    assert all(fnmatch.filter(fields(Scenario), one) for patterns, _, _ in _NEEDS for one in patterns.split())


def test_copies_of_settings_do_not_warn():
    stored = uav_env.load_scenario("tiny", {"users.model": "rwp"})
    assert uav_env.load_scenario(overrides=flatten(stored.model_dump())) == stored
    policy = type("Slow", (), {"env_settings": {"action.repeat": 2}})()
    assert inputs_for(policy, load_inputs(stored)).scenario.action.repeat == 2


def test_a_file_warns_of_its_own_changed_values_alone(tmp_path):
    path = tmp_path / "s.toml"
    path.write_text('[dtn]\nrouter = "prophet"\nprophet.ageing = 0.5\n[depots]\ncount = 1\ncharge_s = 5\n')
    with warnings.catch_warnings(record=True, action="always") as caught:
        uav_env.load_scenario(path, {"dtn.router": "direct"})
    assert [str(one.message).split()[0] for one in caught] == ["depots.charge_s"]
