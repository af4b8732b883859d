"""How the sweep path's loops are compiled, and how their arrays are laid out."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from kbqd.core.lanes import LANES

_CACHE_LINE = 64


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    try:
        return njit(function, cache=True)
    except RuntimeError:  # Numba found no folder that it may write its cache to
        return njit(function)


def lane_zeros(rows: int, dtype: type) -> NDArray[Any]:
    """A (rows, LANES) array that starts on a cache line: a load across two lines costs double."""
    size = rows * LANES * np.dtype(dtype).itemsize
    memory = np.zeros(size + _CACHE_LINE, dtype=np.uint8)
    start = -memory.__array_interface__["data"][0] % _CACHE_LINE
    return memory[start : start + size].view(dtype).reshape(rows, LANES)
