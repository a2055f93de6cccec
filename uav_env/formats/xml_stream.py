"""Streaming XML, with entities refused and namespaces ignored (real files use undeclared prefixes)."""

from collections.abc import Callable
from pathlib import Path
from typing import Any
from xml.parsers import expat

from uav_env.errors import InputError
from uav_env.formats.text import open_text


def parse(
    path: Path,
    start: Callable[[str, dict[str, str], int], None],
    opened: Any = None,
    /,
    **handlers: Callable[..., None],
) -> None:
    """Call `start(tag, attributes, line)` for each element. `handlers` are expat's others, by name.

    `opened` is the file's text, if the caller has a way of its own to open it.
    """

    def refuse(*declaration: Any) -> None:
        """Entities can expand without bound."""
        raise InputError(f"{path} declares XML entities, which are not read; remove its DOCTYPE")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.EntityDeclHandler = refuse
    parser.StartElementHandler = lambda tag, attributes: start(
        tag.rpartition(":")[2], attributes, parser.CurrentLineNumber
    )
    for name, handler in handlers.items():
        setattr(parser, name, handler)
    try:
        with opened or open_text(path) as text:
            chunk = text.read(2**20).lstrip()
            while chunk:
                parser.Parse(chunk, False)
                chunk = text.read(2**20)
            parser.Parse("", True)
    except expat.ExpatError as error:
        raise InputError(
            f"{path}, line {error.lineno}: broken XML ({expat.ErrorString(error.code)})"
        ) from None
