"""The hot loop for the bootstrap of unequal groups: a pair counts the product of its draws."""

from collections.abc import Sequence

import numpy as np

from kbqd.core.arrays import Floats, Ints
from kbqd.core.resampling import Resamples, draw_counts
from kbqd.engines.sweep.binning import RUN, Runs, pair_at
from kbqd.engines.sweep.compiled import hot_loop
from kbqd.engines.sweep.lanes import VECTOR_BYTES, add_to, aligned_rows, load, zeros
from kbqd.engines.sweep.terms import Term

_MOST_DRAWS = 31  # 31² × RUN still fits 16 bits


class ProductBatch:
    """For each term, how often each pooled row enters its groups. The padding row never does."""

    MOST = lanes = VECTOR_BYTES // 2

    def __init__(self, rows: Ints, resamples: Resamples, terms: Sequence[Term]) -> None:
        counts = draw_counts(rows, resamples.sizes, resamples.n_pooled)
        if counts.sum(axis=1).max() > _MOST_DRAWS:  # once in 10³⁵ rows
            raise OverflowError(f"a resample draws one row more than {_MOST_DRAWS} times")
        by_group = counts.astype(np.uint16).transpose(1, 2, 0)
        self.n_terms = len(terms)
        self._draws = np.zeros((len(terms), resamples.n_pooled + 1, self.lanes), np.uint16)
        for draws, term in zip(self._draws, terms):
            draws[:-1, : len(rows)] = sum(by_group[group] for group in term.groups)
        self.repeats: Floats = (self._draws * (self._draws - 1)).sum(axis=1) / 2
        """The pairs of draws of one and the same row."""

    def tally(self, runs: Runs, tally: Ints) -> None:
        for place, draws in enumerate(self._draws):
            _tally(runs, tally, aligned_rows(draws, runs.rows), place)


@hot_loop
def _tally(runs: Runs, tally: Ints, draws: Ints, term: int) -> None:
    for run in range(len(runs.slots)):
        total = zeros(draws)
        for first in range(RUN * run, RUN * run + runs.lengths[run], 4):
            for place in range(4):
                i, j = pair_at(runs.pairs, first + place)
                total = total + load(draws, i) * load(draws, j)
        add_to(tally, np.int64(runs.slots[run]) * tally.shape[1] + term, total, 0)
