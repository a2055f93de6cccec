"""The ONE's settings file, for an exported episode."""

import re
from pathlib import Path

from uav_env.config.nodes import node_table
from uav_env.config.resolved import TrafficKind, UavFleet, UserGroup
from uav_env.config.scenario import Scenario
from uav_env.errors import InputError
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


def check_expressible(scenario: Scenario, largest_given_bytes: int) -> None:
    """Refuse what would run differently in the ONE. `largest_given_bytes` is of a message file, or 0."""
    dtn = scenario.dtn
    prophet, fixed = dtn.router == "prophet", Prophet.Options()
    whole = f"it takes a whole number up to {_LARGEST_INT}"
    own_router = (
        f"it cannot run a router written in Python; export with one of {', '.join(_ROUTERS)}, "
        f"and then name a Java router as Group.router in {SETTINGS}"
    )
    problems = [
        ("dtn.router", dtn.router not in _ROUTERS, own_router),
        ("dtn.link", dtn.link != "one", f"it has no {dtn.link} link"),
        ("uavs.altitude_m", node_table(scenario).heights.highest_m.any(), "its world is flat"),
        ("dtn.air_range_m", bool(dtn.air_range_m), "a link has the smaller range of its two ends"),
        ("dtn.messages", largest_given_bytes > _LARGEST_INT, f"for a size {whole}"),
        ("dtn.prophet.initial", prophet and dtn.prophet.initial != fixed.initial, "it is fixed at 0.75"),
        ("dtn.prophet.time_unit_s", prophet and dtn.prophet.time_unit_s % 1 != 0, whole),
    ]
    tables: list[UserGroup | UavFleet] = [*scenario.user_groups, *scenario.uav_fleets]
    for hosts in tables:
        radio, prefix = hosts.dtn, f"{hosts.table}.dtn" if "." in hosts.table else "dtn"
        buffer = "uav_buffer_bytes" if hosts.table == "uavs" and dtn.uav_buffer_bytes else "buffer_bytes"
        lifetimes = {kind.table: kind.ttl_s for kind in _sent_by(scenario, hosts)}
        problems += [
            (f"{prefix}.bytes_per_s", radio.bytes_per_s % 1 != 0 or radio.bytes_per_s > _LARGEST_INT, whole),
            (f"{hosts.table}.fails_at_s", hosts.fails_at_s is not None, "its hosts relay to the end"),
            (f"{prefix}.{buffer}", radio.buffer_bytes > _LARGEST_INT, whole),
            (
                " and ".join(f"{table}.ttl_s" for table in lifetimes),
                len(set(lifetimes.values())) > 1,
                f"it gives one lifetime to all that the group {hosts.name} sends",
            ),
        ]
    for kind in _kinds(scenario):
        members = sum(group.count for group in scenario.user_groups if group.name in kind.targets)
        several = kind.deliver == "all" or (kind.deliver == "any" and members > 1)
        largest = 0 if dtn.messages else kind.message_max_bytes or kind.message_bytes
        problems += [
            (f"{kind.table}.deliver", several, f'its messages have one destination, not "{kind.deliver}"'),
            (f"{kind.table}.over_cells", kind.over_cells, "it has no cells"),
            (f"{kind.table}.ttl_s", kind.ttl_s % 60 != 0, "it counts lifetimes in whole minutes"),
            (f"{kind.table}.message_bytes", largest > _LARGEST_INT, whole),
        ]
    if found := dict.fromkeys(f"{key} ({reason})" for key, applies, reason in problems if applies):
        raise InputError(f"the ONE cannot express {'; '.join(found)}")


def left_out(scenario: Scenario) -> list[str]:
    """Warnings of what the ONE does not know, though its messages travel the same."""
    kinds = _kinds(scenario)
    if len({kind.weight for kind in kinds}) == 1:
        return []
    keys = ", ".join(f"{kind.table}.weight" for kind in kinds if kind.weight != 1)
    return [f"the ONE has no weights ({keys}), so its reports count all messages alike"]


def _kinds(scenario: Scenario) -> tuple[TrafficKind, ...]:
    """The kinds of traffic that are in use. A file of messages has only the first."""
    return scenario.traffic_kinds[:1] if scenario.dtn.messages else scenario.traffic_kinds


def _sent_by(scenario: Scenario, hosts: UserGroup | UavFleet) -> list[TrafficKind]:
    """The kinds of traffic that a group sends. A fleet sends none."""
    return [kind for kind in _kinds(scenario) if isinstance(hosts, UserGroup) and hosts.name in kind.sources]


def _host_groups(scenario: Scenario) -> dict[str, object]:
    """Each group and fleet, with its radio. The ONE's defaults set these keys for some numbered groups."""
    values: dict[str, object] = {}
    tables: list[UserGroup | UavFleet] = [*scenario.user_groups, *scenario.uav_fleets]
    radios: dict[
        tuple[float, float], str
    ] = {}  # the ONE joins only like radios once it finds contacts itself
    for number, hosts in enumerate(tables, 1):
        radio = radios.setdefault((hosts.dtn.range_m, hosts.dtn.bytes_per_s), f"radio{len(radios) + 1}")
        # A host's name is this and its address, which a final digit would run into.
        name = re.sub(r"\W", "_", hosts.name, flags=re.ASCII)
        name = {"users": "user", "uavs": "uav"}.get(hosts.table, name + "_" * name[-1].isdigit())
        values |= {
            f"Group{number}.groupID": name,
            f"Group{number}.nrofHosts": hosts.count,
            f"Group{number}.bufferSize": hosts.dtn.buffer_bytes,
            f"Group{number}.movementModel": "ExternalMovement",
            f"Group{number}.nrofInterfaces": 1,
            f"Group{number}.interface1": radio,
            f"{radio}.type": "SimpleBroadcastInterface",
            f"{radio}.transmitSpeed": int(hosts.dtn.bytes_per_s),
            f"{radio}.transmitRange": hosts.dtn.range_m,
        }
        for kind in _sent_by(scenario, hosts):
            if kind.ttl_s != scenario.traffic_kinds[0].ttl_s:
                values[f"Group{number}.msgTtl"] = round(kind.ttl_s / 60)
    return values


def settings_text(scenario: Scenario, folder: Path, world_side_m: int) -> str:
    """The ONE loads its own defaults first, so every key that they could spoil is set here."""
    dtn = scenario.dtn
    values = {
        "Scenario.name": SCENARIO_NAME,
        "Scenario.simulateConnections": "false",
        "Scenario.updateInterval": 0.1,
        "Scenario.endTime": round(scenario.end_s, 1),
        "Scenario.nrofHostGroups": len(scenario.user_groups) + len(scenario.uav_fleets),
        "Group.router": _ROUTERS[dtn.router],
        "Group.msgTtl": round(scenario.traffic_kinds[0].ttl_s / 60),
        "Group.sendQueue": 1,
        **_host_groups(scenario),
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
