"""The hooks of rewards and metrics, which may be objects or plain functions."""

import inspect
from collections.abc import Callable
from typing import Any

from uav_env.parts.blame import PartError, name_of, require_hook


def main_hook(part: Any, name: str) -> Callable[..., Any]:
    """The method `name` of `part`. A plain function is its own hook."""
    hook = getattr(part, name, None)
    return hook if callable(hook) else part


def check_hooks(part: Any, kind: str, main: str, *optional: str) -> None:
    """Refuse a `kind` of part that lacks the hook `main`, or has a hook that takes the wrong arguments.

    Hooks are written as in a class, such as "reset(self, scenario, seed)".
    """
    if not callable(part):
        require_hook(part, kind, main)
    for signature in (main, *optional):
        name = signature.partition("(")[0]
        hook = main_hook(part, name) if signature == main else getattr(part, name, None)
        if hook is None:
            continue
        try:
            inspect.signature(hook).bind(*range(signature.count(",")))
        except ValueError:  # written in C, so only a call can tell
            continue
        except TypeError:
            wanted = signature.replace(f"{name}(self, ", f"{name_of(part)}(") if hook is part else signature
            raise PartError(
                f"the {kind} {name_of(part)} cannot be called as it is written; define it as {wanted}"
            ) from None
