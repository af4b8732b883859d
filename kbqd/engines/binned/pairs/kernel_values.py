"""Kernels' values in the bins of a histogram."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kbqd.arrays import Bools, Floats, Ints
from kbqd.core.kernels import Kernel, Radial, evaluate
from kbqd.engines.binned.bins import edges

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
    is_rough: Bools
    """Whether it is a user's, and varies too much within the bins."""

    @classmethod
    def of(
        cls, kernels: Sequence[Kernel], squared_distances: Floats, pairs: Ints, by_term: Floats
    ) -> "KernelValues":
        values = evaluate(kernels, squared_distances)
        sums, totals = values @ by_term, values @ pairs
        absolute, magnitudes, size, is_rough = values, sums, totals, np.zeros(len(kernels), bool)
        if isinstance(kernels[0], Radial):
            absolute = np.abs(values)
            magnitudes, size = absolute @ by_term, absolute @ pairs
            is_rough = binning_error(kernels, values, squared_distances, pairs) > _MOST_ERROR
        matters = absolute > _LOST_IN_ROUNDING * size[:, None] / pairs.sum()
        n_bins = len(pairs) - matters[:, ::-1].argmax(axis=1)
        at_zero = np.array([kernel.at_zero for kernel in kernels])
        return cls(values, sums, magnitudes, totals, at_zero, n_bins, is_rough)

    def only(self, kept: Bools) -> "KernelValues":
        return KernelValues._make(part[kept] for part in self)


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
