"""Names that installed packages have registered for their parts and policies."""

from importlib import metadata

from uav_env.errors import InputError

POLICIES = "uav_env.policies"


def registered(group: str) -> list[str]:
    """The names in an entry point `group`. No code is run."""
    return sorted(metadata.entry_points(group=group).names)


def reference(group: str, name: str) -> str | None:
    """The `package.module:Name` that `name` stands for in `group`, if it is registered."""
    found = {f"{entry.module}:{entry.attr}" for entry in metadata.entry_points(group=group, name=name)}
    if len(found) > 1:
        raise InputError(f"several packages register {name!r}; write {' or '.join(sorted(found))}")
    return found.pop() if found else None
