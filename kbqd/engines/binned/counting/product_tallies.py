"""The hot loop for the bootstrap of unequal groups: a pair counts the product of its draws."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from kbqd.arrays import Floats, Ints
from kbqd.engines.binned.counting.draws import strips_for
from kbqd.engines.binned.counting.row_arrays import RowArray
from kbqd.engines.binned.pairs.binning import RUN, Runs, pair_at
from kbqd.engines.binned.pairs.terms import Term
from kbqd.engines.binned.simd.compiled import hot_loop
from kbqd.engines.binned.simd.lanes import add_to, load, zeros

_MOST_DRAWS = 31  # 31² × RUN still fits 16 bits


class ProductBatch:
    """For each term, how often each pooled row enters its groups. The padding row never does."""

    def __init__(self, counts: Ints, terms: Sequence[Term]) -> None:
        """`counts` is (resamples, groups, rows)."""
        if counts.sum(axis=1).max() > _MOST_DRAWS:  # once in 10³⁵ rows
            raise OverflowError(f"a resample draws one row more than {_MOST_DRAWS} times")
        (n_strips, width), (count, _, total) = strips_for(len(counts)), counts.shape
        self.lanes, self.n_terms, self._count = n_strips * width, len(terms), _loop(width)
        draws = np.zeros((len(terms), self.lanes, total + 1), np.uint16)
        for of_term, term in zip(draws, terms):
            of_term[:count, :-1] = sum(counts[:, group] for group in term.groups)
        self.repeats: Floats = (draws * (draws - 1))[:, :count].sum(axis=2) / 2
        """The pairs of draws of one and the same row."""
        strips = draws.reshape(-1, width, total + 1).swapaxes(1, 2)
        self._strips = RowArray(np.ascontiguousarray(strips), axis=1)

    def tally(self, runs: Runs, tally: Ints) -> None:
        self._count(runs, tally, self._strips.in_order(runs.rows))


@cache
def _loop(width: int) -> Callable[..., None]:
    def count(runs: Runs, tally: Ints, strips: Ints) -> None:
        for strip in range(len(strips)):
            draws = strips[strip]
            for run in range(len(runs.slots)):
                total = zeros(draws, width)
                for first in range(RUN * run, RUN * run + runs.lengths[run], 4):
                    for place in range(4):
                        i, j = pair_at(runs.pairs, first + place)
                        total = total + load(draws, i, width) * load(draws, j, width)
                add_to(tally, np.int64(runs.slots[run]) * len(strips) + strip, total, 0)

    return hot_loop(count)
