"""Keeps the memory of one replication for the next."""

import ctypes
import platform
from collections.abc import Iterator
from contextlib import contextmanager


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
