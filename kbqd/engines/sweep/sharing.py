"""Histograms for the cells of one replication, with the pairs that they share counted once.

The effects of a scenario often move one group, or only some of its rows, and leave the rest.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from kbqd.core.arrays import Floats, Sizes, group_labels
from kbqd.engines.sweep.histogram import Histogram


def histograms(data_sets: Sequence[Floats], sizes: Sizes) -> Iterator[Histogram]:
    groups, bases = group_labels(sizes), {}
    for rows, kin in zip(data_sets, _kin(data_sets, sizes)):
        if kin not in bases:
            is_shared = np.all([(data_sets[at] == rows).all(axis=1) for at in kin], axis=0)
            is_shared &= len(kin) > 1
            shared, new = np.flatnonzero(is_shared), np.flatnonzero(~is_shared)
            bases[kin] = new, Histogram(rows, groups, shared, None) if len(shared) else None
        yield Histogram(rows, groups, *bases[kin])


def _kin(data_sets: Sequence[Floats], sizes: Sizes) -> list[tuple[int, ...]]:
    """For each data set, the places of all that have the same recurring groups, itself too."""
    contents = [
        list(enumerate(group.tobytes() for group in np.split(rows, np.cumsum(sizes)[:-1])))
        for rows in data_sets
    ]
    occurrences = Counter(group for content in contents for group in content)
    recurring = [tuple(group for group in own if occurrences[group] > 1) for own in contents]
    places = defaultdict(list)
    for place, key in enumerate(recurring):
        places[key].append(place)
    return [tuple(places[key]) for key in recurring]
