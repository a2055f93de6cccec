"""One line for a router that does not compile, in place of numba's page."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numba
from numba import types

from uav_env.network.hook_checks import place_of

ANSWERS = {"offers": "True or False", "priority": "one number", "worth_keeping": "one number"}
_PLACE = re.compile(r'File "([^"]+)", line (\d+)|Raised from ([^\n]+?\.py)(?::| \()(\d+)')
_COLOUR, _DIGEST = re.compile(r"\x1b\[[\d;]*m"), re.compile(r"_[0-9a-f]{16}\b")
_NUMBERS = "check the spelling, or make one in setup, as hooks cannot read text, lists or dicts"
_RULE = "hooks are compiled, so they can use numbers, NumPy arrays, the methods of net and plain functions"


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


def compile_error(about: str, error: Exception) -> str:
    """The same for any part with compiled hooks, which is called `about`."""
    text = _DIGEST.sub("", _COLOUR.sub("", str(error)))
    places = [(match[1] or match[3], match[2] or match[4]) for match in _PLACE.finditer(text)]
    theirs = [f"{Path(path).name}, line {line}" for path, line in places if not _is_ours(path)]
    return f"{about}, {theirs[0] if theirs else 'in a hook'}: {_reason(text)}"


def _is_ours(path: str) -> bool:
    """Whether a file is uav-env's or numba's, and so not the place of the user's mistake."""
    homes = (Path(__file__).parents[1], Path(numba.__file__).parent)
    return any(Path(path).resolve().is_relative_to(home.resolve()) for home in homes)


def _reason(text: str) -> str:
    """The cause and the fix in plain words, from the text of numba's error."""
    if "Untyped global name 'breakpoint'" in text:
        return "a compiled hook cannot stop at a breakpoint; set the environment variable NUMBA_DISABLE_JIT=1"
    if "IMPORT_NAME" in text:
        return "a hook cannot import; move the import to the top of the file"
    if match := re.search(r"Unknown attribute '(\w+)' of type (\w+)", text):
        if match[2] == "Net":
            return f"net has no method {match[1]}; see uav_env.Net"
        return f"{match[2]} has no number or array named {match[1]}; {_NUMBERS}"
    if match := re.search(r"Cannot resolve setattr.*?\.(\w+) =", text):
        return f"a hook cannot assign to self.{match[1]}; make it an array in setup, and change its entries"
    if match := re.search(r"NameError: (name '\w+' is not defined)", text):
        return match[1]
    if match := re.search(
        r"missing a required argument: '\w+'|too many positional arguments|not enough arguments.*|too many arguments.*",
        text,
    ):
        return f"a call has the wrong arguments ({match[0]}); compare it with the function's definition"
    if match := re.search(r">>> (.*)", text):
        return f"cannot compile {match[1].strip()}; {_RULE}"
    lines = (line.strip() for line in text.splitlines())
    reason = next(
        (line for line in lines if line and not line.startswith("Failed in ")), "it does not compile"
    )
    return f"{reason.rstrip('.')}; {_RULE}"
