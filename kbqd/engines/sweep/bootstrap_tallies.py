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

By Cauchy-Schwarz no digit overflows while a row's squared counts sum to less than the base. At most
about one row in 4,000 is drawn more often. It is *heavy*, and is tallied on its own.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from kbqd.core.arrays import Bools, Floats, Ints, group_labels
from kbqd.core.resampling import Resamples
from kbqd.engines.sweep.binning import RUN, Runs, pair_at
from kbqd.engines.sweep.compiled import compiled, hot_loop
from kbqd.engines.sweep.heavy_rows import HeavyRows
from kbqd.engines.sweep.lanes import VECTOR_BYTES, add_to, aligned_rows, high_product, load, zeros

_MOST_DRAWS = 7  # four products of two such counts still fit a byte


class CountBatch:
    """The packed counts of each pooled row, in up to 32 resamples."""

    MOST = lanes = VECTOR_BYTES // 2
    n_terms = 2

    def __init__(self, rows: Ints, resamples: Resamples) -> None:
        total, k = resamples.n_pooled, len(resamples.sizes)
        self._digits = min(k - 1, 4)
        self._words = 0 if k == 2 else -(-(k - 1) // self._digits)
        counts = np.zeros((len(rows), k, total), np.uint16)
        _count_draws(rows, group_labels(resamples.sizes), counts)
        self.repeats = np.zeros((2, self.lanes))
        """The pairs of draws of one and the same row: within a group, and in all."""
        is_heavy = _weigh_rows(counts, 2 ** (16 // self._digits), self.repeats)
        self.heavy = HeavyRows(counts, is_heavy)
        shape = (total + 1, 1 + self._words, self.lanes)  # with the padding row
        self._forward, self._backward = np.zeros((2, *shape), np.uint16)
        for packed, values in zip((self._forward, self._backward), self._place_values(k)):
            _pack(counts, values, packed)

    def _place_values(self, k: int) -> Ints:
        """(forward and backward, words, groups): what a draw adds to a word."""
        values, bits = np.zeros((2, 1 + self._words, k), np.uint16), 16 // self._digits
        values[:, 0], values[:, 0, -1] = 1, 256 + (k > 2)
        for group in range(k - 1 if self._words else 0):
            word, digit = divmod(group, self._digits)
            # Spare bits go below, so that the product's top digit ends the word.
            values[0, 1 + word, group] = 2 ** (bits * digit + 16 % self._digits)
            values[1, 1 + word, group] = 2 ** (bits * (self._digits - 1 - digit))
        return values

    def tally(self, runs: Runs, tally: Ints) -> None:
        """Count the pairs of distinct rows, neither of them heavy."""
        forward = aligned_rows(self._forward, runs.rows)
        backward = aligned_rows(self._backward, runs.rows) if self._words else forward
        _loop(self._words, self._digits)(runs, tally, forward, backward)


@hot_loop
def _count_draws(rows: Ints, groups: Ints, counts: Ints) -> None:
    for lane in range(len(rows)):
        for draw in range(len(groups)):
            counts[lane, np.uint32(groups[draw]), np.uint32(rows[lane, draw])] += 1


@compiled
def _weigh_rows(counts: Ints, base: int, repeats: Floats) -> Bools:
    """Fill in the repeats. Return which rows of each lane are heavy."""
    n_lanes, k, total = counts.shape
    is_heavy = np.empty((n_lanes, total), np.bool_)
    for lane in range(n_lanes):
        draws, squares = np.zeros(total, np.int32), np.zeros(total, np.int32)
        for own in counts[lane]:
            for row in range(total):
                draws[row] += own[row]
                squares[row] += own[row] * own[row]
        last, within, every = counts[lane, k - 1], 0, 0
        for row in range(total):
            within += squares[row] - draws[row]
            every += draws[row] * (draws[row] - 1)
            in_words = squares[row] - last[row] * last[row]
            is_heavy[lane, row] = (draws[row] > _MOST_DRAWS) | (in_words >= base)
        repeats[0, lane], repeats[1, lane] = within / 2, every / 2
    return is_heavy


@compiled
def _pack(counts: Ints, values: Ints, packed: Ints) -> None:
    """packed[row, word, lane] = Σ values[word, group] × counts[lane, group, row]."""
    n_lanes, _, total = counts.shape
    for word in range(len(values)):
        sums = np.zeros((n_lanes, total), np.uint16)
        for lane in range(n_lanes):
            for group in np.flatnonzero(values[word]):
                value, own, out = values[word, group], counts[lane, group], sums[lane]
                for row in range(total):
                    out[row] += value * own[row]
        for row in range(total):
            for lane in range(n_lanes):
                packed[row, word, lane] = sums[lane, row]


@cache
def _loop(words: int, digits: int) -> Callable[..., None]:
    """Each layout of the words is compiled by itself, so that its loops are unrolled."""

    def count(runs: Runs, tally: Ints, forward: Ints, backward: Ints) -> None:
        for run in range(len(runs.slots)):
            within, every, between = zeros(forward), zeros(forward), zeros(forward)
            for first in range(RUN * run, RUN * run + runs.lengths[run], 4):
                low = zeros(forward)
                for place in range(4):
                    i, j = pair_at(runs.pairs, first + place)
                    i, j = i * (1 + words), j * (1 + words)
                    x, y = load(forward, i), load(backward, j)
                    low, dot = low + x * y, zeros(forward)
                    for word in range(1, 1 + words):
                        dot = dot + load(forward, i + word) * load(backward, j + word)
                    within = within + high_product(x, y) + (dot >> 16 - 16 // digits)
                if words:
                    every = every + (low & 255)
                else:
                    within, between = within + (low & 255), between + (low >> 8)
            slot = runs.slots[run]
            add_to(tally, 2 * slot, within, 0)
            add_to(tally, 2 * slot + 1, every if words else within + between, 0)

    return hot_loop(count)
