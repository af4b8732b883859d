"""Compiled loops that put pairs of rows into bins of squared distance.

A bin's *key* is the top bits of the float64 r²: the exponent and `FRACTION_BITS` more. So bins
are equally wide on a log scale, and every float has one. Only bins that are hit get a *slot*, a
row in the tables; slot 0 stands for "no pair".
"""

import numpy as np

from kbqd.core.arrays import Floats, Ints
from kbqd.core.compiled import compiled

FRACTION_BITS = 6
KEY_SHIFT = 52 - FRACTION_BITS
KEYS = 2 ** (63 - KEY_SHIFT)
SLOTS = 2**16
# Where r² lies inside its bin is summed as an integer, so that the order of the pairs is no matter.
PLACE_SHIFT = 14
_PLACE_MASK = 2 ** (KEY_SHIFT - PLACE_SHIFT) - 1

KEY, PAIRS, WITHIN, PLACE = range(4)
"""The columns of the table of bins."""


@compiled
def bin_tile(
    columns: Floats,
    groups: Ints,
    tile: tuple[int, int, int, int],
    slot_of: Ints,
    bins: Ints,
    used: int,
) -> tuple[Ints, int]:
    """Count the pairs j < i of a tile into `bins`. Return their slots, and the slots now used."""
    top, bottom, left, right = tile
    slots = np.zeros((bottom - top, right - left), dtype=np.uint16)
    squared = np.empty(right - left)
    bits = squared.view(np.uint64)
    for i in range(top, bottom):
        width = max(min(right, i) - left, 0)
        squared[:] = 0.0
        for column in range(0, len(columns) - 1, 2):  # two a pass, to halve the stores
            x, xs = columns[column, i], columns[column, left:right]
            y, ys = columns[column + 1, i], columns[column + 1, left:right]
            for j in range(width):
                squared[j] = squared[j] + (x - xs[j]) ** 2 + (y - ys[j]) ** 2
        if len(columns) % 2:
            x, xs = columns[-1, i], columns[-1, left:right]
            for j in range(width):
                squared[j] += (x - xs[j]) ** 2
        own_group, other_groups, row = groups[i], groups[left:right], slots[i - top]
        for j in range(width):
            key = bits[j] >> np.uint64(KEY_SHIFT)
            slot = slot_of[key]
            if slot == 0:
                if used == SLOTS:
                    raise OverflowError("the distances span over 150 orders of magnitude")
                slot = slot_of[key] = np.uint16(used)
                bins[slot, KEY] = key
                used += 1
            row[j] = slot
            bins[slot, PAIRS] += 1
            bins[slot, WITHIN] += own_group == other_groups[j]
            bins[slot, PLACE] += np.int64(bits[j] >> np.uint64(PLACE_SHIFT)) & _PLACE_MASK
    return slots, used


@compiled
def sort_tile(slots: Ints, row_ids: Ints, column_ids: Ints, starts: Ints, pairs: Ints) -> None:
    """List a tile's pairs slot by slot, each as two 16-bit row numbers (a counting sort)."""
    free = starts.copy()
    for i in range(len(row_ids)):
        high, row = row_ids[i] << 16, slots[i]
        for j in range(len(column_ids)):
            slot = row[j]
            if slot == 0:
                break
            pairs[free[slot]] = high | column_ids[j]
            free[slot] += 1


@compiled
def add_row_sums(slots: Ints, values: Floats, by_row: Floats, by_column: Floats) -> None:
    """Add the value of each pair's slot to the sums of both its rows."""
    height, width = slots.shape
    for i in range(height):
        row = slots[i]
        even = odd = 0.0  # two sums, so that an addition need not wait for the last
        for half in range(width // 2):
            first, second = values[row[2 * half]], values[row[2 * half + 1]]
            by_column[2 * half] += first
            by_column[2 * half + 1] += second
            even += first
            odd += second
        if width % 2:
            by_column[-1] += values[row[-1]]
            even += values[row[-1]]
        by_row[i] += even + odd
