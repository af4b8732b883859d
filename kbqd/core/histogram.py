"""The distance histogram: for each bin of r², how many pairs each resample has in it."""

from collections.abc import Iterable

import numpy as np

from kbqd.core import binning
from kbqd.core.arrays import Floats, Ints
from kbqd.core.compiled import lane_zeros
from kbqd.core.resampling import Resamples
from kbqd.core.tallies import LabelBatch, Tile
from kbqd.core.lanes import LANES
from kbqd.core.bootstrap_tallies import CountBatch

_TILE = 384  # rows a side: their codes stay in the second-level cache
_SPARE_SLOTS = 256


Batch = LabelBatch | CountBatch


def batches(resamples: Resamples) -> list[Batch]:
    code = CountBatch if resamples.with_replacement else LabelBatch
    starts = range(0, len(resamples), LANES)
    return [code(resamples.rows[start : start + LANES], resamples) for start in starts]


class Histogram:
    """Integer counts only, so the result is the same in whatever order the pairs are added."""

    def __init__(self, coded: dict[Resamples, list[Batch]]) -> None:
        self.coded = coded
        self.slot_of = np.zeros(binning.KEYS, dtype=np.uint16)
        self.bins = np.zeros((binning.SLOTS, 4), dtype=np.int64)
        self.used = 1
        self.tiles: list[Tile] = []
        self.tallies = {
            resamples: [lane_zeros(0, np.uint32) for _ in coded[resamples]] for resamples in coded
        }
        self._capacity = 0

    @classmethod
    def of(cls, resample_sets: Iterable[Resamples]) -> "Histogram":
        return cls({resamples: batches(resamples) for resamples in resample_sets})

    def copy(self) -> "Histogram":
        twin = Histogram(self.coded)
        twin.slot_of[:] = self.slot_of
        twin.bins[: self.used] = self.bins[: self.used]
        twin.used, twin.tiles = self.used, list(self.tiles)
        twin.tallies = self.tallies  # borrowed: with no capacity, the first `add` copies them
        return twin

    def add(self, rows: Floats, groups: Ints, counted: Ints, new: Ints) -> None:
        """Add the pairs of each `new` row with the other new rows and with the `counted` ones."""
        ids = np.concatenate([counted, new]).astype(np.uint32)
        columns, groups = np.ascontiguousarray(rows[ids].T), groups[ids]
        pairs = np.empty(min(_TILE, len(ids)) ** 2, dtype=np.uint32)
        for top in range(len(counted), len(ids), _TILE):
            bottom = min(top + _TILE, len(ids))
            for left in range(0, bottom, _TILE):
                right = min(left + _TILE, bottom)
                before = self.bins[: self.used, binning.PAIRS].copy()
                slots, self.used = binning.bin_tile(
                    columns, groups, (top, bottom, left, right), self.slot_of, self.bins, self.used
                )
                added = self.bins[: self.used, binning.PAIRS].copy()
                added[: len(before)] -= before
                tile = Tile(ids[top:bottom], ids[left:right], slots)
                self.tiles.append(tile)
                self._tally(tile, added, pairs)

    def occupied(self) -> Ints:
        """The slots in use, from the nearest pairs to the farthest."""
        return 1 + np.argsort(self.bins[1 : self.used, binning.KEY])

    def mean_squared_distances(self, slots: Ints) -> Floats:
        """Each bin stands for the mean of its pairs, which is exact for ties and lone pairs."""
        key, pairs, _, place = self.bins[slots].T
        bits = (key << binning.KEY_SHIFT) + ((place // pairs) << binning.PLACE_SHIFT)
        return bits.view(np.float64)

    def slots_of(self, squared_distances: Floats) -> Ints:
        return self.slot_of[squared_distances.view(np.int64) >> binning.KEY_SHIFT]

    def _tally(self, tile: Tile, added: Ints, pairs: Ints) -> None:
        starts = np.zeros(len(added) + 1, dtype=np.uint32)
        starts[1:] = np.cumsum(added)
        binning.sort_tile(tile.slots, tile.row_ids, tile.column_ids, starts, pairs)
        if self.used > self._capacity:
            self._capacity = self.used + _SPARE_SLOTS
            self.tallies = {
                resamples: [self._enlarged(tally) for tally in tallies]
                for resamples, tallies in self.tallies.items()
            }
        for resamples, tallies in self.tallies.items():
            for batch, tally in zip(self.coded[resamples], tallies):
                batch.tally(tile, starts, pairs, tally)

    def _enlarged(self, tally: Ints) -> Ints:
        larger = lane_zeros(2 * self._capacity, np.uint32)
        kept = min(len(tally), len(larger))
        larger[:kept] = tally[:kept]
        return larger
