"""Putting values in the order of random keys, twice as fast as a sort that takes any keys."""

import numpy as np

from kbqd.arrays import Ints
from kbqd.core.resampling import by_keys
from kbqd.engines.binned.simd.compiled import hot_loop

_PLACE = np.uint64(2**16 - 1)  # a key's lowest bits make way for its place


def by_uniform_keys(values: Ints, keys: Ints, out: Ints) -> None:
    """As `by_keys`, for rows of fewer than 2¹⁶ keys."""
    width = keys.shape[1]
    bits = width.bit_length()
    scratch = np.empty(2**bits, np.uint32), np.empty(width, np.uint64)
    if _bucket_sort(np.atleast_2d(values), keys, out, np.uint64(64 - bits), *scratch):
        by_keys(values, keys, out)


@hot_loop
def _bucket_sort(
    values: Ints, keys: Ints, out: Ints, shift: int, cursors: Ints, ordered: Ints
) -> bool:
    """Return whether two keys differ in their lowest bits alone, and so may be out of order."""
    width, is_tied = keys.shape[1], False
    for row in range(len(keys)):
        row_keys, start = keys[row], 0
        cursors[:] = 0
        for place in range(width):
            cursors[row_keys[place] >> shift] += 1
        for bucket in range(len(cursors)):
            cursors[bucket], start = start, start + cursors[bucket]
        for place in range(width):
            at = cursors[row_keys[place] >> shift]
            cursors[row_keys[place] >> shift] = at + 1
            ordered[at] = row_keys[place] & ~_PLACE | np.uint64(place)

        # An insertion sort. Its first step is all that most keys need, and takes no branch.
        largest = ordered[0]
        for last in range(width - 1):
            key, at = ordered[np.uint64(last + 1)], last
            key, largest = min(key, largest), max(key, largest)
            while at and ordered[np.uint64(at - 1)] > key:
                ordered[np.uint64(at)], at = ordered[np.uint64(at - 1)], at - 1
            ordered[np.uint64(at)] = key
        ordered[width - 1] = largest

        given = values[min(row, len(values) - 1)]
        for place in range(width):
            out[row, place] = given[ordered[place] & _PLACE]
        for place in range(width - 1):
            is_tied |= ordered[place] ^ ordered[np.uint64(place + 1)] <= _PLACE
    return is_tied
