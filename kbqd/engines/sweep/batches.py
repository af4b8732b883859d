"""A replication's resamples, coded for the hot loops once and shared by all its cells."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from kbqd.core.arrays import Ints, group_labels
from kbqd.core.resampling import Resamples
from kbqd.engines.sweep.bootstrap_tallies import CountBatch
from kbqd.engines.sweep.compiled import compiled
from kbqd.engines.sweep.histogram import Batch
from kbqd.engines.sweep.plane_tallies import LEFT_OUT, PlaneBatch
from kbqd.engines.sweep.product_tallies import ProductBatch
from kbqd.engines.sweep.terms import terms_of


class Batches:
    def __init__(self, resamples: Resamples) -> None:
        self.resamples = resamples
        terms = terms_of(resamples.sizes)
        is_every_pair = terms[-1].is_every_pair(len(resamples.sizes))
        self.is_last_implied = resamples.are_permutations and is_every_pair
        """Whether the last term is all the pairs, which no permutation changes."""
        self._terms = terms[:-1] if self.is_last_implied else terms
        self._coded: list[Batch] = []

    def __iter__(self) -> Iterator[tuple[slice, Batch]]:
        count = len(self.resamples)
        step = (CountBatch if self.resamples.with_replacement else PlaneBatch).MOST
        for place, start in enumerate(range(0, count, step)):
            part = slice(start, min(start + step, count))
            if place == len(self._coded):
                self._coded.append(self._code(part))
            yield part, self._coded[place]

    @cached_property
    def labels(self) -> Ints:
        """(resamples, rows), for those drawn without replacement."""
        resamples = self.resamples
        labels = np.full((len(resamples), resamples.n_pooled), LEFT_OUT, np.uint8)
        _label(resamples.rows, group_labels(resamples.sizes), labels)
        return labels

    def _code(self, part: slice) -> Batch:
        resamples = self.resamples
        if not resamples.with_replacement:
            return PlaneBatch(self.labels[part], self._terms, len(resamples.sizes))
        if len(set(resamples.sizes)) == 1:
            return CountBatch(resamples.rows[part], resamples)
        return ProductBatch(resamples.rows[part], resamples, self._terms)


@compiled
def _label(rows: Ints, groups: Ints, labels: Ints) -> None:
    for lane in range(len(rows)):
        for draw in range(len(groups)):
            labels[lane, np.uint32(rows[lane, draw])] = groups[draw]
