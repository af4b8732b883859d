"""The distance histogram: for each bin of r², how many pairs each resample has in it."""

import numpy as np

from kbqd.core.arrays import Floats, Ints
from kbqd.core.kernels import Kernel
from kbqd.engines.pairs import from_the_centre_out
from kbqd.engines.sweep import binning
from kbqd.engines.sweep.bootstrap_tallies import CountBatch
from kbqd.engines.sweep.distances import points_of
from kbqd.engines.sweep.lanes import aligned_empty
from kbqd.engines.sweep.plane_tallies import PlaneBatch
from kbqd.engines.sweep.product_tallies import ProductBatch
from kbqd.engines.sweep.row_sums import row_sums

Batch = PlaneBatch | CountBatch | ProductBatch


class Histogram:
    """The pairs of a `base` histogram, and those that some `new` rows add to them.

    Its counts are the same however the pairs are split between the two, and its sums to rounding.
    """

    def __init__(self, rows: Floats, groups: Ints, new: Ints, base: "Histogram | None") -> None:
        self._base, self._n_pooled = base, len(rows)
        new = new[from_the_centre_out(rows[new])] if len(new) else new
        self._rows: Ints = np.append(base._rows, new) if base else new
        self._first, self._points = len(self._rows) - len(new), points_of(rows[self._rows])
        self.bins: binning.Bins
        self.bins, self._runs = binning.sort_pairs(
            self._points,
            self._rows,
            groups[self._rows],
            self._first,
            len(self._rows),
            base.bins if base else binning.NO_BINS,
        )
        self._tallies: dict[Batch, tuple[int, Ints]] = {}
        self._row_sums: dict[Kernel, tuple[Floats, float]] = {}

    def tally(self, batch: Batch, reach: int = binning.KEYS) -> Ints:
        """(slots, terms, lanes): each resample's pairs, in the bins with keys below `reach`."""
        if batch not in self._tallies or self._tallies[batch][0] < reach:
            tally = aligned_empty((len(self.bins.keys), batch.n_terms, batch.lanes), np.uint32)
            before = self._base.tally(batch) if self._base else tally[:0]
            tally[: len(before)], tally[len(before) :] = before, 0
            runs, is_near = self._runs, self.bins.keys < reach
            if not is_near.all():
                runs = runs._replace(lengths=runs.lengths * is_near.take(runs.slots))
            batch.tally(runs, tally)
            self._tallies[batch] = reach, tally
        return self._tallies[batch][1]

    def row_sums(self, kernel: Kernel) -> tuple[Floats, float]:
        """The kernel's sum for each of the pooled rows, and its sum of squares."""
        if kernel not in self._row_sums:
            by_place, squares = row_sums(self._points, self._first, kernel)
            sums, before = self._base.row_sums(kernel) if self._base else (0.0, 0.0)
            added = np.bincount(self._rows, by_place, self._n_pooled)
            self._row_sums[kernel] = np.add(sums, added, dtype=float), before + squares
        return self._row_sums[kernel]
