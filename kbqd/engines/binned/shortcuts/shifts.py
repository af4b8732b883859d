"""Detects rows that were all shifted alike, so that the pairs among them keep their bins."""

import numpy as np

from kbqd.arrays import Floats, Ints
from kbqd.engines.binned.bins import KEY_SHIFT, KEYS, PLACE_SHIFT
from kbqd.engines.binned.simd.compiled import hot_loop
from kbqd.engines.binned.simd.distances import Points, points_of, squared_distances
from kbqd.engines.binned.simd.lanes import FLOAT_LANES, seldom


def nudges(before: Floats, after: Floats) -> Ints | None:
    """For each key, how far its pairs moved inside their bin. None if a pair left its bin.

    Even a shift moves them, by rounding. To follow that makes the histogram the same to the bit.
    """
    by_key, (old, new) = np.zeros(KEYS, np.int64), np.empty((2, len(before) + FLOAT_LANES))
    return by_key if _follow(points_of(before), points_of(after), old, new, by_key) else None


@hot_loop
def _follow(before: Points, after: Points, old: Floats, new: Floats, by_key: Ints) -> bool:
    old_bits, new_bits = old.view(np.int64), new.view(np.int64)
    for i in range(len(before.rows)):
        squared_distances(before, i, 0, i, old)
        squared_distances(after, i, 0, i, new)
        for j in range(i):
            nudge = (new_bits[j] >> PLACE_SHIFT) - (old_bits[j] >> PLACE_SHIFT)
            if seldom(nudge != 0):
                if new_bits[j] >> KEY_SHIFT != old_bits[j] >> KEY_SHIFT:
                    return False
                by_key[old_bits[j] >> KEY_SHIFT] += nudge
    return True
