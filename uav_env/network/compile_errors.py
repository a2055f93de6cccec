"""One line for a router that does not compile, in place of numba's page."""

from collections.abc import Mapping
from typing import Any

from numba import types

from uav_env.network.hook_checks import place_of
from uav_env.parts.compile_errors import compile_error

ANSWERS = {"offers": "True or False", "priority": "one number", "worth_keeping": "one number"}


def wrong_answer(router: object, hook: str, shown: str) -> str:
    """The error's text for a hook that returned `shown`, with its place and what it should return."""
    place = place_of(getattr(router, hook).__code__)
    return f"the router {type(router).__name__}, {place}: {hook} returned {shown}; return {ANSWERS[hook]} on every path"


def explain(router: object, error: Exception, methods: Mapping[str, Any]) -> str:
    """Names the user's line, what is wrong there, and the way on. `methods` are the router's, as compiled."""
    for hook in ANSWERS:
        for compiled in methods[hook].overloads.values():
            kind = types.unliteral(compiled.signature.return_type)
            if not isinstance(getattr(kind, "type", kind), types.Boolean | types.Integer | types.Float):
                shown = (
                    "an array"
                    if isinstance(kind, types.Array)
                    else "None, or always raises"
                    if kind == types.none
                    else kind
                )
                return wrong_answer(router, hook, str(shown).replace("unicode_type", "text"))
    return compile_error(f"the router {type(router).__name__}", error)
