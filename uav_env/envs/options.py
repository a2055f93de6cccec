"""The options of `reset`."""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

from uav_env.errors import InputError, unknown


class ResetOptions(NamedTuple):
    """What can change from one episode to the next."""

    grounded: bool = False  # keep every UAV out of the episode
    qos: bool = False  # measure QoS after every step
    scenario: Any = None  # in place of the one that the episode would have

    @classmethod
    def of(cls, options: Mapping[str, Any] | None) -> "ResetOptions":
        """From a caller's dict. An unknown key gets a warning."""
        if options is None:
            return cls()
        if not isinstance(options, Mapping):
            raise InputError(f"the options of reset are {options!r}, but must be a dict")
        for key in options:
            # Only a warning, since wrappers hand their own options down. PettingZoo's checker sends "options".
            if key not in (*cls._fields, "options"):
                warnings.warn(f"ignoring the {unknown('option of reset', key, cls._fields)}", stacklevel=2)
        return cls(bool(options.get("grounded")), bool(options.get("qos")), options.get("scenario"))

    @property
    def sums_qos(self) -> bool:
        """Without UAVs there is no QoS to measure."""
        return self.qos and not self.grounded
