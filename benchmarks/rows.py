"""The rows of the table that speed.py prints."""

from collections.abc import Iterator

COLUMNS = ["what", "peer", "theirs", "ours", "ratio"]

Rows = Iterator[list[str]]


def row(what: str, peer: str, theirs: float | None, mine: float, unit: str) -> list[str]:
    """The ratio is above 1 where we are faster. `theirs` is None if there is nothing to compare with."""

    def shown(value: float) -> str:
        return f"{value:,.0f}{unit}" if unit == "/s" else f"{value:.3g} {unit}"

    if theirs is None:
        return [what, "", "", shown(mine), ""]
    ratio = mine / theirs if unit == "/s" else theirs / mine
    return [what, peer, shown(theirs), shown(mine), f"{ratio:,.2f}x"]
