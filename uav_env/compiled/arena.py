"""Memory for the many small arrays of a batch, cut from large blocks.

NumPy asks Linux for huge pages only for arrays of 4 MB or more. On ordinary pages, a batch has more pages than the
processor can keep addresses for, and a step spends much of its time looking them up.
"""

import numpy as np
from numpy.typing import NDArray

_BLOCK_BYTES = 16 << 20
_HUGE_BYTES = 4 << 20
_LINE_BYTES = 64


class Arena:
    """No memory is handed out twice, so a block is freed with the last array in it."""

    def __init__(self) -> None:
        self._free = np.empty(0, np.uint8)

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Arena, ()

    def copy(self, array: NDArray) -> NDArray:
        """A copy that starts at a line of the cache. An array that is empty, or huge already, stays where it is."""
        if not 0 < array.nbytes < _HUGE_BYTES:
            return array
        if len(self._free) < array.nbytes + _LINE_BYTES:
            self._free = np.empty(_BLOCK_BYTES, np.uint8)
        start = -self._free.ctypes.data % _LINE_BYTES
        memory, self._free = self._free[start : start + array.nbytes], self._free[start + array.nbytes :]
        copy = memory.view(array.dtype).reshape(array.shape)
        copy[...] = array
        return copy
