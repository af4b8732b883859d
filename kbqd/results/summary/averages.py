"""The mean of several cells' values, with a Monte Carlo error that allows for what they share.

The cells of a family have the same random numbers, so their terms are added up replication by
replication. Families are independent.
"""

from collections import defaultdict
from collections.abc import Sequence
from math import fsum, nan, sqrt
from typing import NamedTuple

import numpy as np

from kbqd.arrays import Floats, Ints
from kbqd.results.summary.contrasts import Contrast


class Term(NamedTuple):
    """One cell's value, whose error is that of the mean of its `influence`."""

    value: float
    family: int
    replication: Ints
    influence: Floats


def average(terms: Sequence[Term]) -> Contrast:
    """Each term has the same weight, whatever its N."""
    value = fsum(term.value for term in terms) / len(terms)
    if any(len(term.replication) < 2 for term in terms):
        return Contrast(value, nan)
    by_family = defaultdict(list)
    for term in terms:
        by_family[term.family].append(term)
    variance = fsum(map(_variance_of_sum, by_family.values()))
    return Contrast(value, sqrt(variance) / len(terms))


def _variance_of_sum(terms: Sequence[Term]) -> float:
    replications = np.concatenate([term.replication for term in terms])
    totals = np.bincount(replications, np.concatenate(list(map(_share_of_error, terms))))
    return float(np.square(totals).sum())


def _share_of_error(term: Term) -> Floats:
    """By replication. The squares add up to the term's own variance."""
    count = len(term.influence)
    return np.asarray((term.influence - term.influence.mean()) / sqrt(count * (count - 1)))
