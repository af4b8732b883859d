"""The sweep path: every bandwidth and every resample from one pass over the pairs.

A statistic is Σ weight(pair, resample) × f(r²), and only f depends on the kernel. So the weights
are summed into bins of r² once, and each further kernel costs one small product.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property

import numpy as np

from kbqd.core.arrays import Floats, Sizes
from kbqd.core.decisions import ROUNDING, Null
from kbqd.core.kernels import Kernel, tabulate
from kbqd.core.resampling import Resamples
from kbqd.core.statistics import Form
from kbqd.engines.pairs import binned_quantiles
from kbqd.engines.sweep.batches import Batches
from kbqd.engines.sweep.far_rows import FarRows
from kbqd.engines.sweep.histogram import Batch, Histogram
from kbqd.engines.sweep.plane_tallies import PlaneBatch
from kbqd.engines.sweep.sharing import histograms
from kbqd.engines.sweep.terms import weights_of
from kbqd.engines.sweep.weighing import weigh

_WORTH_SETTLING = 300  # rows; with fewer, looking after each batch costs more than it saves


def sweep(data_sets: Sequence[Floats], sizes: Sizes) -> Iterator["Sweep"]:
    """An engine for each set of pooled rows."""
    batches, total = cache(Batches), sum(sizes)
    as_given = Batches(Resamples(np.arange(total, dtype=np.int32)[None], sizes, total))
    for rows, histogram in zip(data_sets, histograms(data_sets, sizes)):
        yield Sweep(rows, sizes, histogram, batches, as_given)


class Sweep:
    """An `Engine` that answers from a distance histogram."""

    def __init__(
        self,
        rows: Floats,
        sizes: Sizes,
        histogram: Histogram,
        batches: Callable[[Resamples], Batches],
        as_given: Batches,
    ) -> None:
        self.rows, self.sizes = rows, sizes
        self._histogram, self._batches, self._as_given = histogram, batches, as_given
        self._slots = histogram.bins.occupied()
        self._squared_distances = histogram.bins.mean_squared_distances(self._slots)
        self._pairs = histogram.bins.pairs[self._slots]
        self._tables: dict[tuple[Kernel, ...], Floats] = {}
        self._far_rows: dict[Kernel, FarRows] = {}
        self._lone_counts: dict[Batch, Floats] = {}

    def null(
        self,
        kernels: Sequence[Kernel],
        form: Form,
        resamples: Resamples | None,
        *,
        settle_at: int | None = None,
    ) -> Null:
        sums, weights = self._table(kernels) @ self._given_counts, weights_of(form, self.sizes)
        observed, tolerance = sums @ weights, ROUNDING * _magnitude(sums, weights, self.sizes)
        self._correct(observed[:, None], kernels, form, self._as_given, slice(1))
        if resamples is None:
            return Null(observed, np.empty((len(kernels), 0)), tolerance)

        resampled = np.full((len(kernels), len(resamples)), np.nan)
        null = Null(observed, resampled, tolerance, resamples.share)
        for part, values in self._resampled(kernels, form, resamples):
            resampled[:, part] = values
            if settle_at and len(self.rows) >= _WORTH_SETTLING and null.is_settled(settle_at):
                ties = np.maximum(observed, observed / resamples.share)
                resampled[:, part.stop :] = ties[:, None]
                break
        return null

    def row_sums(self, kernel: Kernel) -> tuple[Floats, float]:
        return self._histogram.row_sums(kernel)

    def quantiles(self, levels: Sequence[float], *, positive: bool = False) -> Floats:
        return binned_quantiles(self._squared_distances, self._pairs, levels, positive=positive)

    @cached_property
    def _given_counts(self) -> Floats:
        """(bins, terms), for the groups as they are."""
        if len(set(self.sizes)) == 1:
            counts = self._histogram.bins.within[self._slots, None]
        else:
            ((_, batch),) = self._as_given
            counts = self._histogram.tally(batch)[self._slots, :, 0]
        implied = [self._pairs] if self._as_given.is_last_implied else []
        return np.column_stack([counts, *implied]).astype(float)

    def _resampled(
        self, kernels: Sequence[Kernel], form: Form, resamples: Resamples
    ) -> Iterator[tuple[slice, Floats]]:
        """The statistic of each resample, batch by batch."""
        table, batches = self._table(kernels), self._batches(resamples)
        weights = weights_of(form, resamples.sizes)
        if not resamples.are_permutations and not all(kernel.bounded for kernel in kernels):
            raise NotImplementedError("an unbounded kernel is swept by permutation only")
        for part, batch in batches:
            n_lanes = part.stop - part.start
            values = self._sums(table, weights[: batch.n_terms], batch, n_lanes)
            if batches.is_last_implied:
                values += weights[-1] * (table @ self._pairs)[:, None]
            if not isinstance(batch, PlaneBatch):
                values += weights @ batch.repeats[:, :n_lanes]  # K(z, z) = 1
            if resamples.are_permutations:
                self._correct(values, kernels, form, batches, part)
            yield part, values

    def _sums(self, table: Floats, weights: Floats, batch: Batch, n_lanes: int) -> Floats:
        tally = self._histogram.tally(batch)
        if batch.n_terms > 1:
            return table @ weigh(tally, self._slots, weights, n_lanes)
        if batch not in self._lone_counts:  # as of permutations, which several tests weigh
            self._lone_counts = {batch: weigh(tally, self._slots, np.ones(1), n_lanes)}
        return weights[0] * (table @ self._lone_counts[batch])

    def _correct(
        self, values: Floats, kernels: Sequence[Kernel], form: Form, batches: Batches, part: slice
    ) -> None:
        """Put the far rows right, in the statistics of these permutations."""
        for place, kernel in enumerate(kernels):
            if kernel.bounded:
                continue
            if kernel not in self._far_rows:
                self._far_rows[kernel] = FarRows(self.rows, kernel, self._histogram.bins)
            values[place] += self._far_rows[kernel].corrections(form(self.sizes), batches, part)

    def _table(self, kernels: Sequence[Kernel]) -> Floats:
        key = tuple(kernels)
        if key not in self._tables:
            self._tables[key] = tabulate(kernels, self._squared_distances)
        return self._tables[key]


def _magnitude(sums: Floats, weights: Floats, sizes: Sizes) -> Floats:
    """What the rounding error of a statistic is in proportion to."""
    if len(set(sizes)) > 1:
        return sums @ np.abs(weights)
    within, every = sums.T
    return abs(weights.sum()) * within + abs(weights[1]) * (every - within)
