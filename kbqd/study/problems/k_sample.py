"""k independent samples. Under the null they have one law."""

from collections.abc import Iterator, Sequence

import numpy as np

from kbqd.core.arrays import Sizes
from kbqd.core.relabelling import Exchange, too_small
from kbqd.results.store.cells import USUAL_PROBLEM, Family
from kbqd.study.problems.base import Problem, Randomness, Samples, Shape, stack_lengths


class KSample(Problem):
    name = USUAL_PROBLEM
    has_sizes = True
    shipped_tests = None

    def resamples(self, samples: Samples, count: int, source: Randomness) -> Iterator[Samples]:
        rows, sizes = self.pooled(samples)
        for orders in source.permutations(stack_lengths(count, rows.size)):
            yield [
                rows.take(chosen, 0) for chosen in np.split(orders, np.cumsum(sizes)[:-1], axis=1)
            ]

    def requirement(self, shapes: Sequence[Shape], family: Family) -> str | None:
        if len(shapes) == family.k and all(n >= 2 and d == family.d for n, d in shapes):
            return None
        return f"{family.k} samples of {family.d} columns and at least 2 rows"

    def too_small(self, sizes: Sizes, alpha: float) -> list[str]:
        return too_small(Exchange(sizes), alpha)
