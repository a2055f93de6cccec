"""A model's products are small. More threads would change their rounding, and crawl on a busy machine."""

from functools import cache
from typing import Any


def one_blas_thread() -> Any:
    """A context in which NumPy multiplies matrices on the calling thread alone."""
    return _libraries().limit(limits=1)


@cache
def _libraries() -> Any:
    """The BLAS libraries that are loaded."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
