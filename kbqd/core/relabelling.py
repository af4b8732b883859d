"""Permutations as labels: for the data and then each permutation, the group of every pooled row."""

from collections import Counter
from dataclasses import dataclass
from math import exp, lgamma

import numpy as np

from kbqd.core.arrays import Floats, Ints, Sizes, group_labels
from kbqd.core.resampling import Resamples, draw

_AT_ONCE = 2**22  # labels


@dataclass(frozen=True, eq=False)
class Exchange:
    """Which rows may swap their labels under the null."""

    sizes: Sizes
    blocks: Ints | None = None
    """Each row's block, numbered from 0. Labels move within blocks, unless ..."""
    whole: bool = False
    """... each block lies in one group, and they move from block to block."""

    @classmethod
    def of(cls, sizes: Sizes, blocks: Ints | None) -> "Exchange":
        within = cls(sizes, blocks)
        return cls(sizes, blocks, blocks is not None and not within.mixed_blocks().any())

    @property
    def strata(self) -> Ints | None:
        return None if self.whole else self.blocks

    def mixed_blocks(self) -> np.ndarray:
        return np.count_nonzero(self._counts(), axis=1) > 1

    def labels(self, count: int, rng: np.random.Generator) -> Ints:
        """(1 + count, rows)."""
        given = group_labels(self.sizes).astype(np.uint8)
        labels = np.tile(given, (1 + count, 1))
        step = max(1, _AT_ONCE // len(given))
        for start in range(1, 1 + count, step):
            part = labels[start : start + step]
            if self.blocks is None:
                part[:] = labels_of(draw("permutation", self.sizes, len(part), rng))[1:]
            elif self.whole:
                of_blocks = np.tile(self._counts().argmax(axis=1), (len(part), 1))
                part[:] = rng.permuted(of_blocks, axis=1)[:, self.blocks]
            else:
                shuffled = np.argsort(2.0 * self.blocks + rng.random(part.shape), axis=1)
                part[:, np.argsort(self.blocks)] = given[shuffled]
        return labels

    def shares(self) -> Floats:
        """(rows, k): the chance that a permutation within strata puts a row into each group."""
        counts = self._counts()
        return (counts / counts.sum(axis=1, keepdims=True))[self.blocks]

    def centred(self, features: Floats) -> Floats:
        """Less their mean in each stratum, which no permutation moves."""
        if self.strata is None:
            return features - features.mean(axis=0)
        sums = np.zeros((self.strata.max() + 1, features.shape[1]))
        np.add.at(sums, self.strata, features)
        return features - (sums / np.bincount(self.strata)[:, None])[self.strata]

    def smallest_pvalue(self) -> float:
        """Over all permutations. Groups that are laid out alike can swap, and that is a tie."""
        counts = self._counts()
        if self.whole:
            counts = np.count_nonzero(counts, axis=0)[None]
        counts = counts[np.count_nonzero(counts, axis=1) > 1]
        ways = sum(
            lgamma(1 + sum(by_group)) - sum(lgamma(1 + n) for n in by_group)
            for by_group in counts.tolist()
        )
        alike = Counter(by_group.tobytes() for by_group in counts.T if by_group.any()).values()
        return exp(sum(lgamma(1 + count) for count in alike) - ways)

    def _counts(self) -> Ints:
        """(blocks, k)."""
        if self.blocks is None:
            return np.array([self.sizes])
        k, n_blocks = len(self.sizes), self.blocks.max() + 1
        return np.bincount(
            self.blocks * k + group_labels(self.sizes), minlength=n_blocks * k
        ).reshape(-1, k)


def labels_of(permutations: Resamples) -> Ints:
    given = group_labels(permutations.sizes).astype(np.min_scalar_type(len(permutations.sizes)))
    labels = np.tile(given, (1 + len(permutations), 1))
    np.put_along_axis(labels[1:], permutations.rows, given, axis=1)
    return labels


def group_sizes(labels: Ints, k: int) -> Ints:
    return np.array([np.bincount(labelling, minlength=k) for labelling in labels])


def too_small(exchange: Exchange, alpha: float) -> list[str]:
    """A warning, if no permutation test could reject."""
    if (smallest := exchange.smallest_pvalue()) <= alpha * (1 + 1e-9):
        return []
    what = f"groups of {', '.join(map(str, exchange.sizes))} rows are too small"
    return [
        f"{what if exchange.blocks is None else 'the blocks are too few or too small'} for any "
        f"rejection at alpha = {alpha:g}: over all permutations, p is at least {smallest:.3g}"
    ]
