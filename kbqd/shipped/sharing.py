"""The work that kbqd's tests share in a replication: its resamples, and the counts of its pairs."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import repeat
from typing import NamedTuple

import numpy as np

from kbqd.arrays import Ints, Sizes
from kbqd.competitors.base import Spreads, Trial
from kbqd.core.centring import KernelSums
from kbqd.core.kernels import Kernel
from kbqd.core.resampling import Resamples, by_keys, draw
from kbqd.engines.exact import Exact
from kbqd.engines.paths import can_bin, is_small
from kbqd.engines.protocol import Engine
from kbqd.engines.trees import TreeLoops
from kbqd.errors import InputError
from kbqd.model.cells import Family, Output
from kbqd.model.settings import RESAMPLING
from kbqd.study.methods.base import Replication
from kbqd.study.problems import Samples, sizes_of

EXACT = "exact"
"""The flag of a block that takes the exact path throughout."""
_ROWS_TO_COMPILE = 100


class Scheme(NamedTuple):
    name: str
    share: float | None = None
    """Of each group, that subsampling keeps."""

    @classmethod
    def of(cls, output: Output) -> "Scheme":
        return cls(output.settings.get(RESAMPLING), output.settings.get("b"))


PERMUTATION = Scheme("permutation")


class Sharing(NamedTuple):
    """Which pairwise computations the task's tests share."""

    counts: Mapping[Scheme, int]
    """How many resamples of each scheme they share."""
    is_exact: bool
    is_audit: bool
    """Whether it is to share no compiled code with the usual way."""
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
        self._first_permutations: dict[int, Resamples] = {}
        self._arrange = by_keys

    def resamples(self, scheme: Scheme, count: int) -> Resamples:
        """At least `count` resamples. The first `count` are the same however many there are."""
        most = max(count, self._sharing.counts.get(scheme, 0))
        if (scheme, most) not in self._drawn:
            rng = self.family.stream(self.index, scheme.name)
            drawn = draw(scheme.name, self.sizes, most, rng, scheme.share, self._arrange)
            self._drawn[scheme, most] = drawn
        whole = self._drawn[scheme, most]
        if scheme != PERMUTATION or not 0 < count < most:
            return whole
        if count not in self._first_permutations:
            self._first_permutations[count] = replace(whole, rows=whole.rows[:count], whole=whole)
        return self._first_permutations[count]

    def draw_all_but(self, scheme: Scheme) -> None:
        """Draw the other shared schemes ahead. One that cannot be drawn fails when it is needed."""
        for other in self._sharing.counts:
            with suppress(InputError):
                if other != scheme:
                    self.resamples(other, 0)

    def priority(self) -> Ints:
        return self.family.stream(self.index, "ties").permutation(sum(self.sizes))

    def tree_loops(self) -> TreeLoops:
        """Both give the same values. For a few rows, to compile would take longer than it saves."""
        if sum(self.sizes) < _ROWS_TO_COMPILE or self._sharing.is_audit:
            return TreeLoops()
        from kbqd.engines.binned.trees import COMPILED

        return COMPILED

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


class Pooled(Replication):
    """One set of samples, with what the tests on it share. Each part is made when one asks."""

    def __init__(self, data: Samples, resampler: Resampler, binned: Engine | None) -> None:
        super().__init__(resampler.family, resampler.index, data)
        self.resampler, self._binned = resampler, binned
        self._centred: dict[Kernel, KernelSums] = {}

    @cached_property
    def engine(self) -> Engine:
        return self._binned or Exact(np.concatenate(self.data), sizes_of(self.data))

    @cached_property
    def trial(self) -> Trial:
        resampler = self.resampler
        return Trial(self.engine, resampler.priority, resampler.spreads, resampler.tree_loops)

    def centred_sums(self, kernel: Kernel) -> KernelSums:
        """The sums that standardise a statistic. They need row sums, and so the exact path."""
        if kernel not in self._centred:
            sums, _ = Exact(self.engine.rows, self.engine.sizes).kernel_sums(kernel)
            self._centred[kernel] = sums.centred(sums.pooled_offsets())
        return self._centred[kernel]
