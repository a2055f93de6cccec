"""The ONE's settings file, for an exported episode."""

from pathlib import Path

from uav_env.config.errors import InputError
from uav_env.config.scenario import Scenario
from uav_env.network.routers.prophet import Prophet

CONTACTS, MESSAGES, MOVEMENT, SETTINGS = "contacts.txt", "messages.txt", "movement.txt", "settings.txt"
SCENARIO_NAME = "uav-env"
_ROUTERS = {
    "epidemic": "EpidemicRouter",
    "prophet": "ProphetRouter",
    "spray-and-wait": "SprayAndWaitRouter",
    "direct": "DirectDeliveryRouter",
    "maxprop": "MaxPropRouter",
}
_LARGEST_INT = 2**31 - 1  # Java's


def check_expressible(scenario: Scenario, largest_message_bytes: int) -> None:
    dtn = scenario.dtn
    prophet, fixed = dtn.router == "prophet", Prophet.Options()
    whole = f"it takes a whole number up to {_LARGEST_INT}"
    own_router = (
        f"it cannot run a router written in Python; export with one of {', '.join(_ROUTERS)}, "
        f"and then name a Java router as Group.router in {SETTINGS}"
    )
    problems = [
        ("dtn.router", dtn.router not in _ROUTERS, own_router),
        ("dtn.link", dtn.link == "ideal", "it has no ideal link"),
        ("dtn.ttl_s", dtn.ttl_s % 60 != 0, "it counts lifetimes in whole minutes"),
        ("dtn.bytes_per_s", dtn.bytes_per_s % 1 != 0 or dtn.bytes_per_s > _LARGEST_INT, whole),
        ("dtn.buffer_bytes", dtn.buffer_bytes > _LARGEST_INT, whole),
        ("dtn.uav_buffer_bytes", (dtn.uav_buffer_bytes or 0) > _LARGEST_INT, whole),
        ("dtn.message_bytes", largest_message_bytes > _LARGEST_INT, whole),
        ("dtn.prophet.initial", prophet and dtn.prophet.initial != fixed.initial, "it is fixed at 0.75"),
        ("dtn.prophet.time_unit_s", prophet and dtn.prophet.time_unit_s % 1 != 0, whole),
    ]
    if found := [f"{key} ({reason})" for key, applies, reason in problems if applies]:
        raise InputError(f"the ONE cannot express {'; '.join(found)}")


def settings_text(scenario: Scenario, folder: Path, world_side_m: int) -> str:
    """The ONE loads its own defaults first, so every key that they could spoil is set here."""
    dtn = scenario.dtn
    values = {
        "Scenario.name": SCENARIO_NAME,
        "Scenario.simulateConnections": "false",
        "Scenario.updateInterval": 0.1,
        "Scenario.endTime": round(scenario.steps * scenario.step_s, 1),
        "Scenario.nrofHostGroups": 2,
        "radio.type": "SimpleBroadcastInterface",
        "radio.transmitSpeed": int(dtn.bytes_per_s),
        "radio.transmitRange": dtn.range_m,
        "Group.movementModel": "ExternalMovement",
        "Group.router": _ROUTERS[dtn.router],
        "Group.nrofInterfaces": 1,
        "Group.interface1": "radio",
        "Group.msgTtl": round(dtn.ttl_s / 60),
        "Group.sendQueue": 1,
        "Group1.groupID": "user",
        "Group1.nrofHosts": scenario.users.count,
        "Group1.bufferSize": dtn.buffer_bytes,
        "Group2.groupID": "uav",
        "Group2.nrofHosts": scenario.uavs.count,
        "Group2.bufferSize": dtn.uav_buffer_bytes or dtn.buffer_bytes,
        "SprayAndWaitRouter.nrofCopies": dtn.spray_copies,
        "SprayAndWaitRouter.binaryMode": "true",
        "ProphetRouter.secondsInTimeUnit": round(dtn.prophet.time_unit_s),
        "ProphetRouter.beta": dtn.prophet.transitivity,
        "ProphetRouter.gamma": dtn.prophet.ageing,
        "MaxPropRouter.alpha": 1,
        "MaxPropRouter.probSetMaxSize": 0,  # no limit
        "MovementModel.worldSize": f"{world_side_m}, {world_side_m}",
        "MovementModel.warmup": 0,
        "ExternalMovement.file": _escaped(folder / MOVEMENT),
        "Events.nrof": 2,
        "Events1.filePath": _escaped(folder / CONTACTS),
        "Events2.filePath": _escaped(folder / MESSAGES),
        "Report.nrofReports": 2,
        "Report.warmup": 0,
        "Report.reportDir": _escaped(folder / "reports"),
        "Report.report1": "MessageStatsReport",
        "Report.report2": "DeliveredMessagesReport",
        "Optimization.randomizeUpdateOrder": "true",
    }
    head = f"# In the ONE's folder: ./one.sh -b 1 {_escaped(folder / SETTINGS)}\n"
    return head + "".join(f"{key} = {value}\n" for key, value in values.items())


def _escaped(path: Path) -> str:
    """Java reads properties as Latin-1, with other characters as UTF-16 escapes."""
    units = memoryview(path.resolve().as_posix().encode("utf-16")[2:]).cast("H")
    return "".join(
        chr(unit) if 32 <= unit < 127 and unit != ord("\\") else f"\\u{unit:04x}" for unit in units
    )
