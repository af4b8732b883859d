"""What the bins of squared distance are.

A bin's *key* is the top bits of the float64 r²: the exponent and `FRACTION_BITS` more. So bins
are equally wide on a log scale, and every float has one.
"""

from math import isqrt

import numpy as np

from kbqd.arrays import Floats, Ints

FRACTION_BITS = 6
KEY_SHIFT = 52 - FRACTION_BITS
KEYS = 2 ** (63 - KEY_SHIFT)
# Where r² lies inside its bin is summed as an integer, so that the order of the pairs is no matter.
# The sum overflows only if one bin has over 2³² pairs, and then still falls inside that bin.
PLACE_SHIFT = 14
PLACE_BITS = KEY_SHIFT - PLACE_SHIFT


def edges(squared_distances: Floats) -> Floats:
    """(2, bins): where the bins of these start and end."""
    keys = squared_distances.view(np.int64) >> KEY_SHIFT
    return (np.array([keys << KEY_SHIFT, ((keys + 1) << KEY_SHIFT) - 1])).view(np.float64)


def unbinned_rows(outwards: Ints) -> Ints:
    """The farthest rows, whose pairs count exactly under a kernel of plain distances."""
    return outwards[-isqrt(len(outwards) // 2) :]
