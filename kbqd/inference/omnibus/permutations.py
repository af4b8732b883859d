"""The permutations of the omnibus test: of rows, or on the linear path of bins of rows."""

from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from math import ceil, isqrt
from typing import Any

import numpy as np
import scipy

from kbqd.arrays import Floats, Ints, Sizes
from kbqd.core.relabelling import Exchange, group_sizes
from kbqd.engines.group_sums import group_sums
from kbqd.engines.threads import threads_for
from kbqd.inference.omnibus import features
from kbqd.inference.options import check_drawn_rows

_BINS, _KEPT_SMALL = 2000, 1000


@dataclass(frozen=True, eq=False)
class Permutations:
    exchange: Exchange
    labels: Ints
    """Of the rows, or of the bins."""
    sizes: Ints
    """Of each permutation's groups, which differ if whole blocks move."""
    bins: Ints | None = None
    """Each row's bin, on the linear path. Bins are numbered group after group."""

    @classmethod
    def of(cls, exchange: Exchange, labels: Ints) -> "Permutations":
        return cls(exchange, labels, group_sizes(labels, len(exchange.sizes)))

    @classmethod
    def drawn(
        cls, exchange: Exchange, count: int, rng: np.random.Generator, *, linear: bool
    ) -> "Permutations":
        if not linear:
            return cls.of(exchange, exchange.labels(count, rng))
        lengths = _bin_lengths(exchange.sizes)
        every = np.concatenate(lengths)
        check_drawn_rows(count, len(every))
        in_order = np.split(np.arange(len(every)).repeat(every), np.cumsum(exchange.sizes)[:-1])
        bins = np.concatenate([rng.permutation(group) for group in in_order])
        # Bins of one length swap. That is a subgroup of all permutations, so the level is exact.
        alike = Exchange(tuple(map(len, lengths)), np.unique(every, return_inverse=True)[1])
        return cls(
            exchange, alike.labels(count, rng), np.tile(exchange.sizes, (1 + count, 1)), bins
        )

    def threads(self) -> AbstractContextManager[Any]:
        return threads_for(sum(self.exchange.sizes), self.sizes.shape[1], len(self.labels))

    def standardised(self, values: Floats) -> Floats:
        return features.standardised(values, self.exchange.centred(values))

    def summed(self, values: Floats) -> Floats:
        """From a line for each row, to one for each thing that is permuted."""
        if self.bins is None:
            return values
        members = np.ones(len(values)), self.bins, np.arange(len(values) + 1)
        shape = self.labels.shape[1], len(values)
        return np.asarray(scipy.sparse.csc_array(members, shape=shape) @ values)

    def reduced(self, values: Floats) -> Floats:
        """Standardised and summed, which is all that a score needs of its features."""
        parts = features.parts(*values.shape)
        return np.hstack([self.summed(self.standardised(values[:, part])) for part in parts])

    def sums(self, summed: Floats) -> Iterator[tuple[Ints, Floats]]:
        """For some permutations at a time, the groups' sizes and sums."""
        for part, sums in group_sums(summed, self.labels, self.sizes.shape[1]):
            yield self.sizes[part, :, None], sums

    def between(self, centred: Floats) -> Floats:
        """Each summed feature's sum of squares between the groups."""
        return np.concatenate([(sums**2 / n).sum(axis=1) for n, sums in self.sums(centred)]).T


def _bin_lengths(sizes: Sizes) -> list[Ints]:
    """Each group keeps some single rows and short bins, for a small group to swap with."""
    longest = ceil(sum(sizes) / _BINS)
    short, kept, found = isqrt(longest), ceil(_KEPT_SMALL / len(sizes)), []
    for size in sizes:
        n_long = max(size - kept - kept // 2 * short * (short > 1), 0) // longest
        n_short = max(size - kept - n_long * longest, 0) // short
        n_single = size - n_long * longest - n_short * short
        found.append(np.repeat([longest, short, 1], [n_long, n_short, n_single]))
    return found
