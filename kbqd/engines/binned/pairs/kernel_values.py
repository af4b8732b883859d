"""Kernels' values in the bins of a histogram."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kbqd.arrays import Bools, Floats, Ints
from kbqd.core.kernels import LOWEST_EXPONENT, Gaussian, Kernel, Radial, evaluate
from kbqd.engines.binned.bins import edges
from kbqd.engines.binned.simd.compiled import hot_loop
from kbqd.engines.binned.simd.exponentials import exponential

_LOST_IN_ROUNDING = 1e-16  # of a kernel's mean value
# An error of this share of a statistic's standard deviation changes about 1 decision in 500.
_MOST_ERROR = 0.015
_NEAR_PAIRS = 0.9  # the rest may be an outlier's, which adds little to a statistic's spread


class KernelValues(NamedTuple):
    """One row for each kernel."""

    values: Floats
    """In each bin, from the nearest on."""
    sums: Floats
    """Over the pairs of each term, for the groups as they are."""
    magnitudes: Floats
    """The same of absolute values."""
    totals: Floats
    """The sum over all pairs."""
    at_zero: Floats
    """For two draws of one row."""
    n_bins: Ints
    """Beyond these, all pairs together are lost in the rounding of that sum."""
    is_rough: Bools | None
    """Whether it is a user's, and varies too much within the bins. None if none does."""

    @classmethod
    def of(
        cls, kernels: Sequence[Kernel], squared_distances: Floats, pairs: Ints, counts: Floats
    ) -> "KernelValues":
        """`counts` is (bins, terms), and has the `pairs` as one more column."""
        values = _evaluated(kernels, squared_distances)
        absolute, is_rough = values, None
        sums = magnitudes = values @ counts
        if any(isinstance(kernel, Radial) for kernel in kernels):
            absolute = np.abs(values)
            magnitudes = absolute @ counts
            is_rough = binning_error(kernels, values, squared_distances, pairs) > _MOST_ERROR
            is_rough = is_rough if is_rough.any() else None
        n_bins = np.empty(len(kernels), np.int64)
        _find_reach(absolute, magnitudes, pairs, n_bins)
        at_zero = np.array([kernel.at_zero for kernel in kernels])
        return cls(values, sums[:, :-1], magnitudes[:, :-1], sums[:, -1], at_zero, n_bins, is_rough)

    def only(self, kept: Bools) -> "KernelValues":
        return KernelValues._make([*(part[kept] for part in self[:-1]), None])


def _evaluated(kernels: Sequence[Kernel], squared_distances: Floats) -> Floats:
    """As `evaluate`, for distances in order."""
    rates = [-0.5 / kernel.h**2 for kernel in kernels if isinstance(kernel, Gaussian)]
    if len(rates) < len(kernels):
        return evaluate(kernels, squared_distances)
    values = np.zeros((len(kernels), len(squared_distances)))
    _fill_gaussians(np.array(rates), squared_distances, values)
    return values


@hot_loop
def _fill_gaussians(rates: Floats, squared_distances: Floats, values: Floats) -> None:
    for row, rate in enumerate(rates):
        count = len(squared_distances)
        while count and not rate * squared_distances[count - 1] > LOWEST_EXPONENT:
            count -= 1
        for at in range(count):
            values[row, at] = exponential(rate * squared_distances[at])


@hot_loop
def _find_reach(absolute: Floats, magnitudes: Floats, pairs: Ints, n_bins: Ints) -> None:
    """A kernel that is zero everywhere has all the bins."""
    n_pairs = 0
    for count in pairs:
        n_pairs += count
    for row in range(len(absolute)):
        least, count = _LOST_IN_ROUNDING * magnitudes[row, -1] / n_pairs, len(pairs)
        while count and not absolute[row, count - 1] > least:
            count -= 1
        n_bins[row] = count or len(pairs)


def binning_error(
    kernels: Sequence[Kernel], values: Floats, squared_distances: Floats, pairs: Ints
) -> Floats:
    """Each kernel's standard deviation within the bins, over that among the pairs.

    A statistic sums both with the same weights, so this is about its error over its own standard
    deviation. It ignores the groups, and so a choice by it leaves a permutation test exact.
    """
    shared = np.flatnonzero((pairs > 1) & (squared_distances > 0))  # any other bin is exact
    at_edges = evaluate(kernels, edges(squared_distances[shared]))
    gaps = at_edges - values[:, None, shared]
    within = np.einsum("keb,keb->kb", gaps, gaps) @ (pairs[shared] - 1) / 6
    n_near = 1 + np.searchsorted(np.cumsum(pairs), _NEAR_PAIRS * pairs.sum())
    near, counts = values[:, :n_near], pairs[:n_near]
    among = np.square(near - (near @ counts / counts.sum())[:, None]) @ counts
    return np.sqrt(within) / np.sqrt(np.maximum(among, np.finfo(float).tiny))
