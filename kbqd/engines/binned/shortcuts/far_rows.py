"""Exact distances for the pairs of the farthest rows.

An outlier's bins are wider than the spread of all other rows. That is harmless under a kernel that
dies out, and swamps a statistic of plain distances unless it is put right.
"""

import numpy as np

from kbqd.arrays import Floats, Ints
from kbqd.core.resampling import Resamples
from kbqd.engines.binned.bins import unbinned_rows
from kbqd.engines.binned.pairs.binning import Bins, slot_at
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
        _find_errors(points_of(rows), far, bins, binned, squared, errors)
        self._errors = Columns(errors)
        self._block_sums: dict[Resamples, Floats] = {}

    def corrections(self, blocks: Floats, permutations: Resamples, labels: Ints) -> Floats:
        """What they add to each permutation's statistic, with these weights of the blocks."""
        if permutations not in self._block_sums:
            sums = np.zeros((len(permutations), len(blocks), len(blocks)))
            _add_by_group(self._errors.sums(permutations), labels, self._far, sums)
            self._block_sums[permutations] = sums.reshape(len(sums), -1)
        return self._block_sums[permutations] @ (2 * blocks.ravel())


@hot_loop
def _add_by_group(by_far_row: Floats, labels: Ints, far: Ints, sums: Floats) -> None:
    """From (permutations, groups, far rows) to (permutations, groups, the far rows' groups)."""
    for lane in range(len(sums)):
        for place, row in enumerate(far):
            for group in range(sums.shape[1]):
                sums[lane, group, labels[lane, row]] += by_far_row[lane, group, place]


@hot_loop
def _find_errors(
    points: Points, far: Ints, bins: Bins, binned: Floats, squared: Floats, errors: Floats
) -> None:
    bits = squared.view(np.uint64)
    for place, row in enumerate(far):
        row_errors = errors[place]
        squared_distances(points, row, 0, len(row_errors), squared)
        for other in range(len(row_errors)):
            row_errors[other] = binned[slot_at(bins.slot_of, bins.lowest, bits[other])]
        for other in range(len(row_errors)):  # a loop of its own, which is vectorised
            row_errors[other] = np.sqrt(squared[other]) - row_errors[other]
        for other in far[place:]:  # a pair of two far rows counts once
            row_errors[other] = 0.0
