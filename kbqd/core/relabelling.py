"""Permutations as labels: for the data and then each permutation, the group of every pooled row."""

from collections import Counter
from dataclasses import dataclass
from math import exp, lgamma

import numpy as np

from kbqd.arrays import Floats, Ints, Sizes, group_labels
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
    outer: Ints | None = None
    """Each row's stratum, if such whole blocks may move only within those."""

    @classmethod
    def of(cls, sizes: Sizes, blocks: Ints | None, units: Ints | None = None) -> "Exchange":
        if units is not None:
            by_blocks = cls.of(sizes, blocks)
            return by_blocks if by_blocks.whole else cls(sizes, units, True, blocks)
        within = cls(sizes, blocks)
        return cls(sizes, blocks, blocks is not None and not within.mixed_blocks().any())

    @property
    def strata(self) -> Ints | None:
        return None if self.whole else self.blocks

    @property
    def ties_rows(self) -> bool:
        """Whether some block has several rows."""
        return self.blocks is not None and self.blocks.max() + 1 < len(self.blocks)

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
                if self.outer is None:
                    of_blocks = rng.permuted(of_blocks, axis=1)
                else:
                    _shuffle_within(of_blocks, self._outer_of_blocks(), rng)
                part[:] = of_blocks[:, self.blocks]
            else:
                _shuffle_within(part, self.blocks, rng)
        return labels

    def among(self, first: int, second: int) -> "Exchange":
        """For the rows of two groups alone."""
        is_used = np.isin(group_labels(self.sizes), (first, second))
        blocks, outer = (
            None if labels is None else np.unique(labels[is_used], return_inverse=True)[1]
            for labels in (self.blocks, self.outer)
        )
        return Exchange((self.sizes[first], self.sizes[second]), blocks, self.whole, outer)

    def shares(self) -> Floats:
        """(rows, k): the chance that a permutation within strata puts a row into each group."""
        counts = self._counts()
        return (counts / counts.sum(axis=1, keepdims=True))[self.blocks]

    def centred(self, features: Floats) -> Floats:
        """Less their mean in each stratum, which no permutation moves."""
        if (strata := self.outer if self.whole else self.blocks) is None:
            return features - features.mean(axis=0)
        sums = np.zeros((strata.max() + 1, features.shape[1]))
        np.add.at(sums, strata, features)
        return features - (sums / np.bincount(strata)[:, None])[strata]

    def smallest_pvalue(self) -> float:
        """Over all permutations. Groups that are laid out alike can swap, and that is a tie."""
        counts = self.exchanged()
        counts = counts[np.count_nonzero(counts, axis=1) > 1]
        ways = sum(
            lgamma(1 + sum(by_group)) - sum(lgamma(1 + n) for n in by_group)
            for by_group in counts.tolist()
        )
        alike = Counter(by_group.tobytes() for by_group in counts.T if by_group.any()).values()
        return exp(sum(lgamma(1 + count) for count in alike) - ways)

    def exchanged(self) -> Ints:
        """(strata, k): how many rows, or whole blocks, swap their labels with each other."""
        if not self.whole:
            return self._counts()
        strata = self._outer_of_blocks()
        counts = np.zeros((strata.max() + 1, len(self.sizes)), int)
        np.add.at(counts, strata, self._counts() > 0)
        return counts

    def _outer_of_blocks(self) -> Ints:
        assert self.blocks is not None
        strata = np.zeros(self.blocks.max() + 1, int)
        strata[self.blocks] = 0 if self.outer is None else self.outer
        return strata

    def _counts(self) -> Ints:
        """(blocks, k)."""
        if self.blocks is None:
            return np.array([self.sizes])
        k, n_blocks = len(self.sizes), self.blocks.max() + 1
        return np.bincount(
            self.blocks * k + group_labels(self.sizes), minlength=n_blocks * k
        ).reshape(-1, k)


def _shuffle_within(labels: Ints, strata: Ints, rng: np.random.Generator) -> None:
    """In place, for labellings that are all the same at first."""
    shuffled = np.argsort(2.0 * strata + rng.random(labels.shape), axis=1)
    labels[:, np.argsort(strata)] = labels[0].copy()[shuffled]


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
