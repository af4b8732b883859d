"""The hot loop for equal groups drawn with replacement, where a pair can count several times.

A pair counts Σ x_g y_g times within a group, and Σ x_g × Σ y_g times in all, if its rows enter
group g x_g and y_g times. Counts are packed as the digits of 16-bit words, so that multiplying two
words sums several of these products.

- A row's *head* has two bytes: its draws in all, and those into the last group. The lowest and the
  third byte of the product of two heads are then the products of those.
- Its further words have up to four of the other groups each, and a second copy has their digits
  in reverse. The top digit of one row's word times another's reversed is their dot product.

Two groups need the head alone, with a byte each. By Cauchy-Schwarz no digit overflows while a
row's squared counts sum to less than the base. At most one row in 1,000 is drawn more often. It is
*heavy*, and is tallied on its own.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from kbqd.core.arrays import Bools, Floats, Ints, group_labels
from kbqd.core.resampling import Resamples
from kbqd.engines.sweep.binning import RUN, Runs, pair_at
from kbqd.engines.sweep.compiled import compiled, hot_loop
from kbqd.engines.sweep.heavy_rows import HeavyRows
from kbqd.engines.sweep.lanes import (
    VECTOR_BYTES,
    add_to,
    aligned_rows,
    high_product,
    load,
    zeros,
)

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
        shape = (2, total + 1, 1 + self._words, self.lanes)  # with the padding row
        self._forward, self._backward = np.zeros(shape, np.uint16)
        self.repeats = np.zeros((2, self.lanes))
        """The pairs of draws of one and the same row: within a group, and in all."""
        is_heavy = _pack(counts, self._digits, self._forward, self._backward, self.repeats)
        self.heavy = HeavyRows(counts, is_heavy)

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
def _pack(counts: Ints, digits: int, forward: Ints, backward: Ints, repeats: Floats) -> Bools:
    """Fill in the words and the repeats. Return which rows of each lane are heavy."""
    n_lanes, k, total = counts.shape
    bits, depth = 16 // digits, forward.shape[1]
    is_heavy = np.zeros((n_lanes, total), np.bool_)
    for lane in range(n_lanes):
        draws, squares = np.zeros(total, np.int32), np.zeros(total, np.int32)
        words = np.zeros((2, depth, total), np.uint16)
        for group in range(k - 1):
            own, (word, digit) = counts[lane, group], divmod(group, digits)
            for row in range(total):
                draws[row] += own[row]
                squares[row] += own[row] * own[row]
            if depth > 1:
                ahead, behind = words[0, 1 + word], words[1, 1 + word]
                # The spare bits go below, so that the product's top digit ends the word.
                up, down = 2 ** (bits * digit + 16 % digits), 2 ** (bits * (digits - 1 - digit))
                for row in range(total):
                    ahead[row] += own[row] * up
                    behind[row] += own[row] * down
        last, within, every = counts[lane, k - 1], 0, 0
        for row in range(total):
            within += squares[row] + last[row] * last[row] - draws[row] - last[row]
            every += (draws[row] + last[row]) * (draws[row] + last[row] - 1)
            is_heavy[lane, row] = (draws[row] + last[row] > _MOST_DRAWS) | (
                squares[row] >> bits > 0
            )
            words[0, 0, row] = words[1, 0, row] = draws[row] + last[row] * (256 + (depth > 1))
        repeats[0, lane], repeats[1, lane] = within / 2, every / 2
        for row in range(total):
            if not is_heavy[lane, row]:
                for word in range(depth):
                    forward[row, word, lane] = words[0, word, row]
                    backward[row, word, lane] = words[1, word, row]
    return is_heavy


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
            add_to(tally, 2 * np.int64(runs.slots[run]), within, 0)
            add_to(
                tally, 2 * np.int64(runs.slots[run]) + 1, every if words else within + between, 0
            )

    return hot_loop(count)
