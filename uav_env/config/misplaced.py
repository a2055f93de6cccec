"""Keys of the top level that a scenario file has below a table's heading, where TOML counts them to that table."""

from collections.abc import Mapping
from typing import Any

from uav_env.config.scenario import Scenario
from uav_env.config.table_loading import own_option_tables
from uav_env.config.tables import KEYS, table_of
from uav_env.errors import InputError
from uav_env.parts.settings import fields, outside


def refuse_misplaced(values: Mapping[str, Any]) -> None:
    """Refuse a key that its table does not have, and the top level does."""
    top = {*fields(Scenario), "base", "format_version"}
    for key in outside(values, own_option_tables(values)):
        table = table_of(key)[0]
        known = {*fields(KEYS[table.partition(".")[0]], f"{table}.")} if table else top
        if key in known:
            continue
        words = key.split(".")
        for cut in range(1, len(words)):
            heading, rest = ".".join(words[:cut]), ".".join(words[cut:])
            if rest in top and any(name.startswith(f"{heading}.") for name in known):
                raise InputError(
                    f"{rest} stands below [{heading}], which has no such key; move it above the first table"
                )
