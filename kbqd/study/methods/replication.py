"""One replication of one cell, as a test sees it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from kbqd.competitors.base import Spreads, Trial
from kbqd.core.arrays import Floats, Ints, Sizes
from kbqd.core.centring import KernelSums
from kbqd.core.kernels import Kernel
from kbqd.core.resampling import Resamples, by_keys, draw
from kbqd.engines.exact import Exact
from kbqd.engines.paths import can_bin
from kbqd.engines.protocol import Engine
from kbqd.errors import InputError
from kbqd.results.store.cells import Family
from kbqd.study.problems import problem_named
from kbqd.study.problems.base import Samples

Scheme = tuple[str, float | None]
"""A resampling scheme's name, and its subsample share."""


class Draws:
    """A replication's resamples, shared by all its cells and tests."""

    def __init__(
        self, family: Family, index: int, sizes: Sizes, shared_counts: Mapping[Scheme, int]
    ) -> None:
        self.family, self.index, self.sizes = family, index, sizes
        self.spreads: Spreads = {}
        self._shared_counts = shared_counts
        self._drawn: dict[tuple[Scheme, int], Resamples] = {}
        self._arrange = by_keys

    def resamples(self, scheme: Scheme, count: int) -> Resamples:
        """At least `count` resamples. The first `count` are the same however many there are."""
        count = max(count, self._shared_counts.get(scheme, 0))
        if (scheme, count) not in self._drawn:
            name, share = scheme
            rng = self.family.stream(self.index, name)
            self._drawn[scheme, count] = draw(name, self.sizes, count, rng, share, self._arrange)
        return self._drawn[scheme, count]

    def draw_all_but(self, scheme: Scheme) -> None:
        """Draw the other shared schemes ahead. One that cannot be drawn fails when it is needed."""
        for other in self._shared_counts:
            with suppress(InputError):
                if other != scheme:
                    self.resamples(other, 0)

    @cached_property
    def priority(self) -> Ints:
        return self.family.stream(self.index, "ties").permutation(sum(self.sizes))

    def engines(self, data_sets: Sequence[Floats], *, exact: bool = False) -> Iterator[Engine]:
        if exact or not can_bin(self.sizes):
            return (Exact(rows, self.sizes) for rows in data_sets)
        from kbqd.engines.binned import engine
        from kbqd.engines.binned.simd import shuffling  # Numba takes a while to import

        self._arrange = shuffling.by_uniform_keys
        return engine.binned_engines(data_sets, self.sizes, self._drawn.values())


class Replication:
    """One cell's samples, in an engine, with the resamples that all cells share."""

    def __init__(
        self, engine: Engine, draws: Draws, of_null: Callable[[int], Iterator[Samples]]
    ) -> None:
        self.engine, self.draws, self._of_null = engine, draws, of_null
        self.problem = problem_named(draws.family.problem)
        self._centred: dict[Kernel, KernelSums] = {}

    @cached_property
    def trial(self) -> Trial:
        return Trial(self.engine, self.draws.priority, self.draws.spreads)

    def samples(self) -> Samples:
        """A copy, so that no test changes the next one's."""
        return self.problem.split(self.engine.rows.copy(), self.engine.sizes, self.draws.family)

    def permutations(self, count: int) -> Ints:
        return self.draws.resamples(("permutation", None), count).rows[:count]

    def null_draws(self, count: int) -> Iterator[Samples]:
        return self._of_null(count)

    def centred_sums(self, kernel: Kernel) -> KernelSums:
        """The sums that standardise a statistic. They need row sums, and so the exact path."""
        if kernel not in self._centred:
            sums, _ = Exact(self.engine.rows, self.engine.sizes).kernel_sums(kernel)
            self._centred[kernel] = sums.centred(sums.pooled_offsets())
        return self._centred[kernel]

    def stream(self, purpose: str) -> np.random.Generator:
        return self.draws.family.stream(self.draws.index, purpose)
