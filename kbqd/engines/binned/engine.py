"""The binned path: every bandwidth and every resample from one pass over the pairs.

A statistic is Σ weight(pair, resample) × f(r²), and only f depends on the kernel. So the weights
are summed into bins of r² once, and each further kernel costs one small product.
"""

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from itertools import compress

import numpy as np

from kbqd.arrays import Bools, Floats, Ints, Sizes
from kbqd.core.decisions import Decisions, Null
from kbqd.core.kernels import Kernel
from kbqd.core.resampling import Resamples
from kbqd.core.statistics import Form
from kbqd.engines.binned.bins import KEYS
from kbqd.engines.binned.counting.batches import BatchedResamples, Batches, weigh
from kbqd.engines.binned.counting.histogram import Batch, Histogram
from kbqd.engines.binned.counting.plane_tallies import PlaneBatch
from kbqd.engines.binned.pairs.binning import Layer
from kbqd.engines.binned.pairs.kernel_values import KernelValues
from kbqd.engines.binned.pairs.row_sums import row_sums
from kbqd.engines.binned.pairs.terms import rounding_weights, weights_of
from kbqd.engines.binned.shared_batches import SharedBatches
from kbqd.engines.binned.shortcuts.far_rows import FarRows
from kbqd.engines.binned.shortcuts.forecast import Forecast
from kbqd.engines.binned.shortcuts.sharing import histograms
from kbqd.engines.binned.simd.distances import points_of
from kbqd.engines.exact import Exact
from kbqd.engines.pairs import binned_quantiles, far_third, from_the_centre_out


def binned_engines(
    data_sets: Sequence[Floats], sizes: Sizes, drawn: Collection[Resamples] = ()
) -> Iterator["Binned"]:
    """An engine for each set of pooled rows. To know what resamples are `drawn` saves work."""
    shared, total = SharedBatches(drawn, Forecast(data_sets[0])), sum(sizes)
    as_given = Batches(Resamples(np.arange(total, dtype=np.int32)[None], sizes, total))
    for rows, histogram in zip(data_sets, histograms(data_sets, sizes)):
        yield Binned(rows, sizes, histogram, shared, as_given)


class Binned:
    """An `Engine` that answers from a distance histogram."""

    def __init__(
        self,
        rows: Floats,
        sizes: Sizes,
        histogram: Histogram,
        shared: SharedBatches,
        as_given: Batches,
    ) -> None:
        self.rows, self.sizes = rows, sizes
        self._histogram, self._shared_batches, self._as_given = histogram, shared, as_given
        self._slots = histogram.bins.occupied()
        self._squared_distances = histogram.bins.mean_squared_distances(self._slots)
        self._pairs = histogram.bins.pairs[self._slots]
        self._values_by_kernels: dict[tuple[Kernel, ...], KernelValues] = {}
        self._lone_counts: dict[Batch, Floats] = {}

    def null(
        self,
        kernels: Sequence[Kernel],
        form: Form,
        resamples: Resamples | None,
        *,
        only_for: Decisions = (),
    ) -> Null:
        evaluated = self._kernel_values(kernels)
        if not (is_rough := evaluated.is_rough).any():
            return self._binned_null(kernels, evaluated, form, resamples, only_for)
        exact = Exact(self.rows, self.sizes).null(
            list(compress(kernels, is_rough)), form, resamples
        )
        if is_rough.all():
            return exact
        null = self._binned_null(kernels, evaluated, form, resamples, only_for)
        null.observed[is_rough], null.resampled[is_rough] = exact.observed, exact.resampled
        null.tolerance[is_rough] = exact.tolerance
        return null

    def too_rough(self, kernels: Sequence[Kernel]) -> Bools:
        """Which of a user's kernels vary too much within these bins."""
        return self._kernel_values(kernels).is_rough

    def _binned_null(
        self,
        kernels: Sequence[Kernel],
        evaluated: KernelValues,
        form: Form,
        resamples: Resamples | None,
        only_for: Decisions,
    ) -> Null:
        weights = weights_of(form, self.sizes)
        observed = evaluated.sums @ weights + self._corrections(kernels, form, self._as_given)[:, 0]
        tolerance = evaluated.magnitudes @ rounding_weights(form, self.sizes)
        if resamples is None:
            return Null(observed, np.empty((len(kernels), 0)), tolerance)

        batches, weights = self._shared_batches[resamples], weights_of(form, resamples.sizes)
        corrections = self._corrections(kernels, form, batches)
        null = Null(observed, np.full_like(corrections, np.nan), tolerance, resamples.share)
        unsettled, left = np.arange(len(kernels)), len(resamples)
        for part in batches:
            at = unsettled[:, None], part.resamples
            null.resampled[at] = self._sums(evaluated, weights, batches, part) + corrections[at]
            left -= len(part.resamples)
            if left and only_for and (is_settled := null.is_settled(only_for)[unsettled]).any():
                if is_settled.all():
                    break
                evaluated, unsettled = evaluated.only(~is_settled), unsettled[~is_settled]
        np.copyto(null.resampled, null.ties()[:, None], where=np.isnan(null.resampled))
        return null

    def row_sums(self, kernel: Kernel, *, far_only: bool = False) -> tuple[Floats, float]:
        if far_only:
            far = far_third(self._outwards)
            return row_sums(points_of(self.rows[far]), Layer.among(far), kernel)
        return self._histogram.row_sums(kernel)

    def quantiles(self, levels: Sequence[float], *, positive: bool = False) -> Floats:
        return binned_quantiles(self._squared_distances, self._pairs, levels, positive=positive)

    @cached_property
    def _outwards(self) -> Ints:
        return from_the_centre_out(self.rows)

    @cached_property
    def _far_rows(self) -> FarRows:
        by_slot = np.zeros(len(self._histogram.bins.keys))
        by_slot[self._slots] = np.sqrt(self._squared_distances)
        return FarRows(self.rows, self._outwards, self._histogram.bins, by_slot)

    @cached_property
    def _given_counts(self) -> Floats:
        """(bins, terms), for the groups as they are."""
        if len(set(self.sizes)) == 1:
            counts = self._histogram.bins.within[self._slots, None]
        else:
            (part,) = self._as_given
            counts = self._histogram.tally(part.batch)[self._slots, :, 0]
        implied = [self._pairs] if self._as_given.is_last_implied else []
        return np.column_stack([counts, *implied]).astype(float)

    def _sums(
        self, evaluated: KernelValues, weights: Floats, batches: Batches, part: BatchedResamples
    ) -> Floats:
        """(kernels, resamples): the binned statistics."""
        slots, batch = self._slots[: evaluated.n_bins.max()], part.batch
        reach = KEYS if part.has_permutations else self._histogram.bins.keys[slots[-1]] + 1
        near, tally = evaluated.values[:, : len(slots)], self._histogram.tally(batch, reach)
        if not batches.is_last_implied:
            repeats = 0 if isinstance(batch, PlaneBatch) else weights @ batch.repeats
            return near @ weigh(tally, part, slots, weights) + evaluated.at_zero[:, None] * repeats
        implied = weights[-1] * evaluated.totals[:, None]
        if len(weights) > 2:
            return near @ weigh(tally, part, slots, weights[:-1]) + implied
        if batch not in self._lone_counts:  # one term, which each test only scales
            self._lone_counts = {batch: weigh(tally, part, self._slots, np.ones(1))}
        return weights[0] * (near @ self._lone_counts[batch][: len(slots)]) + implied

    def _corrections(self, kernels: Sequence[Kernel], form: Form, batches: Batches) -> Floats:
        """(kernels, resamples): the exact less the binned statistic, over the far rows' pairs."""
        corrections = np.zeros((len(kernels), len(batches.resamples)))
        if unbounded := [place for place, kernel in enumerate(kernels) if not kernel.bounded]:
            if not batches.resamples.are_permutations:
                raise NotImplementedError("plain distances are binned by permutation only")
            corrections[unbounded] = self._far_rows.corrections(form(self.sizes), batches)
        return corrections

    def _kernel_values(self, kernels: Sequence[Kernel]) -> KernelValues:
        if (key := tuple(kernels)) not in self._values_by_kernels:
            self._values_by_kernels[key] = KernelValues.of(
                kernels, self._squared_distances, self._pairs, self._given_counts
            )
        return self._values_by_kernels[key]
