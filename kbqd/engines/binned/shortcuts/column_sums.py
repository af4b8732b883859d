"""Sums of a few columns over each group of each resample."""

from itertools import accumulate

import numpy as np

from kbqd.arrays import Floats, Ints
from kbqd.core.resampling import Resamples
from kbqd.engines.binned.simd.compiled import hot_loop
from kbqd.engines.binned.simd.distances import strips_of
from kbqd.engines.binned.simd.lanes import load, store, zeros

_LANES = 8  # columns at once: a line of the cache


class Columns:
    def __init__(self, columns: Floats) -> None:
        """`columns` is (columns, pooled rows)."""
        self._strips, self._totals = (
            strips_of(np.ascontiguousarray(columns), _LANES),
            columns.sum(axis=1),
        )

    def sums(self, resamples: Resamples) -> Floats:
        """(resamples, groups, columns)."""
        edges = np.array([0, *accumulate(resamples.sizes)])
        sums = np.empty((len(resamples), len(resamples.sizes), len(self._strips) * _LANES))
        if resamples.are_permutations:  # the last group has what the others leave
            _sum(self._strips, resamples.rows, edges[:-1], sums)
            _fill_in_last(self._totals, sums)
        else:
            _sum(self._strips, resamples.rows, edges, sums)
        return sums[:, :, : len(self._totals)]


@hot_loop
def _fill_in_last(totals: Floats, sums: Floats) -> None:
    for of_lane in sums:
        for column, total in enumerate(totals):
            for group in range(len(of_lane) - 1):
                total -= of_lane[group, column]
            of_lane[-1, column] = total


@hot_loop
def _sum(strips: Floats, rows: Ints, edges: Ints, sums: Floats) -> None:
    n_strips, k = len(strips), sums.shape[1]
    for strip in range(n_strips):
        columns = strips[strip]
        for lane in range(len(rows)):
            for group in range(len(edges) - 1):
                members = rows[lane, edges[group] : edges[group + 1]]
                even = odd = zeros(columns, _LANES)  # two sums, as each waits for its last step
                for two in range(len(members) // 2):
                    even = even + load(columns, members[np.uint64(2 * two)], _LANES)
                    odd = odd + load(columns, members[np.uint64(2 * two + 1)], _LANES)
                if len(members) % 2:
                    even = even + load(columns, members[-1], _LANES)
                store(sums, (lane * k + group) * n_strips + strip, even + odd)
