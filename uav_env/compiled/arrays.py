"""Array types, by content."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[Any]
Ints = NDArray[Any]
Bools = NDArray[Any]
Bits = NDArray[Any]  # int64 words, one bit for each message slot
Records = NDArray[Any]  # a structured array

widen: Any = np.int64  # in a kernel, `int` would leave a narrow number narrow
# For an index that is never negative, in the hottest loops. numba tests a signed one for counting from the end.
unsigned: Any = np.uint64
