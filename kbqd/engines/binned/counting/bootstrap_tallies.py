"""The hot loop for equal groups drawn with replacement, where a pair can count several times.

If its rows enter group g x_g and y_g times, a pair counts Σ x_g y_g times within a group, and
Σ x_g × Σ y_g times in all. The counts are packed as the digits of 16-bit words, so that one
multiplication gives several of these products:

- A row's *head* has two bytes: its draws in all, and those into the last group. The first and the
  third byte of the product of two heads are the products of those.
- Each further word has up to four of the other groups, and a second copy has them in reverse. The
  top digit of one row's word times another's reversed is their dot product.
- Two groups need only the head, with a byte for each. The product's second byte is then the
  pair's count between the groups.
- From five groups on, a digit has four bits, and the head is *narrow*: six bits for the draws in
  all. So the last group's product is a top digit too, and needs no multiplication of its own.

By Cauchy-Schwarz no digit is full while a row's squared counts sum to less than the largest one. At
most about one row in 3,000 is drawn more often. It is *heavy*, and is tallied on its own.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from kbqd.arrays import Bools, Floats, Ints
from kbqd.engines.binned.counting.draws import strips_for
from kbqd.engines.binned.counting.heavy_rows import HeavyRows
from kbqd.engines.binned.counting.row_arrays import RowArray
from kbqd.engines.binned.pairs.binning import RUN, Runs, pair_at
from kbqd.engines.binned.simd.compiled import compiled, hot_loop
from kbqd.engines.binned.simd.lanes import add_to, high_product, load, zeros

_MOST_DRAWS = 7  # four products of two such counts still fit a byte
_NARROW_PRODUCTS = 0xF03F  # the bits between them hold cross terms


class CountBatch:
    """The packed counts of each pooled row."""

    n_terms = 2

    def __init__(self, counts: Ints) -> None:
        """`counts` is (resamples, groups, rows), and loses its heavy rows."""
        (n_strips, width), (_, k, total) = strips_for(len(counts)), counts.shape
        self.lanes, self._digits = n_strips * width, min(k - 1, 4)
        self._words = 0 if k == 2 else -(-(k - 1) // self._digits)
        self._count = _loop(self._words, self._digits, width)
        self.repeats = np.zeros((2, len(counts)))
        """The pairs of draws of one and the same row: within a group, and in all."""
        is_heavy = _weigh_rows(counts, 2 ** (16 // self._digits) - 1, self.repeats)
        self.heavy, self._sides = HeavyRows(counts, is_heavy), []
        for values in self._place_values(k)[: 2 if self._words else 1]:
            packed = np.zeros((n_strips, total + 1, 1 + self._words, width), np.uint16)
            _pack(counts, values, packed)
            self._sides.append(RowArray(packed, axis=1))

    def _place_values(self, k: int) -> Ints:
        """(forward and backward, words, groups): what a draw adds to a word."""
        values, bits = np.zeros((2, 1 + self._words, k), np.uint16), 16 // self._digits
        values[:, 0], values[:, 0, -1] = 1, (64 if self._digits == 4 else 256) + (k > 2)
        for group in range(k - 1 if self._words else 0):
            word, digit = divmod(group, self._digits)
            # Spare bits go below, so that the product's top digit ends the word.
            values[0, 1 + word, group] = 2 ** (bits * digit + 16 % self._digits)
            values[1, 1 + word, group] = 2 ** (bits * (self._digits - 1 - digit))
        return values

    def tally(self, runs: Runs, tally: Ints) -> None:
        """Add the pairs of distinct rows to (slots, terms, lanes), but for the `heavy` rows'."""
        sides = [side.in_order(runs.rows) for side in self._sides]
        self._count(runs, tally, sides[0], sides[-1])


@compiled
def _weigh_rows(counts: Ints, full_digit: int, repeats: Floats) -> Bools:
    """Fill in the repeats. Return which rows of each lane are heavy."""
    n_lanes, _, total = counts.shape
    is_heavy = np.empty((n_lanes, total), np.bool_)
    for lane in range(n_lanes):
        draws, squares = np.zeros(total, np.int32), np.zeros(total, np.int32)
        for in_group in counts[lane]:
            for row in range(total):
                draws[row] += in_group[row]
                squares[row] += in_group[row] * in_group[row]
        within = every = 0
        for row in range(total):
            within += squares[row] - draws[row]
            every += draws[row] * (draws[row] - 1)
            is_heavy[lane, row] = (draws[row] > _MOST_DRAWS) | (squares[row] >= full_digit)
        repeats[0, lane], repeats[1, lane] = within / 2, every / 2
    return is_heavy


@compiled
def _pack(counts: Ints, values: Ints, packed: Ints) -> None:
    """For each row, word and lane: Σ values[word, group] × counts[lane, group, row]."""
    total, width = counts.shape[2], packed.shape[3]
    for strip in range(len(packed)):
        lanes = counts[strip * width : (strip + 1) * width]
        for word in range(len(values)):
            sums = np.zeros((len(lanes), total), np.uint16)
            for group in np.flatnonzero(values[word]):
                for lane in range(len(lanes)):
                    value, drawn, out = values[word, group], lanes[lane, group], sums[lane]
                    for row in range(total):
                        out[row] += value * drawn[row]
            for row in range(total):
                for lane in range(len(lanes)):
                    packed[strip, row, word, lane] = sums[lane, row]


@cache
def _loop(words: int, digits: int, width: int) -> Callable[..., None]:
    """Each layout of the words is compiled by itself, so that its loops are unrolled."""

    def count(runs: Runs, tally: Ints, forwards: Ints, backwards: Ints) -> None:
        n_strips, nothing = len(forwards), zeros(forwards, width)
        for strip in range(n_strips):
            forward, backward = forwards[strip], backwards[strip]
            for run in range(len(runs.slots)):
                if not runs.lengths[run]:
                    continue
                within = every = between = nothing
                for first in range(RUN * run, RUN * run + runs.lengths[run], 4):
                    low = nothing
                    for place in range(4):
                        i, j = pair_at(runs.pairs, first + place)
                        i, j = i * (1 + words), j * (1 + words)
                        x, y = load(forward, i, width), load(backward, j, width)
                        heads, dot = x * y, nothing
                        for at in range(1, 1 + words):
                            dot = dot + load(forward, i + at, width) * load(backward, j + at, width)
                        if digits == 4:
                            heads = heads & _NARROW_PRODUCTS
                            within = within + (heads + dot >> 12)
                        else:
                            within = within + high_product(x, y) + (dot >> 16 - 16 // digits)
                        low = low + heads
                    if words:
                        every = every + (low & 255)
                    else:
                        within, between = within + (low & 255), between + (low >> 8)
                row = 2 * runs.slots[run] * n_strips + strip
                add_to(tally, row, within, 0)
                add_to(tally, row + n_strips, every if words else within + between, 0)

    return hot_loop(count)
