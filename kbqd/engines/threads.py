"""How many threads a matrix product gets, and how its memory is kept."""

import ctypes
import platform
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_WORTH_THREADS = 5e10  # multiplications: about a second of one core


def threads_for(n_rows: int, k: int, count: int) -> AbstractContextManager[Any]:
    """In a small job, threads that wait for a busy core cost far more than they could save."""
    is_small = 4 * n_rows**2 * (k - 1) * count < _WORTH_THREADS
    return _controller().limit(limits=1, user_api="blas") if is_small else nullcontext()


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def keeping_freed_memory() -> Iterator[None]:
    """glibc hands large arrays back to the system, and each replication would ask for them anew."""
    if platform.libc_ver()[0] != "glibc":
        yield
        return
    mallopt = ctypes.CDLL(None).mallopt
    trim_threshold, mmap_threshold, mmap_max = -1, -3, -4
    mallopt(trim_threshold, 2**31 - 1)
    mallopt(mmap_max, 0)
    try:
        yield
    finally:  # the caller may be a notebook: go back to where glibc's own tuning ends up
        mallopt(trim_threshold, 2**26)
        mallopt(mmap_threshold, 2**25)
        mallopt(mmap_max, 2**16)
