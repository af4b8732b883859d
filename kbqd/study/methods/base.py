"""What a method gets, which is one replication of one cell, and what a study needs from it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import repeat
from typing import Any, ClassVar, NamedTuple

import numpy as np

from kbqd.arrays import Floats, Ints, Sizes
from kbqd.competitors.base import Spreads, Trial
from kbqd.core.centring import KernelSums
from kbqd.core.kernels import Kernel
from kbqd.core.resampling import Resamples, by_keys, draw
from kbqd.engines.exact import Exact
from kbqd.engines.paths import can_bin, is_small
from kbqd.engines.protocol import Engine, Workload
from kbqd.errors import InputError
from kbqd.model.cells import Cell, Family, Method, Output
from kbqd.study.grids import Grid
from kbqd.study.problems import Samples, problem_named, sizes_of

Scheme = tuple[str, float | None]
"""A resampling scheme's name, and its subsample share."""


class Sharing(NamedTuple):
    """Which pairwise computations the task's tests share."""

    counts: Mapping[Scheme, int]
    """How many resamples of each scheme they share."""
    is_exact: bool
    bins_unequal: bool
    permuted_sums: float
    """Of kernels over pairs, on one set of samples. It is infinite if they need anything else."""


class Resampler:
    """A replication's resamples, shared by all its cells and tests."""

    def __init__(self, family: Family, index: int, sizes: Sizes, sharing: Sharing) -> None:
        self.family, self.index, self.sizes = family, index, sizes
        self.spreads: Spreads = {}
        self._sharing = sharing
        self._drawn: dict[tuple[Scheme, int], Resamples] = {}
        self._arrange = by_keys

    def resamples(self, scheme: Scheme, count: int) -> Resamples:
        """At least `count` resamples. The first `count` are the same however many there are."""
        count = max(count, self._sharing.counts.get(scheme, 0))
        if (scheme, count) not in self._drawn:
            name, share = scheme
            rng = self.family.stream(self.index, name)
            self._drawn[scheme, count] = draw(name, self.sizes, count, rng, share, self._arrange)
        return self._drawn[scheme, count]

    def draw_all_but(self, scheme: Scheme) -> None:
        """Draw the other shared schemes ahead. One that cannot be drawn fails when it is needed."""
        for other in self._sharing.counts:
            with suppress(InputError):
                if other != scheme:
                    self.resamples(other, 0)

    def priority(self) -> Ints:
        return self.family.stream(self.index, "ties").permutation(sum(self.sizes))

    def engines(self, sets: Sequence[Samples]) -> Iterator[Engine | None]:
        """For each set of samples, an engine on bins, or None if it takes the exact path."""
        sharing, sizes = self._sharing, self.sizes
        is_unequal = len(set(sizes)) > 1
        if sharing.is_exact or not can_bin(sizes) or (is_unequal and not sharing.bins_unequal):
            return repeat(None)
        from kbqd.engines.binned import engine, small
        from kbqd.engines.binned.simd import shuffling  # Numba takes a while to import

        self._arrange = shuffling.by_uniform_keys
        data_sets = [np.concatenate(samples) for samples in sets]
        if is_small(sizes, sharing.permuted_sums):
            return (small.Small(rows, sizes) for rows in data_sets)
        return engine.binned_engines(data_sets, self.sizes, self._drawn.values())


@dataclass
class Replication:
    """One cell's data in one replication. What only some tests need is made when they ask."""

    family: Family
    index: int
    data: Samples
    null_draws: Callable[[int], Iterator[Samples]] = lambda count: iter(())
    resampler: Resampler = field(init=False)
    """Only for the tests that share resamples."""
    _centred: dict[Kernel, KernelSums] = field(default_factory=dict)

    @cached_property
    def engine(self) -> Engine:
        return Exact(np.concatenate(self.data), sizes_of(self.data))

    @cached_property
    def trial(self) -> Trial:
        return Trial(self.engine, self.resampler.priority, self.resampler.spreads)

    def permutations(self, counts: Sequence[int]) -> Iterator[Ints]:
        if len(counts) == 1:  # few enough to keep for the other cells and tests
            yield self.resampler.resamples(("permutation", None), counts[0]).rows[: counts[0]]
            return
        rng = self.stream("permutation")
        for count in counts:
            yield draw("permutation", sizes_of(self.data), count, rng).rows

    def centred_sums(self, kernel: Kernel) -> KernelSums:
        """The sums that standardise a statistic. They need row sums, and so the exact path."""
        if kernel not in self._centred:
            sums, _ = Exact(self.engine.rows, self.engine.sizes).kernel_sums(kernel)
            self._centred[kernel] = sums.centred(sums.pooled_offsets())
        return self._centred[kernel]

    def stream(self, purpose: str) -> np.random.Generator:
        return self.family.stream(self.index, purpose)


Decide = Callable[[Replication], Floats | Sequence[float]]


class Procedure(ABC):
    """What computes a method. Subclasses say which outputs it has, and how they are found."""

    kind: ClassVar[str] = "shipped"
    """Or the key under which a user declares such a function."""
    version = 1
    """Raise it with any change that can alter a decision, so that old results are kept apart."""
    workload = Workload("shared pairs")

    def found(self) -> Sequence[Output]:
        """The further outputs that the prepared function has given, after those asked for."""
        return ()

    def in_cell(self, method: Method, family: Family, cell: Cell) -> Method:
        """The method as it is called there."""
        return method

    def check(self, method: Method, family: Family) -> None:  # noqa: B027
        """Raise an `InputError` if the method cannot work on this family."""

    def settings(self, grid: Grid, family: Family) -> Iterator[dict[str, Any]]:
        """The fields of each output, apart from its method and α. By default it is resampled."""
        scheme = problem_named(family.problem).scheme
        return ({"resampling": scheme, "rule": "calibrated", "B": count} for count in grid["B"])

    @abstractmethod
    def prepare(self, outputs: Sequence[Output]) -> Decide:
        """A function that computes `outputs`, which share their scheme and subsample share."""
