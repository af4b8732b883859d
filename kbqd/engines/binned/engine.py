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
from kbqd.engines.binned.counting.batches import BatchedResamples, Batches
from kbqd.engines.binned.counting.histogram import Batch, Histogram
from kbqd.engines.binned.counting.plane_tallies import PlaneBatch
from kbqd.engines.binned.counting.products import products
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

_UNWEIGHTED = np.ones(1)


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
        self._lone_sums: dict[tuple[int, Batch, int], tuple[KernelValues, Floats]] = {}

    def null(
        self,
        kernels: Sequence[Kernel],
        form: Form,
        resamples: Resamples | None,
        *,
        only_for: Decisions = (),
    ) -> Null:
        evaluated = self._kernel_values(kernels)
        if (is_rough := evaluated.is_rough) is None:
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
        is_rough = self._kernel_values(kernels).is_rough
        return np.zeros(len(kernels), bool) if is_rough is None else is_rough

    def _binned_null(
        self,
        kernels: Sequence[Kernel],
        evaluated: KernelValues,
        form: Form,
        resamples: Resamples | None,
        only_for: Decisions,
    ) -> Null:
        observed = evaluated.sums @ weights_of(form, self.sizes)
        tolerance = evaluated.magnitudes @ rounding_weights(form, self.sizes)
        distances = [place for place, kernel in enumerate(kernels) if not kernel.bounded]
        if distances:
            observed[distances] += self._corrections(form, self._as_given.resamples, self._as_given)
        if resamples is None:
            return Null(observed, np.empty((len(kernels), 0)), tolerance)

        batches = self._shared_batches[resamples.whole or resamples]
        resampled = np.full((len(kernels), len(resamples)), np.nan)
        null = Null(observed, resampled, tolerance, resamples.share)
        weights = weights_of(form, resamples.sizes)
        self._fill(null, evaluated, weights, batches, () if distances else only_for)
        if distances:
            resampled[distances] += self._corrections(form, resamples, batches)
        return null

    def _fill(
        self,
        null: Null,
        evaluated: KernelValues,
        weights: Floats,
        batches: Batches,
        only_for: Decisions,
    ) -> None:
        """Its resampled values, part by part. A kernel whose decisions are settled gets ties."""
        (n_kernels, left), unsettled = null.resampled.shape, None
        for part in batches:
            places = part.resamples[:left]
            sums = self._sums(evaluated, weights, batches, part, len(places))
            null.resampled[slice(None) if unsettled is None else unsettled[:, None], places] = sums
            if not (left := left - len(places)):
                break
            if only_for and (is_settled := null.is_settled(only_for, unsettled)).any():
                unsettled = (np.arange(n_kernels) if unsettled is None else unsettled)[~is_settled]
                if not len(unsettled):
                    break
                evaluated = evaluated.only(~is_settled)
        if unsettled is not None:
            np.copyto(null.resampled, null.ties()[:, None], where=np.isnan(null.resampled))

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
        """(bins, terms), for the groups as they are, and then a column of all the pairs."""
        if len(set(self.sizes)) == 1:
            counts = [self._histogram.bins.within[self._slots]]
        else:
            (part,) = self._as_given
            counts = list(self._histogram.tally(part.batch)[self._slots, :, 0].T)
        implied = [self._pairs] if self._as_given.is_last_implied else []
        return np.array([*counts, *implied, self._pairs], float).T

    def _sums(
        self,
        evaluated: KernelValues,
        weights: Floats,
        batches: Batches,
        part: BatchedResamples,
        count: int,
    ) -> Floats:
        """(kernels, resamples): the binned statistics, of the part's first `count`."""
        batch = part.batch
        if not batches.is_last_implied:
            sums = self._products(evaluated, part, weights, count)
            if not isinstance(batch, PlaneBatch):
                sums += evaluated.at_zero[:, None] * (weights @ batch.repeats)
            return sums
        implied = weights[-1] * evaluated.totals[:, None]
        if len(weights) > 2 or len(evaluated.values) > 1:
            return self._products(evaluated, part, weights[:-1], count) + implied
        # The tests on one kernel only scale its one term. The entry keeps the id in use.
        if (key := (id(evaluated), batch, count)) not in self._lone_sums:
            self._lone_sums[key] = evaluated, self._products(evaluated, part, _UNWEIGHTED, count)
        return np.asarray(weights[0] * self._lone_sums[key][1] + implied)

    def _products(
        self, evaluated: KernelValues, part: BatchedResamples, weights: Floats, count: int
    ) -> Floats:
        values, n_bins, reach = evaluated.values, evaluated.n_bins, KEYS
        if not part.has_permutations:
            reach = self._histogram.bins.keys[self._slots[n_bins.max() - 1]] + 1
        tally = self._histogram.tally(part.batch, reach)
        return products(values, n_bins, tally, self._slots, part.columns, weights, count)

    def _corrections(self, form: Form, resamples: Resamples, batches: Batches) -> Floats:
        """For each resample, the exact less the binned statistic, over the far rows' pairs."""
        if not resamples.are_permutations:
            raise NotImplementedError("plain distances are binned by permutation only")
        return self._far_rows.corrections(form(self.sizes), resamples, batches.labels)

    def _kernel_values(self, kernels: Sequence[Kernel]) -> KernelValues:
        if (key := tuple(kernels)) not in self._values_by_kernels:
            self._values_by_kernels[key] = KernelValues.of(
                kernels, self._squared_distances, self._pairs, self._given_counts
            )
        return self._values_by_kernels[key]
