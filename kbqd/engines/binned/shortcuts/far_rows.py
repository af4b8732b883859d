"""Exact distances for the pairs of the farthest rows.

An outlier's bins are wider than the spread of all other rows. That is harmless under a kernel that
dies out, and swamps a statistic of plain distances unless it is put right.
"""

import numpy as np

from kbqd.arrays import Floats, Ints
from kbqd.engines.binned.bins import KEY_SHIFT, unbinned_rows
from kbqd.engines.binned.counting.batches import Batches
from kbqd.engines.binned.pairs.binning import Bins
from kbqd.engines.binned.shortcuts.column_sums import Columns
from kbqd.engines.binned.simd.compiled import hot_loop
from kbqd.engines.binned.simd.distances import Points, points_of, squared_distances
from kbqd.engines.binned.simd.lanes import FLOAT_LANES


class FarRows:
    """The exact less the binned distance, for each pair with a far row."""

    def __init__(self, rows: Floats, outwards: Ints, bins: Bins, binned: Floats) -> None:
        """`binned` is the distance that each slot stands for."""
        self._far = far = unbinned_rows(outwards)
        errors, squared = np.empty((len(far), len(rows))), np.empty(len(rows) + FLOAT_LANES)
        _find_errors(points_of(rows), far, bins.slot_of, binned, squared, errors)
        self._errors = Columns(errors)
        self._block_sums: dict[Batches, Floats] = {}

    def corrections(self, blocks: Floats, permutations: Batches) -> Floats:
        """What they add to each permutation's statistic, with these weights of the blocks."""
        if permutations not in self._block_sums:
            far_groups = np.eye(len(blocks)).take(permutations.labels[:, self._far], axis=0)
            block_sums = self._errors.sums(permutations.resamples) @ far_groups
            self._block_sums[permutations] = block_sums.reshape(len(block_sums), -1)
        return self._block_sums[permutations] @ (2 * blocks.ravel())


@hot_loop
def _find_errors(
    points: Points, far: Ints, slot_of: Ints, binned: Floats, squared: Floats, errors: Floats
) -> None:
    bits = squared.view(np.uint64)
    for place, row in enumerate(far):
        row_errors = errors[place]
        squared_distances(points, row, 0, len(row_errors), squared)
        for other in range(len(row_errors)):
            row_errors[other] = binned[slot_of[bits[other] >> np.uint64(KEY_SHIFT)]]
        for other in range(len(row_errors)):  # a loop of its own, which is vectorised
            row_errors[other] = np.sqrt(squared[other]) - row_errors[other]
        for other in far[place:]:  # a pair of two far rows counts once
            row_errors[other] = 0.0
