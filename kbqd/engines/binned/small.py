"""The binned statistics of a few rows, by adding up each permutation's pairs one by one.

Counting has a fixed cost that is many times the work here. The bins are kept all the same, so that
no decision depends on which of the two has made it.
"""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from kbqd.arrays import Floats, Ints, Sizes, group_labels
from kbqd.core.decisions import Decisions, Null
from kbqd.core.kernels import Kernel
from kbqd.core.resampling import Resamples
from kbqd.core.statistics import Form
from kbqd.engines.binned.bins import KEY_SHIFT, KEYS, PLACE_SHIFT, unbinned_rows
from kbqd.engines.binned.pairs.terms import rounding_weights, weights_of
from kbqd.engines.binned.simd.compiled import compiled
from kbqd.engines.exact import Exact
from kbqd.engines.pairs import binned_quantiles, from_the_centre_out


class Small:
    """An `Engine` for permutations of equal groups."""

    def __init__(self, rows: Floats, sizes: Sizes) -> None:
        self.rows, self.sizes = rows, sizes
        self._exact, self._binned = np.zeros((2, len(rows), len(rows)))
        _bin_pairs(rows, self._exact, self._binned)

    def null(
        self,
        kernels: Sequence[Kernel],
        form: Form,
        resamples: Resamples | None,
        *,
        only_for: Decisions = (),
    ) -> Null:
        as_given, first, second = _layout(self.sizes)
        orders = np.concatenate([as_given, resamples.rows]) if resamples else as_given
        within, sums = np.empty((len(kernels), len(orders))), np.empty((len(kernels), 2))
        for place, kernel in enumerate(kernels):
            matrix = kernel(self._binned if kernel.bounded else self._exact_for_far_rows())
            _add_pairs(matrix, orders, first, second, within[place], sums[place])
        weights = weights_of(form, self.sizes)
        statistics = weights[0] * within + weights[1] * sums[:, 1:]
        tolerance = sums @ rounding_weights(form, self.sizes)
        return Null(statistics[:, 0], statistics[:, 1:], tolerance)

    def row_sums(self, kernel: Kernel, *, far_only: bool = False) -> tuple[Floats, float]:
        return Exact(self.rows, self.sizes).row_sums(kernel, far_only=far_only)

    def quantiles(self, levels: Sequence[float], *, positive: bool = False) -> Floats:
        each_pair = self._binned[np.tri(len(self.rows), k=-1, dtype=bool)]
        means, pairs = np.unique(each_pair, return_counts=True)
        return binned_quantiles(means, pairs, levels, positive=positive)

    def _exact_for_far_rows(self) -> Floats:
        squared = self._binned.copy()
        for row in unbinned_rows(from_the_centre_out(self.rows)).tolist():
            squared[row] = squared[:, row] = self._exact[row]
        return squared


@cache
def _layout(sizes: Sizes) -> tuple[Ints, Ints, Ints]:
    """The rows in their given order, and the two places of each pair within a group."""
    groups = group_labels(sizes)
    first, second = np.nonzero(np.tril(groups[:, None] == groups, -1))
    as_given = np.arange(len(groups), dtype=np.int32)[None]
    return as_given, first.astype(np.uint32), second.astype(np.uint32)


@compiled
def _bin_pairs(rows: Floats, exact: Floats, binned: Floats) -> None:
    """Fill in each pair's squared distance, and the mean of its bin."""
    for i in range(len(rows)):
        for j in range(i):
            for column in range(rows.shape[1]):  # in the order of `squared_distances`
                gap = rows[i, column] - rows[j, column]
                exact[i, j] += gap * gap
            exact[j, i] = exact[i, j]
    # Each pair comes twice, which changes no mean. Those at distance zero need no bin.
    bits, means = exact.reshape(-1).view(np.int64), binned.reshape(-1).view(np.int64)
    lowest, highest = KEYS, 0
    for value in bits:
        if value:
            key = int(value >> KEY_SHIFT)
            lowest, highest = min(lowest, key), max(highest, key)
    pairs = np.zeros(max(highest - lowest + 1, 0), np.int64)
    places = np.zeros_like(pairs)
    for value in bits:
        if value:
            pairs[(value >> KEY_SHIFT) - lowest] += 1
            places[(value >> KEY_SHIFT) - lowest] += value >> PLACE_SHIFT
    for at, value in enumerate(bits):
        if value:
            slot = (value >> KEY_SHIFT) - lowest
            means[at] = places[slot] // pairs[slot] << PLACE_SHIFT


@partial(compiled, fastmath={"reassoc"})
def _add_pairs(
    matrix: Floats, orders: Ints, first: Ints, second: Ints, within: Floats, sums: Floats
) -> None:
    """Fill in each order's sum within groups. `sums` gets the first of them, and that of all."""
    for at, order in enumerate(orders):
        total = 0.0
        for pair in range(len(first)):
            total += matrix[np.uint32(order[first[pair]]), np.uint32(order[second[pair]])]
        within[at] = total
    sums[0], sums[1] = within[0], 0.0
    for i in range(len(matrix)):
        for j in range(i):
            sums[1] += matrix[i, j]
