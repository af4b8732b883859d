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
from typing import Any

import numpy as np

from kbqd.core.arrays import Bools, Floats, Ints, group_labels
from kbqd.core.resampling import Resamples
from kbqd.engines.sweep.binning import KEY_SHIFT, RUN, Runs, pair_at
from kbqd.engines.sweep.compiled import compiled, hot_loop
from kbqd.engines.sweep.distances import Points, squared_distances
from kbqd.engines.sweep.lanes import (
    FLOAT_LANES,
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
        self._counts = np.zeros((len(rows), k, total), np.uint16)
        _count_draws(rows, group_labels(resamples.sizes), self._counts)
        shape = (2, total + 1, 1 + self._words, self.lanes)  # with the padding row
        self._forward, self._backward = np.zeros(shape, np.uint16)
        self.repeats = np.zeros((2, self.lanes))
        """The pairs of draws of one and the same row: within a group, and in all."""
        self._is_heavy = _pack(
            self._counts, self._digits, self._forward, self._backward, self.repeats
        )

    def tally(self, runs: Runs, tally: Ints) -> None:
        """Count the pairs of distinct rows, neither of them heavy."""
        forward = aligned_rows(self._forward, runs.rows)
        backward = aligned_rows(self._backward, runs.rows) if self._words else forward
        _loop(self._words, self._digits)(runs, tally, forward, backward)

    def tally_heavy(
        self, points: Points, rows: Ints, first: int, slot_of: Ints, tally: Ints
    ) -> None:
        """Count the other pairs of `points`, which are the pooled `rows`, from `first` on."""
        _tally_heavy(points, rows, first, slot_of, self._counts, self._is_heavy, tally)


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


@compiled
def _tally_heavy(
    points: Points,
    rows: Ints,
    first: int,
    slot_of: Ints,
    counts: Ints,
    is_heavy: Bools,
    tally: Ints,
) -> None:
    squared = np.empty(len(points.strips) * FLOAT_LANES)
    keys, sums = squared.view(np.uint64), np.empty((2, counts.shape[2]), np.uint32)
    found = np.empty((3, len(rows)), np.uint32)
    for lane in range(len(counts)):
        heavy, own_tally = is_heavy[lane], tally[:, :, lane]
        for i in range(len(rows)):
            if not heavy[np.uint32(rows[i])]:
                continue
            sums[:] = 0
            for group in counts[lane]:
                within, every, own = sums[0], sums[1], group[rows[i]]
                for row in range(len(group)):
                    within[row] += own * group[row]
                    every[row] += group[row]
            draws, start = sums[1, rows[i]], 0 if i >= first else first
            squared_distances(points, i, 0, len(rows), squared)
            for j in range(start, len(rows)):
                other = np.uint32(rows[np.uint32(j)])
                at: Any = np.uint32(j - start)
                counts_once = (j < i) | ~heavy[other]  # a pair of two heavy rows
                found[0, at] = slot_of[keys[np.uint32(j)] >> np.uint64(KEY_SHIFT)]
                found[1, at], found[2, at] = (
                    counts_once * sums[0, other],
                    counts_once * draws * sums[1, other],
                )
            for at in range(len(rows) - start):
                slot = found[0, at]
                own_tally[slot, 0] += found[1, at]
                own_tally[slot, 1] += found[2, at]
