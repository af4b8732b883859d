"""exp for whole arrays. NumPy has a vectorised one only for AVX-512, and Numba has none."""

from functools import partial
from math import factorial, log

import numpy as np

from kbqd.engines.binned.simd.compiled import inlined

_TAYLOR = tuple(1 / factorial(power) for power in range(13, -1, -1))
# The first part has so few digits that its product with a whole number is exact.
_LOG_2, _REST_OF_LOG_2 = 0.6931471803691238, 1.9082149292705877e-10
_PER_LOG_2 = 1 / log(2)
_ROUNDER = 1.5 * 2**52  # a sum with it has its whole part in its lowest bits


@partial(inlined, fastmath={"contract"})
def exponential(x: float) -> float:
    """To the last digit or so, for -700 < x < 700: a power of 2, times a series for the rest."""
    rounded = np.float64(x * _PER_LOG_2 + _ROUNDER)
    power = rounded - _ROUNDER
    rest = x - power * _LOG_2 - power * _REST_OF_LOG_2
    series = 0.0
    for coefficient in _TAYLOR:
        series = series * rest + coefficient
    return series * np.int64(rounded.view(np.int64) + 1023 << 52).view(np.float64)
