"""Splits one scheme's resamples into batches, packed for the counting loops."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kbqd.arrays import Ints, group_labels
from kbqd.core.resampling import Resamples
from kbqd.engines.binned.counting.bootstrap_tallies import CountBatch
from kbqd.engines.binned.counting.draws import STRIP, counts_of
from kbqd.engines.binned.counting.histogram import Batch
from kbqd.engines.binned.counting.plane_tallies import LEFT_OUT, PlaneBatch
from kbqd.engines.binned.counting.product_tallies import ProductBatch
from kbqd.engines.binned.pairs.terms import terms_of
from kbqd.engines.binned.simd.compiled import compiled

# Between two parts the engine looks whether it can stop. These sizes make that worth its cost.
_ROWS_FOR_ONE_STRIP, _ROWS_FOR_HALF_A_STRIP = 700, 3000
_MOST_STRIPS = 8


class BatchedResamples(NamedTuple):
    """Some resamples, and the batch that counts them."""

    resamples: Ints
    batch: Batch
    columns: Ints
    """Where each term starts in a slot's row of the tally."""
    has_permutations: bool
    """Whether the batch has any. Several tests weigh those, each with kernels of its own."""


class Batches:
    """The parts of one scheme's resamples. Each is coded when it is first needed."""

    def __init__(self, resamples: Resamples, order: Ints | None = None) -> None:
        self.resamples, self._k = resamples, len(resamples.sizes)
        self._order = np.arange(len(resamples)) if order is None else order
        terms = terms_of(resamples.sizes)
        self.is_last_implied = resamples.are_permutations and terms[-1].is_every_pair(self._k)
        """Whether the last term is all the pairs, which no permutation changes."""
        self._terms = terms[:-1] if self.is_last_implied else terms
        self._parts: dict[int, BatchedResamples] = {}

    def __iter__(self) -> Iterator[BatchedResamples]:
        done = 0
        while done < len(self.resamples):
            if done not in self._parts:
                self._parts[done] = self._code(self._order[done:][: self._step(done)])
            yield self._parts[done]
            done += len(self._parts[done].resamples)

    @cached_property
    def labels(self) -> Ints:
        """(resamples, rows), for those drawn without replacement."""
        resamples = self.resamples
        labels = np.full((len(resamples), resamples.n_pooled), LEFT_OUT, np.uint8)
        _label(resamples.rows, group_labels(resamples.sizes), labels)
        return labels

    def take_along(self, subsamples: "Batches") -> None:
        """Put subsamples into the lanes that the permutations leave free, if that saves a pass."""
        spare = -len(self.resamples) % PlaneBatch.MOST
        start = len(self.resamples) + spare - PlaneBatch.MOST
        riders = subsamples._order[: spare // 2]
        if len(riders) and len(subsamples.resamples) - len(riders) <= PlaneBatch.MOST // 2:
            last = self._order[start:]
            labels = np.vstack([self.labels[last], subsamples._both_terms(riders)])
            batch = PlaneBatch(labels, self._terms, self._k)
            self._parts[start] = BatchedResamples(last, batch, np.array([0]), True)
            columns = len(last) + np.array([0, len(riders)])
            subsamples._parts[0] = BatchedResamples(riders, batch, columns, True)

    def _code(self, chosen: Ints) -> BatchedResamples:
        is_equal = self._terms[0].within
        batch: Batch
        if self.resamples.with_replacement:
            counts = counts_of(self.resamples, chosen)
            batch = CountBatch(counts) if is_equal else ProductBatch(counts, self._terms)
        elif is_equal and not self.is_last_implied and len(chosen) <= PlaneBatch.MOST // 2:
            batch = PlaneBatch(self._both_terms(chosen), self._terms[:1], self._k)
            return BatchedResamples(chosen, batch, np.array([0, len(chosen)]), False)
        else:
            batch = PlaneBatch(self.labels[chosen], self._terms, self._k)
        columns = batch.lanes * np.arange(batch.n_terms)
        return BatchedResamples(chosen, batch, columns, self.resamples.are_permutations)

    def _step(self, done: int) -> int:
        n_rows = self.resamples.n_pooled
        if not self.resamples.with_replacement:
            return PlaneBatch.MOST
        left, is_large = len(self.resamples) - done, n_rows >= _ROWS_FOR_HALF_A_STRIP
        if n_rows <= _ROWS_FOR_ONE_STRIP:
            return STRIP * min(_ROWS_FOR_ONE_STRIP**2 // n_rows**2, _MOST_STRIPS)
        # The first few often rule a rejection out, and the last few are not needed to prove one.
        if left < STRIP or (is_large and done < STRIP):
            return STRIP // 2
        # What is still open after the first strip is seldom settled by a few more.
        return STRIP * (1 if is_large or not done else min(left // STRIP, _MOST_STRIPS))

    def _both_terms(self, chosen: Ints) -> Ints:
        """Lanes for the pairs within groups, and then for all: those within one group of all."""
        labels = self.labels[chosen]
        return np.vstack([labels, np.uint8(LEFT_OUT) * (labels == LEFT_OUT)])


@compiled
def _label(rows: Ints, groups: Ints, labels: Ints) -> None:
    for lane in range(len(rows)):
        for draw in range(len(groups)):
            labels[lane, np.uint32(rows[lane, draw])] = groups[draw]
