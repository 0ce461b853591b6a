"""Holding BLAS to one thread, where more would mostly spin, and starve a live measurement."""

import functools
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import ThreadpoolController

_WORTH_THREADS = 2500  # unknowns

_pools = functools.cache(ThreadpoolController)
_lock = threading.Lock()
_sizes: list[int] = []  # of the work in hand, on all threads
_limit = ExitStack()


@contextmanager
def blas_threads_for(unknowns: int) -> Iterator[None]:
    """The setting is the whole process's, so it follows the largest of the systems being solved."""
    with _lock:
        _sizes.append(unknowns)
        _apply()
    try:
        yield
    finally:
        with _lock:
            _sizes.remove(unknowns)
            _apply()


def _apply() -> None:
    _limit.close()
    if _sizes and max(_sizes) < _WORTH_THREADS:
        _limit.enter_context(_pools().limit(limits=1))
