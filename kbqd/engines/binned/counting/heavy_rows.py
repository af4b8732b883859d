"""The pairs of the few rows that a bootstrap draws too often for its packed counts."""

import numpy as np

from kbqd.arrays import Bools, Floats, Ints
from kbqd.engines.binned.pairs.binning import Bins, Origin, slot_at
from kbqd.engines.binned.simd.compiled import hot_loop, inlined
from kbqd.engines.binned.simd.distances import squared_distances
from kbqd.engines.binned.simd.lanes import FLOAT_LANES


class HeavyRows:
    def __init__(self, counts: Ints, is_heavy: Bools) -> None:
        """Take those that `is_heavy` (lanes, rows) marks out of `counts` (lanes, groups, rows)."""
        self._lanes, self._rows = np.divmod(np.flatnonzero(is_heavy), is_heavy.shape[1])
        most_draws = counts[self._lanes, :, self._rows].sum(axis=1).max(initial=0)
        shape = len(self._rows), 2, counts.shape[2]
        self._pairs: Ints = np.zeros(shape, np.uint16 if most_draws < 2**8 else np.uint32)
        _pair_up(self._lanes, self._rows, counts, self._pairs)

    def tally(self, origin: Origin, tally: Ints) -> None:
        """Count those of their pairs that are among a layer's."""
        if not len(self._rows):
            return
        rows, place_of = origin.layer.rows, np.full(self._pairs.shape[2], -1)
        place_of[rows] = np.arange(len(rows))
        heavy = self._lanes, place_of[self._rows], self._pairs
        _tally(heavy, origin, tally, np.empty(len(rows) + FLOAT_LANES))


@hot_loop
def _pair_up(lanes: Ints, rows: Ints, counts: Ints, pairs: Ints) -> None:
    """How often each pairs with every row: within a group, and in all."""
    for heavy, (lane, row) in enumerate(zip(lanes, rows)):
        within, every, draws = (
            pairs[heavy, 0],
            pairs[heavy, 1],
            np.uint16(counts[lane, :, row].sum()),
        )
        for at in range(counts.shape[1]):
            group = counts[lane, at]
            in_group, group[row] = group[row], 0  # so that a pair of two heavy rows counts once
            for other in range(len(group)):
                within[other] += in_group * group[other]
                every[other] += draws * group[other]


@hot_loop
def _tally(heavy: tuple[Ints, Ints, Ints], origin: Origin, tally: Ints, squared: Floats) -> None:
    (rows, first, last), bins = origin.layer, origin.bins
    for lane, i, pairs in zip(*heavy):
        if i < 0:
            continue
        start, stop = 0 if i >= first else first, len(rows) if i < last else last
        left = start - start % FLOAT_LANES
        squared_distances(origin.points, i, left, stop - left, squared)
        bits, others = squared[start - left :].view(np.uint64), rows[start:stop]
        for j in range(0, len(others) - 1, 2):  # both load first, as in dealing pairs
            one, two = (
                _pair(bits, others, j, bins, pairs),
                _pair(bits, others, j + 1, bins, pairs),
            )
            _add(tally, lane, *one)
            _add(tally, lane, *two)
        if len(others) % 2:
            _add(tally, lane, *_pair(bits, others, len(others) - 1, bins, pairs))


@inlined
def _pair(bits: Ints, others: Ints, j: int, bins: Bins, pairs: Ints) -> tuple[int, int, int]:
    other = np.uint64(others[j])
    return slot_at(bins.slot_of, bins.lowest, bits[j]), pairs[0, other], pairs[1, other]


@inlined
def _add(tally: Ints, lane: int, slot: int, within: int, every: int) -> None:
    tally[slot, 0, np.uint64(lane)] += within
    tally[slot, 1, np.uint64(lane)] += every
