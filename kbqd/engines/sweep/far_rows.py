"""Exact values for the pairs of the farthest rows.

An outlier's bins are wider than the spread of all other rows. That is harmless under a kernel that
dies out, and swamps a statistic of plain distances unless it is put right.
"""

from math import isqrt

import numpy as np
from scipy.spatial.distance import cdist

from kbqd.core.arrays import Floats, Ints
from kbqd.core.kernels import Kernel
from kbqd.engines.sweep.batches import Batches
from kbqd.engines.sweep.binning import Bins, from_the_centre_out
from kbqd.engines.sweep.compiled import hot_loop
from kbqd.engines.sweep.distances import points_of
from kbqd.engines.sweep.lanes import FLOAT_LANES, load, store, zeros


class FarRows:
    """A kernel's exact less its binned values, for each pair with a far row."""

    def __init__(self, rows: Floats, kernel: Kernel, bins: Bins) -> None:
        self._far = far = from_the_centre_out(rows)[-isqrt(len(rows) // 2) :]
        squared, slots = cdist(rows[far], rows, "sqeuclidean"), bins.occupied()
        binned = np.zeros(len(bins.keys))
        binned[slots] = kernel(bins.mean_squared_distances(slots))
        errors = kernel(squared) - binned.take(bins.slots_of(squared))
        errors[:, far] = np.tril(errors[:, far], k=-1)
        self._errors = points_of(errors).strips
        self._sums: dict[Batches, Floats] = {}

    def corrections(self, blocks: Floats, permutations: Batches, part: slice) -> Floats:
        """What they add to the statistic with these weights of the blocks."""
        if permutations not in self._sums:
            rows, sizes = permutations.resamples.rows, permutations.resamples.sizes
            sums = np.empty((len(rows), len(sizes), len(self._errors) * FLOAT_LANES))
            _sum_by_group(self._errors, rows, np.cumsum((0, *sizes)), sums)
            self._sums[permutations] = sums[:, :, : len(self._far)]
        weights = 2 * blocks[permutations.labels[part, self._far]]
        return np.einsum("bal,bla->b", weights, self._sums[permutations][part])


@hot_loop
def _sum_by_group(strips: Floats, rows: Ints, edges: Ints, sums: Floats) -> None:
    n_strips, total, k = len(strips), rows.shape[1], len(edges) - 1
    for strip in range(n_strips):
        for lane in range(len(rows)):
            for group in range(k):
                own = zeros(strips)
                for row in rows[lane, edges[group] : edges[group + 1]]:
                    own = own + load(strips, strip * total + row)
                store(sums, (lane * k + group) * n_strips + strip, own)
