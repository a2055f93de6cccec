"""Errors in a user's part, worded so that they name the part, the user's line and the fix."""

import traceback
from bdb import BdbQuit
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from uav_env.errors import InputError
from uav_env.parts.user_imports import is_users_path


def name_of(part: Any) -> str:
    """What to call `part` in a message: a class's or function's name, an object's class, or a text as it is."""
    return part if isinstance(part, str) else getattr(part, "__name__", type(part).__name__)


def users_line(error: BaseException) -> str | None:
    """Such as "mine.py, line 12": the last line of the user's own that `error` passed through."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if is_users_path(frame.filename)
        and (frame.filename.endswith(".py") or frame.filename.startswith(("<std", "<ipython", "<python")))
    ]
    return f"{Path(frames[-1].filename).name}, line {frames[-1].lineno}" if frames else None


class PartError(InputError):
    """An `InputError` that names its part already."""


@contextmanager
def blamed_on(part: Any, hook_name: str) -> Iterator[None]:
    """Turn an exception in the block, which calls the hook `hook_name` of `part`, into an `InputError`.

    `part` is an object, a class, a function or a name. The exception stays attached as the cause, for a debugger.
    """
    try:
        yield
    except PartError:
        raise
    except BdbQuit:  # leaving the debugger is no fault of the part's
        raise KeyboardInterrupt from None
    except (Exception, SystemExit) as error:
        line, name = users_line(error), name_of(part)
        hook = name if hook_name in ("", "__call__", name) else f"{name}.{hook_name}"
        cause = " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")
        if line:
            raise PartError(f"{hook} failed in {line}: {cause}; correct that line") from error
        raise PartError(f"{hook} failed: {cause}; check it against the manual's page on parts") from error


def require_hook(part: Any, kind: str, signature: str) -> None:
    """Refuse `part`, a `kind` such as "reward", unless it has the method in `signature`, such as "reward(self, step)"."""
    if not callable(getattr(part, signature.partition("(")[0], None)):
        raise PartError(f"the {kind} {name_of(part)} lacks a hook; give it the method {signature}")
