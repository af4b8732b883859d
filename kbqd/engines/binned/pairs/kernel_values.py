"""Kernels' values in the bins of a histogram."""

from collections.abc import Sequence
from typing import NamedTuple

from kbqd.core.arrays import Bools, Floats, Ints
from kbqd.core.kernels import Kernel, evaluate

_LOST_IN_ROUNDING = 1e-16  # of a kernel's mean value


class KernelValues(NamedTuple):
    """One row for each kernel."""

    values: Floats
    """In each bin, from the nearest on."""
    sums: Floats
    """Over the pairs of each term, for the groups as they are."""
    totals: Floats
    """The sum over all pairs."""
    n_bins: Ints
    """Beyond these, all pairs together are lost in the rounding of that sum."""

    @classmethod
    def of(
        cls, kernels: Sequence[Kernel], squared_distances: Floats, pairs: Ints, by_term: Floats
    ) -> "KernelValues":
        values = evaluate(kernels, squared_distances)
        totals = values @ pairs
        matters = values > _LOST_IN_ROUNDING * totals[:, None] / pairs.sum()
        return cls(values, values @ by_term, totals, len(pairs) - matters[:, ::-1].argmax(axis=1))

    def only(self, kept: Bools) -> "KernelValues":
        return KernelValues(
            self.values[kept], self.sums[kept], self.totals[kept], self.n_bins[kept]
        )
