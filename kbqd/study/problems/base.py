"""What a study needs to know of a problem: which samples are valid, and how they are resampled."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import Any, ClassVar, Protocol

import numpy as np

from kbqd.core.arrays import Floats, Ints, Sizes
from kbqd.results.store.cells import Family
from kbqd.wording import counted

Samples = list[Floats]
"""Matrices of rows and columns. In a *stack*, each has a leading axis for many sets of them."""
Shape = tuple[int, ...]
VALUES_IN_A_STACK = 2**19


class Randomness(Protocol):
    """What one replication offers for resampling."""

    def stream(self, purpose: str) -> np.random.Generator: ...

    def permutations(self, counts: Sequence[int]) -> Iterator[Ints]:
        """Of the pooled rows, as the shipped tests use them, so many at a time."""

    def null_draws(self, count: int) -> Iterator[Samples]:
        """Stacks of fresh draws of the scenario at its null effect."""


class Problem(ABC):
    """The defaults describe k samples of n rows and d columns each."""

    name: ClassVar[str]
    k: ClassVar[int | None] = None
    """The number of samples, if a design cannot choose it."""
    has_sizes: ClassVar[bool] = False
    """Whether the samples are groups, which may differ in size."""
    scheme: ClassVar[str] = "permutation"
    """The `resampling` of a statistic in the results."""
    simulates_the_null: ClassVar[bool] = False
    """Whether the resamples come from the scenario, and not from the samples."""
    shipped_tests: ClassVar[Mapping[str, str] | None] = {}
    """The dotted name of each that is valid, and of what computes it here. None stands for all."""

    @abstractmethod
    def resamples(self, samples: Samples, count: int, source: Randomness) -> Iterator[Samples]:
        """Stacks of samples as the null would give them. A smaller count gives the first ones."""

    def samples_of(self, drawn: Any) -> Samples:
        """What a scenario has returned, as matrices."""
        return [np.asarray(sample, dtype=float).reshape(len(sample), -1) for sample in drawn]

    def requirement(self, shapes: Sequence[Shape], family: Family) -> str | None:
        """What the scenario must return, if these shapes are not that."""
        if list(shapes) == [(family.n, family.d)] * family.k:
            return None
        return f"{counted(family.k, 'sample')} of {family.n} rows and {counted(family.d, 'column')}"

    def pooled(self, samples: Samples) -> tuple[Floats, Sizes]:
        """One matrix, and how many of its rows each sample has."""
        return np.concatenate(samples), tuple(map(len, samples))

    def split(self, rows: Floats, sizes: Sizes, family: Family) -> Samples:
        """The inverse of `pooled`, also for a stack."""
        return cut(rows, sizes)

    def too_small(self, sizes: Sizes, alpha: float) -> list[str]:
        """A warning, if no test by permutation could reject."""
        return []


def cut(rows: Floats, sizes: Sizes) -> Samples:
    return [rows[index] for index in _indices_of_groups(sizes)]


@lru_cache
def _indices_of_groups(sizes: Sizes) -> list[Any]:
    return [np.s_[..., start:stop, :] for start, stop in pairwise(accumulate(sizes, initial=0))]


def stack_lengths(count: int, values_each: int) -> list[int]:
    """How `count` sets of samples are split into stacks of bounded size."""
    most = max(1, VALUES_IN_A_STACK // values_each)
    return [min(most, count - start) for start in range(0, count, most)]


def too_few(what: str, smallest_pvalue: float, alpha: float) -> list[str]:
    if smallest_pvalue <= alpha:
        return []
    return [
        f"{what} are too few for any rejection at alpha = {alpha:g}: over all permutations, p is "
        f"at least {smallest_pvalue:.3g}"
    ]
