"""Warning of the settings that a user chose in vain."""

import re
from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import Any

from uav_env.config.scenario import Scenario
from uav_env.config.tables import table_of
from uav_env.config.unread import unread_settings
from uav_env.errors import InputError, UnreadSettingWarning, warn_once
from uav_env.parts.kinds import snake_name
from uav_env.parts.part import part_class
from uav_env.parts.settings import fields, flatten

_STORED_KEYS = 40  # a stored scenario lists more top-level settings than this, and no person does


def warn_of_unread(scenario: Scenario, from_file: Mapping[str, Any], overrides: Mapping[str, Any]) -> None:
    """Warn of `overrides` that nothing reads, and of such values in a file, unless they are the defaults."""
    given = dict(from_file) | dict(overrides)
    keys = _chosen(overrides) + [key for key in _chosen(from_file) if key not in overrides]
    _refuse_for_cells(scenario, keys, overrides)
    for key, sentence in unread_settings(scenario, keys).items():
        if key in ("users.count", "uavs.count"):
            if float(given[key]) == getattr(scenario, key.partition(".")[0]).count:
                continue  # it states the sum of the tables
        elif key not in overrides and (
            given[key] == flatten(Scenario().model_dump()).get(key)
            or overrides.keys()
            & set(re.findall(r"[\w.-]+", sentence))  # the file was right, until those came
        ):
            continue
        warn_once(sentence, UnreadSettingWarning)


def _refuse_for_cells(scenario: Scenario, keys: list[str], overrides: Mapping[str, Any]) -> None:
    """A radius that was set in vain would mislead too much for a warning. A file's may be meant for its own model."""
    patterns = getattr(part_class(scenario, "cell.model"), "refused", ())
    for key in keys:
        if any(fnmatchcase(table_of(key)[1], pattern) for pattern in patterns) and (
            key in overrides or "cell.model" not in overrides
        ):
            model = scenario.cell.model
            raise InputError(
                f"{key} is a setting of discs, but cell.model is {model}; leave it out, "
                f"and use the keys of cell.{snake_name(model)}"
            )


def _chosen(values: Mapping[str, Any]) -> list[str]:
    """The keys of `values`; or none if they are a copy of a whole scenario, or of all that a policy may set."""
    if not values or sum(not table_of(key)[0] for key in values) > _STORED_KEYS:
        return []
    interface = {key for key in fields(Scenario) if key.startswith(("observation.", "action."))}
    return [key for key in values if key not in interface] if interface <= values.keys() else list(values)
