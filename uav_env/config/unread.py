"""Settings that nothing in a scenario reads.

What tables override, and the settings of parts that are not chosen, follow from the tables and the parts.
A setting that depends on another needs a line in `_NEEDS`, or in `unread_settings` of the part that declares it.
"""

from collections.abc import Callable, Iterable, Iterator
from fnmatch import fnmatchcase
from operator import attrgetter
from typing import Any

from uav_env.config.nodes import link_of
from uav_env.config.resolved import POSITIONS
from uav_env.config.scenario import Scenario
from uav_env.config.subjects.users import FILE_OPTIONS
from uav_env.config.tables import KEYS, parent_key, reworded, table_of
from uav_env.parts.kinds import COMPONENT
from uav_env.parts.part import part_class
from uav_env.parts.settings import RENAMED, fields, marked, part_settings

# Top-level keys, which stand for their like in tables too; when they are read; and what to say otherwise.
_NEEDS: tuple[tuple[str, Callable[[Scenario], Any], str], ...] = (
    ("cell.snr.*", lambda s: s.cell.qos == "snr", "quality goes by distance; set cell.qos to snr"),
    ("map.centre map.parts", lambda s: s.map.given, "there is no map; set map.file or map.generate"),
    ("map.min_part_m", lambda s: s.map.parts == "all", "only the largest part is used; set map.parts to all"),
    (
        "dtn.router dtn.bytes_per_s dtn.*buffer_bytes dtn.message*_bytes",
        lambda s: link_of(s).limited,
        "ideal links flood every message at once, without limits; set dtn.link to one or wifi",
    ),
    (
        "dtn.cut_off_sender",
        lambda s: s.dtn.link == "one",
        "it is a rule of the ONE's links; set dtn.link to one",
    ),
    (
        "dtn.message_interval_s dtn.message*_bytes",
        lambda s: not s.dtn.messages,
        "a file gives the messages; change it, or unset dtn.messages",
    ),
    (
        "observation.nearest_* observation.far_*",
        lambda s: s.observation.kind not in ("vector", "image") or s.action.kind == "target",
        "there are no entities or targets; set observation.kind to entities, or action.kind to target",
    ),
    (
        "reward.carrying reward.spreading reward.ferrying",
        lambda s: s.reward.per_agent,
        "the team shares one reward; set reward.per_agent to true",
    ),
)


def unread_settings(scenario: Scenario, keys: Iterable[str]) -> dict[str, str]:
    """Those of `keys` whose values make no difference in `scenario`, each with a sentence for the user.

    Args:
        scenario: a loaded scenario, with the values of `keys` in it. For `observation.*`, pass the one that a policy flies in.
        keys: dotted names, at the top level or in a table. Those that are no settings are passed over.

    Returns:
        By key, a sentence such as "KEY has no effect: WHY; set OTHER_KEY". What only a user's own code would read counts as unread.
    """
    reasons = {key: _reason(scenario, RENAMED.get(key, key)) for key in keys}
    return {key: f"{key} has no effect: {reason}" for key, reason in reasons.items() if reason}


def _reason(scenario: Scenario, key: str) -> str | None:
    """Why nothing reads `key`, and what to set; or None if something does."""
    table, rest = table_of(key)
    if table:
        top = parent_key(table.partition(".")[0], rest)
        own = (_member_reason(one, top) for _, one in _members(scenario) if one.table == table)
        return _general_reason(scenario, top) or next(own, None)
    if reason := _general_reason(scenario, key):
        return reason
    if key.removeprefix("trace.") in FILE_OPTIONS and any(fleet.paths for fleet in scenario.uav_fleets):
        return None
    heirs = list(_heirs(scenario, key))
    reasons = [_member_reason(member, key) for member, _, _ in heirs]
    live = [heir for heir, reason in zip(heirs, reasons) if not reason]
    if not live:
        return next(iter(reasons), None)
    if not all(overriding for _, _, overriding in live):
        return None
    instead = dict.fromkeys(name for _, name, _ in live)
    return f"it is overridden wherever it would apply; set {' or '.join(instead)}"


def _general_reason(scenario: Scenario, key: str) -> str | None:
    """The same for a top-level `key`, as far as that holds for all tables alike."""
    for patterns, is_read, reason in _NEEDS:
        if any(fnmatchcase(key, pattern) for pattern in patterns.split()) and not is_read(scenario):
            return reason
    for member in _physics(scenario):
        for pattern, reason in member.unread_settings(scenario).items():
            if fnmatchcase(key, pattern):
                return reason
    choice, part = _part_of(key)
    if not part or choice == "users.model":  # each group has its own
        return None
    if (chosen := attrgetter(choice)(scenario)) != part and not _is_namesake(choice, chosen, key):
        return f"{choice} is {chosen}; set {choice} to {part}"
    return _general_reason(scenario, choice)


def _physics(scenario: Scenario) -> list[Any]:
    """The classes of the link, of the model of cells, and of all components, even those that are off."""
    components = (
        part_class(scenario, "components", name) for name in (*COMPONENT.built_in, *scenario.components)
    )
    members = (link_of(scenario), part_class(scenario, "cell.model"), *components)
    return [member for member in members if hasattr(member, "unread_settings")]


def _member_reason(member: Any, key: str) -> str | None:
    """Why one group does not read its like of the top-level `key`."""
    choice, part = _part_of(key)
    if key.startswith("trace.") and not member.trace:
        reason = "no file of movements is read with it; set users.trace"
    elif "users.model" in (key, choice) and member.trace:
        reason = "a file gives the movements; unset users.trace"
    elif choice == "users.model" and member.model != part and not _is_namesake(choice, member.model, key):
        reason = f"users.model is {member.model}; set users.model to {part}"
    elif key == "users.around.places" and any(getattr(member, one) for one in POSITIONS):
        reason = "positions give the settlements; unset users.positions_m or users.positions_lon_lat"
    else:
        return None
    return reworded(reason, member.table)


def _part_of(key: str) -> tuple[str, str]:
    """If `key` is an option of a built-in part: the setting that chooses the part, and its name."""
    for choice, kind in part_settings(Scenario).items():
        for name in kind.built_in if kind.list_section is None else ():
            if key.startswith(f"{kind.table(choice, name)}."):
                return choice, name
    return "", ""


def _is_namesake(choice: str, chosen: str, key: str) -> bool:
    """Whether `key` belongs to a user's part that is called like a built-in one."""
    return key.startswith(f"{part_settings(Scenario)[choice].table(choice, chosen)}.")


def _members(scenario: Scenario) -> Iterator[tuple[str, Any]]:
    """Every group, fleet and kind of traffic, with its section."""
    for section, members in zip(KEYS, (scenario.user_groups, scenario.uav_fleets, scenario.traffic_kinds)):
        yield from ((section, member) for member in members)


def _heirs(scenario: Scenario, top: str) -> Iterator[tuple[Any, str, bool]]:
    """Each member with a like of the top-level key `top`, the key that gives it another value, and whether that is set."""
    uav_buffer = top == "dtn.uav_buffer_bytes"
    likes = {
        section: key for section in KEYS for key in fields(KEYS[section]) if parent_key(section, key) == top
    } | ({"fleets": "dtn.buffer_bytes"} if uav_buffer else {})
    for section, member in _members(scenario):
        if key := likes.get(section):
            table = getattr(scenario, section).get(member.name)
            overrides = table is not None and _overrides(section, table, key)
            if (section, top) == ("fleets", "dtn.buffer_bytes") and not overrides:
                yield member, "dtn.uav_buffer_bytes", bool(scenario.dtn.uav_buffer_bytes)
            else:
                yield member, f"{member.table}.{key}", overrides


def _overrides(section: str, table: Any, key: str) -> bool:
    """Whether a table writes `key`, or something that keeps it from inheriting that."""
    if key == "count":
        return key in table.model_fields_set
    written = table.written()
    displacing = POSITIONS if key == "model" else [marked(KEYS[section], "unless").get(key)]
    return key in written or any(written.get(other) for other in displacing)
