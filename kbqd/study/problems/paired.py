"""k samples whose i-th rows are one subject's. Under the null those rows are exchangeable."""

from collections.abc import Iterator, Mapping
from math import factorial
from typing import ClassVar

import numpy as np

from kbqd.core.arrays import Sizes
from kbqd.study.problems.base import Problem, Randomness, Samples, stack_lengths, too_few


class Paired(Problem):
    name = "paired"
    shipped_tests: ClassVar[Mapping[str, str]] = {
        "kbqd.study.methods.OMNIBUS": "kbqd.study.methods.PAIRED_OMNIBUS"
    }

    def resamples(self, samples: Samples, count: int, source: Randomness) -> Iterator[Samples]:
        stacked, rng = np.stack(samples), source.stream("within subjects")
        conditions, subjects = np.indices(stacked.shape[:2])[0], np.arange(len(samples[0]))
        for length in stack_lengths(count, stacked.size):
            orders = rng.permuted(np.tile(conditions, (length, 1, 1)), axis=1)
            yield [stacked[chosen, subjects] for chosen in orders.swapaxes(0, 1)]

    def too_small(self, sizes: Sizes, alpha: float) -> list[str]:
        return too_few(f"{sizes[0]} subjects", 1 / factorial(len(sizes)) ** sizes[0], alpha)
