"""Per-row arrays for the counting loops, cached in a histogram's order of the rows."""

import numpy as np

from kbqd.arrays import Ints
from kbqd.engines.binned.simd.lanes import aligned_empty


class RowArray:
    def __init__(self, pooled: Ints, axis: int = 0) -> None:
        """`pooled` has the pooled rows along `axis`, and then the padding row."""
        self._pooled, self._axis = pooled, axis
        self._rows, self._ordered = np.empty(0, int), pooled

    def in_order(self, rows: Ints) -> Ints:
        if not np.array_equal(rows, self._rows):  # an effect that shifts a group keeps the order
            shape = list(self._pooled.shape)
            shape[self._axis] = len(rows)
            out = aligned_empty(tuple(shape), self._pooled.dtype)
            self._rows, self._ordered = rows, self._pooled.take(rows, self._axis, out, "wrap")
        return self._ordered
