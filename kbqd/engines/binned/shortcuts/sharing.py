"""Histograms for the cells of one replication, with the pairs that they share counted once.

The effects of a scenario often move one group, or only some of its rows, and leave the rest.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

import numpy as np

from kbqd.arrays import Floats, Ints, Sizes, group_labels
from kbqd.engines.binned.counting.histogram import Histogram
from kbqd.engines.binned.pairs.binning import Layer
from kbqd.engines.binned.shortcuts.shifts import nudges
from kbqd.engines.pairs import from_the_centre_out

_FEWEST_SHIFTED = 150  # rows; with fewer, to count their pairs again is quicker


def histograms(data_sets: Sequence[Floats], sizes: Sizes) -> Iterator[Histogram]:
    groups, shared = group_labels(sizes), {}
    for rows, alike in zip(data_sets, _alike(data_sets, sizes)):
        if alike not in shared:
            shared[alike] = _Shared([data_sets[at] for at in alike], groups)
        yield shared[alike].histogram(rows)


class _Shared:
    """The pairs among the rows that stay still, and among the others if those move as one."""

    def __init__(self, data_sets: list[Floats], groups: Ints) -> None:
        first, self._groups = data_sets[0], groups
        is_still = np.all([(rows == first).all(axis=1) for rows in data_sets], axis=0)
        is_still &= len(data_sets) > 1
        still = _outwards(first, np.flatnonzero(is_still))
        # One order for all the effects is nearly as good as each one's own, and is packed once.
        self._moved = _outwards(first, np.flatnonzero(~is_still))
        self._order, self._n_still = np.append(still, self._moved), len(still)
        self._first, self._base, self._with_moved = first, None, None
        if is_still.any():
            self._base = Histogram(first, groups, Layer.among(still))
            if len(self._moved) >= _FEWEST_SHIFTED and self._nudges(data_sets[1]) is not None:
                self._with_moved = Histogram(first, groups, Layer.among(self._moved), self._base)

    def histogram(self, rows: Floats) -> Histogram:
        order, n_still = self._order, self._n_still
        if self._with_moved and (by_key := self._nudges(rows)) is not None:
            between = Layer(order, n_still, n_still)
            return Histogram(rows, self._groups, between, self._with_moved.nudged(by_key))
        return Histogram(rows, self._groups, Layer(order, n_still, len(rows)), self._base)

    def _nudges(self, rows: Floats) -> Ints | None:
        return nudges(self._first[self._moved], rows[self._moved])


def _outwards(rows: Floats, chosen: Ints) -> Ints:
    return chosen[from_the_centre_out(rows[chosen])] if len(chosen) else chosen


def _alike(data_sets: Sequence[Floats], sizes: Sizes) -> list[tuple[int, ...]]:
    """For each data set, the places of all that have the same recurring groups, itself too."""
    groups = [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]
    contents = [list(enumerate(rows[group].tobytes() for group in groups)) for rows in data_sets]
    occurrences = Counter(group for content in contents for group in content)
    recurring = [
        tuple(group for group in content if occurrences[group] > 1) for content in contents
    ]
    places = defaultdict(list)
    for place, key in enumerate(recurring):
        places[key].append(place)
    return [tuple(places[key]) for key in recurring]
