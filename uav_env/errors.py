"""The one error that blames the input, and help in wording it."""

import warnings
from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A setting, file or action that cannot be used. The message names the cause. It is a kind of `ValueError`.

    Example:
        >>> try:
        ...     uav_env.load_scenario(overrides={"uavs.cont": 5})
        ... except uav_env.InputError as error:
        ...     print(error)
        unknown setting 'uavs.cont'; did you mean 'uavs.count'?
    """


class TraceWarning(UserWarning):
    """Part of a mobility file was skipped, or read by a guess."""


class UnreadSettingWarning(UserWarning):
    """A setting was given that nothing in the scenario reads."""


_warned: dict[str, object] = {}  # each text, with the list of filters under which it was given


def warn_once(text: str, category: type[Warning] = UserWarning) -> None:
    """Warn once in a program, or in a `catch_warnings` block. Python forgets its warnings whenever a filter is touched."""
    if _warned.get(text) is not warnings.filters:
        warnings.warn(text, category, stacklevel=5)  # the caller of `load_scenario`
        _warned[text] = warnings.filters


def unknown(kind: str, name: object, choices: Iterable[str]) -> InputError:
    """An error for a name that is not among `choices`, pointing to the nearest one."""
    names = list(choices)
    by_lower_case = {choice.lower(): choice for choice in names}
    nearest = [choice for choice in names if choice.endswith(f".{name}")] or [
        by_lower_case[match] for match in get_close_matches(str(name).lower(), by_lower_case, n=1, cutoff=0.6)
    ]
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(names) or 'nothing'}"
    return InputError(f"unknown {kind} {name!r}; {hint}")


def check_format_version(name: object, found: object, version: int) -> None:
    """Refuse stored data, called `name`, whose format version is not among those from 1 to `version`."""
    if not isinstance(found, int | float):
        raise InputError(f"{name} has format_version {found!r}; write a plain number, such as {version}")
    if found not in range(1, version + 1):
        raise InputError(
            f"{name} has format_version {found}, and this release reads up to {version}; upgrade uav-env"
        )
