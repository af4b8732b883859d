"""A statistic as a weighted sum of a few kinds of pairs, which can be counted.

Equal groups need two kinds: the pairs within a group, and all. Unequal ones need the pairs within
each group and within each two groups together, and the pairs between two follow from those.
"""

from functools import cache, lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from kbqd.arrays import Floats, Sizes
from kbqd.core.decisions import ROUNDING
from kbqd.core.statistics import Form


class Term(NamedTuple):
    """The unordered pairs of draws that both lie in `groups`, and with `within` in the same one."""

    groups: tuple[int, ...]
    within: bool = False

    def is_every_pair(self, k: int) -> bool:
        return len(self.groups) == k and not self.within


@cache
def terms_of(sizes: Sizes) -> tuple[Term, ...]:
    every = tuple(range(len(sizes)))
    if len(set(sizes)) == 1:
        return Term(every, within=True), Term(every)
    return tuple(Term(groups) for count in (1, 2) for groups in combinations(every, count))


@lru_cache(maxsize=64)
def weights_of(form: Form, sizes: Sizes) -> Floats:
    """One for each of the terms."""
    blocks = 2 * form(sizes)
    if len(set(sizes)) == 1:
        return np.array([blocks[0, 0] - blocks[0, 1], blocks[0, 1]])
    alone = 2 * blocks.diagonal() - blocks.sum(axis=1)
    return np.append(alone, blocks[np.triu_indices(len(sizes), 1)])


@lru_cache(maxsize=64)
def rounding_weights(form: Form, sizes: Sizes) -> Floats:
    """Times the terms' sums, they give the rounding error that a statistic may have."""
    weights = weights_of(form, sizes)
    if len(set(sizes)) > 1:
        return ROUNDING * np.abs(weights)
    within, between = abs(weights.sum()), abs(weights[1])
    return ROUNDING * np.array([within - between, between])
