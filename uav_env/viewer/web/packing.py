"""A page's content as one string, which static/unpack.js reads.

It is base64 of zlib of a line of JSON, and then the arrays. So no name from a user ever meets the HTML parser.
"""

import base64
import json
import zlib
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from uav_env.compiled.arrays import Ints

_MISSING = -(2**46)  # JavaScript's numbers are exact up to 2**53, which leaves room for second differences


class Numbers(NamedTuple):
    """An array, which the page gets flat. Any other array counts as whole numbers with `differences` of 1."""

    values: ArrayLike
    per_unit: float = 1  # they are rounded to one over this
    differences: int = 1  # how often they are taken; small numbers compress well


def pack(content: Any) -> str:
    """`content` is what JSON can hold, with `Numbers` and arrays anywhere in it."""
    body = bytearray()

    def plain(value: Any) -> Any:
        if isinstance(value, Numbers | np.ndarray):
            numbers = value if isinstance(value, Numbers) else Numbers(value)
            about = [len(body), np.size(numbers.values), numbers.per_unit, numbers.differences]
            body.extend(_varints(_differences(numbers)))
            return {"$numbers": about}
        if isinstance(value, dict):
            return {key: plain(one) for key, one in value.items()}
        if isinstance(value, list | tuple):
            return [plain(one) for one in value]
        return value.item() if isinstance(value, np.generic) else value

    head = json.dumps(plain(content), separators=(",", ":"), allow_nan=False).encode()
    return base64.b64encode(zlib.compress(head + b"\n" + body)).decode()


def _differences(numbers: Numbers) -> Ints:
    scaled = np.rint(np.ravel(numbers.values).astype(np.float64) * numbers.per_unit)
    units = np.where(np.isnan(scaled), _MISSING, scaled.clip(_MISSING + 1, -_MISSING)).astype(np.int64)
    for _ in range(numbers.differences):
        units = np.diff(units, prepend=0)
    return units


def _varints(numbers: Ints) -> bytes:
    """Seven bits to a byte, the lowest first, with the sign in the very lowest. The eighth bit says that more follow."""
    zigzag = numbers << 1 ^ numbers >> 63
    lengths = np.searchsorted(128 ** np.arange(1, 9), zigzag, "right") + 1
    starts, out = lengths.cumsum() - lengths, np.zeros(lengths.sum(), np.uint8)
    for place in range(lengths.max(initial=0)):
        long = lengths > place
        out[starts[long] + place] = zigzag[long] >> 7 * place & 127 | (lengths[long] > place + 1) << 7
    return out.tobytes()
