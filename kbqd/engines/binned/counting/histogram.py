"""The distance histogram: for each bin of r², how many pairs each resample has in it."""

from copy import copy

import numpy as np

from kbqd.arrays import Floats, Ints
from kbqd.core.kernels import Kernel
from kbqd.engines.binned.bins import KEYS
from kbqd.engines.binned.counting.bootstrap_tallies import CountBatch
from kbqd.engines.binned.counting.plane_tallies import PlaneBatch
from kbqd.engines.binned.counting.product_tallies import ProductBatch
from kbqd.engines.binned.pairs import binning
from kbqd.engines.binned.pairs.binning import Layer
from kbqd.engines.binned.pairs.row_sums import row_sums
from kbqd.engines.binned.simd.distances import points_of
from kbqd.engines.binned.simd.lanes import aligned_empty

Batch = PlaneBatch | CountBatch | ProductBatch


class Histogram:
    """The pairs of a `base` histogram, and those of one more layer.

    Its counts are the same however the pairs are split into layers, and its sums to rounding.
    """

    def __init__(
        self, rows: Floats, groups: Ints, layer: Layer, base: "Histogram | None" = None
    ) -> None:
        self._base, self._n_pooled = base, len(rows)
        points, before = points_of(rows.take(layer.rows, 0)), base.bins if base else binning.NO_BINS
        self.bins: binning.Bins
        self.bins, self._runs = binning.sort_pairs(points, layer, groups[layer.rows], before)
        self._origin = binning.Origin(points, layer, self.bins)
        self._tallies: dict[Batch, tuple[int, Ints]] = {}
        self._row_sums: dict[Kernel, tuple[Floats, float]] = {}

    def nudged(self, by_key: Ints) -> "Histogram":
        """A copy for shifted rows: the same bins, with `by_key` added to their sums of places."""
        twin = copy(self)
        twin.bins = self.bins._replace(places=self.bins.places + by_key[self.bins.keys])
        return twin

    def tally(self, batch: Batch, reach: int = KEYS) -> Ints:
        """(slots, terms, lanes): each resample's pairs, in the bins with keys below `reach`."""
        if batch not in self._tallies or self._tallies[batch][0] < reach:
            tally = aligned_empty((len(self.bins.keys), batch.n_terms, batch.lanes), np.uint32)
            before = self._base.tally(batch) if self._base else tally[:0]
            tally[: len(before)], tally[len(before) :] = before, 0
            runs = self._runs
            if reach < self.bins.lowest + len(self.bins.slot_of) - 1:
                runs = runs._replace(lengths=runs.lengths * (self.bins.keys < reach)[runs.slots])
            batch.tally(runs, tally)
            if isinstance(batch, CountBatch):
                batch.heavy.tally(self._origin, tally)
            self._tallies[batch] = reach, tally
        return self._tallies[batch][1]

    def row_sums(self, kernel: Kernel) -> tuple[Floats, float]:
        """The kernel's sum for each of the pooled rows, and its sum of squares."""
        if kernel not in self._row_sums:
            points, layer, _ = self._origin
            by_place, squares = row_sums(points, layer, kernel)
            sums, before = self._base.row_sums(kernel) if self._base else (0.0, 0.0)
            added = np.bincount(layer.rows, by_place, self._n_pooled)
            self._row_sums[kernel] = np.add(sums, added, dtype=float), before + squares
        return self._row_sums[kernel]
