"""One line for a hook that does not compile, in place of numba's page."""

import re
from pathlib import Path

import numba

_PLACE = re.compile(r'File "([^"]+)", line (\d+)|Raised from ([^\n]+?\.py)(?::| \()(\d+)')
_COLOUR, _DIGEST = re.compile(r"\x1b\[[\d;]*m"), re.compile(r"_[0-9a-f]{16}\b")
_NUMBERS = "check the spelling, or make one in setup, as hooks cannot read text, lists or dicts"
_RULE = "hooks are compiled, so they can use numbers, NumPy arrays, the methods of net and plain functions"


def compile_error(about: str, error: Exception) -> str:
    """Names the user's line in the part called `about`, what is wrong there, and the way on."""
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
