"""The hot loops: count each bin's pairs, for a batch of resamples at once.

With equal group sizes a resample needs two counts a bin: the pairs of draws that share a group,
and all pairs of draws. They are rows `2 * slot` and `2 * slot + 1` of a tally. Pairs arrive sorted
by bin, so the counts grow in registers and reach memory once for each run of pairs.
"""

from dataclasses import dataclass

import numpy as np

from kbqd.core.arrays import Floats, Ints, group_labels
from kbqd.core.compiled import compiled, lane_zeros
from kbqd.core.lanes import LANES, add_to, load, zeros
from kbqd.core.resampling import Resamples

MAX_GROUPS = 127
RUN = 255  # the most pairs that the narrow counters in the registers can take
_KEPT = 128


@dataclass(frozen=True)
class Tile:
    """The slot of each pair in a rectangle of the distance matrix."""

    row_ids: Ints
    column_ids: Ints
    slots: Ints


class LabelBatch:
    """Up to `LANES` permutations or subsamples: a byte for each pooled row and lane."""

    def __init__(self, rows: Ints, resamples: Resamples) -> None:
        self.labels = lane_zeros(resamples.n_pooled, np.uint8)
        _code_labels(rows, group_labels(resamples.sizes), self.labels)
        self._loop = _tally_permutations if resamples.are_permutations else _tally_subsamples

    def tally(self, tile: Tile, starts: Ints, pairs: Ints, tally: Ints) -> None:
        self._loop(starts, pairs, tally, self.labels)


@compiled
def _code_labels(rows: Ints, groups: Ints, labels: Ints) -> None:
    """A byte a row: `_KEPT` plus its group, or zero if the resample leaves it out."""
    for lane in range(len(rows)):
        for draw in range(len(groups)):
            labels[rows[lane, draw], lane] = _KEPT + groups[draw]


@compiled
def _tally_permutations(starts: Ints, pairs: Ints, tally: Ints, labels: Ints) -> None:
    for slot in range(len(starts) - 1):
        for first in range(starts[slot], starts[slot + 1], RUN):
            within = zeros(labels)
            for pair in pairs[first : min(first + RUN, starts[slot + 1])]:
                within = within + (load(labels, pair >> 16) == load(labels, pair & 0xFFFF))
            add_to(tally, 2 * slot, within)


@compiled
def _tally_subsamples(starts: Ints, pairs: Ints, tally: Ints, labels: Ints) -> None:
    for slot in range(len(starts) - 1):
        for first in range(starts[slot], starts[slot + 1], RUN):
            within, every = zeros(labels), zeros(labels)
            for pair in pairs[first : min(first + RUN, starts[slot + 1])]:
                x, y = load(labels, pair >> 16), load(labels, pair & 0xFFFF)
                kept = (x & y & _KEPT) != 0
                within, every = within + (kept & (x == y)), every + kept
            add_to(tally, 2 * slot, within)
            add_to(tally, 2 * slot + 1, every)


@compiled
def weigh(tally: Ints, slots: Ints, within: float, every: float, weights: Floats) -> None:
    """One weight for each of `slots` and each resample, from its two counts."""
    for index, slot in enumerate(slots):
        own, all_pairs, out = tally[2 * slot], tally[2 * slot + 1], weights[index]
        if every == 0:
            for lane in range(LANES):
                out[lane] = within * own[lane]
        else:
            for lane in range(LANES):
                out[lane] = within * own[lane] + every * all_pairs[lane]


@compiled
def sum_within_groups(values: Floats, chosen: Ints, labels: Ints) -> Floats:
    """For each permutation, the sum of `values[a, j]` where rows `chosen[a]` and j share a group."""
    sums = np.zeros(LANES)
    for a, i in enumerate(chosen):
        own = labels[i]
        for j in range(len(labels)):
            value, other = values[a, j], labels[j]
            for lane in range(LANES):
                sums[lane] += value if own[lane] == other[lane] else 0.0
    return sums
