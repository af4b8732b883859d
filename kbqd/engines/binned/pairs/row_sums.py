"""Row sums of a kernel matrix, which a histogram cannot give, in one vectorised pass."""

from functools import partial

import numpy as np

from kbqd.arrays import Floats
from kbqd.core.kernels import Gaussian, Kernel
from kbqd.engines.binned.pairs.binning import Layer
from kbqd.engines.binned.simd.compiled import compiled, inlined
from kbqd.engines.binned.simd.distances import Points, squared_distances

_PANEL = 256
_ANY_ORDER = {"reassoc", "contract", "nnan", "nsz"}
_fused_distances = inlined(squared_distances.py_func, fastmath=_ANY_ORDER)


def row_sums(points: Points, layer: Layer, kernel: Kernel) -> tuple[Floats, float]:
    """The row sums and the sum of squares over a layer's pairs. `points` are the layer's rows."""
    rate = 0.5 / kernel.h**2 if isinstance(kernel, Gaussian) else 0.0
    return _row_sums(points, layer.first, layer.last, rate)


@partial(compiled, fastmath=_ANY_ORDER)
def _row_sums(points: Points, first: int, last: int, rate: float) -> tuple[Floats, float]:
    """Of exp(-rate × r²), or of r if the rate is zero."""
    total = len(points.rows)
    sums, values, squares = np.zeros(total), np.empty(_PANEL), 0.0
    for left in range(0, last, _PANEL):
        others = sums[left:]
        for i in range(max(first, left + 1), total):
            width = min(_PANEL, min(i, last) - left)
            _fused_distances(points, i, left, width, values)
            row_sum = row_squares = 0.0
            for j in range(width):
                value = _decay(rate * values[j]) if rate else np.sqrt(values[j])
                others[j] += value
                row_sum += value
                row_squares += value * value
            sums[i] += row_sum
            squares += 2 * row_squares
    return sums, squares


@partial(inlined, fastmath=_ANY_ORDER)
def _decay(x: float) -> float:
    """exp(-x) to 1e-7, as the 64th power of a Taylor polynomial. Numba cannot vectorise exp."""
    y = min(x, 32.0) * (-1 / 64)
    value = 1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24))))
    for _ in range(6):
        value *= value
    return value
