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
from kbqd.engines.sweep.binning import Bins
from kbqd.engines.sweep.column_sums import Columns


class FarRows:
    """A kernel's exact less its binned values, for each pair with a far row."""

    def __init__(
        self, rows: Floats, outwards: Ints, kernel: Kernel, bins: Bins, by_slot: Floats
    ) -> None:
        self._far = far = outwards[-isqrt(len(rows) // 2) :]
        squared = cdist(rows[far], rows, "sqeuclidean")
        errors = kernel(squared) - by_slot.take(bins.slots_of(squared))
        errors[:, far] = np.tril(errors[:, far], k=-1)
        self._errors = Columns(errors)
        self._block_sums: dict[Batches, Floats] = {}

    def corrections(self, blocks: Floats, permutations: Batches) -> Floats:
        """What they add to each permutation's statistic, with these weights of the blocks."""
        if permutations not in self._block_sums:
            own_group = np.eye(len(blocks)).take(permutations.labels[:, self._far], axis=0)
            block_sums = self._errors.sums(permutations.resamples) @ own_group
            self._block_sums[permutations] = block_sums.reshape(len(block_sums), -1)
        return self._block_sums[permutations] @ (2 * blocks.ravel())
