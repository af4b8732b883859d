"""Two samples of n rows, of any two widths. Under the null they are independent."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from math import factorial
from typing import ClassVar

import numpy as np

from kbqd.core.arrays import Floats, Ints, Sizes
from kbqd.results.store.cells import Family
from kbqd.study.problems.base import (
    Problem,
    Randomness,
    Samples,
    Shape,
    cut,
    stack_lengths,
    too_few,
)


class Independence(Problem):
    name = "independence"
    k = 2
    shipped_tests: ClassVar[Mapping[str, str]] = {
        "kbqd.competitors.distances.DCORR": "kbqd.study.methods.DCORR_OF_PAIRS",
        "kbqd.competitors.distances.HSIC": "kbqd.study.methods.HSIC_OF_PAIRS",
    }

    def resamples(self, samples: Samples, count: int, source: Randomness) -> Iterator[Samples]:
        first, second = samples
        lengths = stack_lengths(count, first.size + second.size)
        for chosen in _stacked_orders(len(first), lengths, source):
            yield [np.tile(first, (len(chosen), 1, 1)), second.take(chosen, 0)]

    def requirement(self, shapes: Sequence[Shape], family: Family) -> str | None:
        is_valid = [n for n, width in shapes if width] == [family.n] * 2 and len(shapes) == 2
        return None if is_valid else f"2 samples of {family.n} rows"

    def pooled(self, samples: Samples) -> tuple[Floats, Sizes]:
        """As one column, since their widths may differ."""
        return np.concatenate(samples, axis=None)[:, None], tuple(each.size for each in samples)

    def split(self, rows: Floats, sizes: Sizes, family: Family) -> Samples:
        return [values.reshape(*rows.shape[:-2], family.n, -1) for values in cut(rows, sizes)]

    def too_small(self, sizes: Sizes, alpha: float) -> list[str]:
        return too_few(f"{sizes[0]} pairs", 1 / factorial(sizes[0]), alpha)


def orders(n: int, count: int, source: Randomness) -> Iterator[Ints]:
    """Of the second sample's rows. Every test gets the same."""
    return chain.from_iterable(_stacked_orders(n, stack_lengths(count, n), source))


def _stacked_orders(n: int, lengths: Sequence[int], source: Randomness) -> Iterator[Ints]:
    rng = source.stream("second sample")
    return (rng.permuted(np.tile(np.arange(n), (length, 1)), axis=1) for length in lengths)
