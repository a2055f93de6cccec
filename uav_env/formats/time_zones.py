"""ISO times that end in the name of their zone, as Java and RFC 9557 write them."""

import re
from datetime import datetime
from zoneinfo import ZoneInfo

_SUFFIXED = re.compile(r"([^\[]+)\[!?([^\]]*)\](?:\[[^\]]*\])*")


def without_zone_name(text: str) -> str:
    """`2024-05-01T10:00[Europe/Zurich]` with an offset in place of the name. Any other text is unchanged."""
    found = _SUFFIXED.fullmatch(text) if text.endswith("]") else None
    if not found:
        return text
    try:
        moment = datetime.fromisoformat(found[1].strip())
        return (moment if moment.tzinfo else moment.replace(tzinfo=ZoneInfo(found[2]))).isoformat()
    except (ValueError, KeyError, OSError):
        return text
