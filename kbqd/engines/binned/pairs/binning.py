"""Sorting pairs of rows into the bins of squared distance.

Only bins that are hit get a *slot*, a row in the tables; slot 0 stands for none.
"""

from typing import Any, NamedTuple

import numpy as np

from kbqd.arrays import Floats, Ints
from kbqd.engines.binned.bins import KEY_SHIFT, KEYS, PLACE_BITS, PLACE_SHIFT
from kbqd.engines.binned.simd.compiled import hot_loop, inlined
from kbqd.engines.binned.simd.distances import Points, squared_distances
from kbqd.engines.binned.simd.lanes import aligned_empty, seldom, store, zeros

RUN = 64
"""The room of a run, in pairs."""
# One table has each key's cursor, and from here on its sum, which spares a register. The gap keeps
# the two out of one set of the cache.
_SUMS = KEYS + 256
_PANEL = 64  # rows that meet all others in turn, and meanwhile stay in the first-level cache
_CLEAN_TABLES: list[Ints] = []  # a new one takes longer to clear than a small cell's pairs to deal


class Bins(NamedTuple):
    """By slot, but for `slot_of`, which is by key."""

    slot_of: Ints
    keys: Ints
    pairs: Ints
    within: Ints
    """The pairs within a group, as the groups are given."""
    places: Ints

    def occupied(self) -> Ints:
        """The slots in use, from the nearest pairs to the farthest."""
        return 1 + np.argsort(self.keys[1:])

    def mean_squared_distances(self, slots: Ints) -> Floats:
        """Each bin stands for the mean of its pairs, which is right for ties and lone pairs."""
        key, pairs, place = (a[slots].view(np.uint64) for a in (self.keys, self.pairs, self.places))
        return ((key << KEY_SHIFT) + ((place // pairs) << PLACE_SHIFT)).view(np.float64)

    def with_keys(self, keys: Ints) -> "Bins":
        """A copy, in which these keys have slots too."""
        slot_of, new = self.slot_of.copy(), keys[self.slot_of[keys] == 0]
        slot_of[new] = len(self.keys) + np.arange(len(new))
        counts = (np.append(old, np.zeros(len(new), np.int64)) for old in self[2:])
        return Bins(slot_of, np.append(self.keys, new), *counts)


NO_BINS = Bins(np.zeros(KEYS, np.uint32), *np.zeros((4, 1), np.int64))


class Layer(NamedTuple):
    """The pairs of places j < i in some of the pooled `rows`, with i ≥ `first` and j < `last`."""

    rows: Ints
    first: int
    last: int

    @classmethod
    def among(cls, rows: Ints) -> "Layer":
        return cls(rows, 0, len(rows))


class Runs(NamedTuple):
    """Run r is the `lengths[r]` pairs from `RUN × r` on, which are all in the bin `slots[r]`."""

    pairs: Ints
    """Two 16-bit places in `rows` each."""
    lengths: Ints
    slots: Ints
    rows: Ints
    """The pooled row at each place. Last is -1, the *padding row*, whose pair with itself fills
    a run's spare room and must count nowhere."""
    counts: Ints
    """These runs' pairs in each slot."""
    points: Points
    layer: Layer
    slot_of: Ints
    """These three are what the runs were made from, and find a pair's slot anew."""


@inlined
def pair_at(pairs: Ints, at: int) -> tuple[Any, Any]:
    return np.int64(pairs[np.uint64(2 * at + 1)]), np.int64(pairs[np.uint64(2 * at)])


def sort_pairs(points: Points, layer: Layer, groups: Ints, before: Bins) -> tuple[Bins, Runs]:
    """The bins `before` with a layer's pairs added, and those pairs. `points` are the layer's rows.

    Points are best in order from the centre out. Then the pairs of neighbours fall in few bins,
    runs fill soon, and a run's rows are still in the cache.
    """
    rows, first, last = layer
    n_pairs = int(np.minimum(np.arange(first, len(rows)), last).sum())
    run_keys = np.empty(n_pairs // RUN + min(n_pairs, KEYS), np.uint32)
    pairs = aligned_empty((RUN * len(run_keys),), np.uint32)
    by_key = _clean_table()
    # A cursor's low half is where its bin's next pair goes. Its high half counts those in a group.
    steps = np.where(np.arange(groups.max(initial=0) + 1)[:, None] == groups, 1 + 2**32, 1)
    squared = aligned_empty((_PANEL,), np.float64)
    tables = by_key, run_keys, pairs
    n_runs = _deal(points, groups, steps.view(np.uint64), first, last, squared, tables)

    run_keys, cursors, sums = run_keys[:n_runs], *np.split(by_key.view(np.int64), [_SUMS])
    ahead = cursors.take(run_keys).astype(np.uint32) - RUN * np.arange(n_runs, dtype=np.uint32)
    is_last = ahead <= RUN  # of its bin
    lengths, keys = np.minimum(ahead, RUN), run_keys[is_last].astype(np.int64)
    bins = before.with_keys(keys)
    slots, hit = bins.slot_of.take(run_keys), bins.slot_of[keys]
    counts = RUN * np.bincount(slots, minlength=len(bins.keys))
    counts[hit] -= RUN - lengths[is_last]
    bins.pairs[hit] += counts[hit]
    bins.within[hit] += cursors[keys] >> 32
    bins.places[hit] += sums[keys] - counts[hit] * (keys << PLACE_BITS)
    cursors[keys] = sums[keys] = 0
    _CLEAN_TABLES.append(by_key)
    halves = pairs[: RUN * n_runs].view(np.uint16)
    runs = halves, lengths.astype(np.uint8), slots, np.append(rows, -1), counts
    return bins, Runs(*runs, points, layer, bins.slot_of)


def _clean_table() -> Ints:
    try:
        return _CLEAN_TABLES.pop()
    except IndexError:
        return np.zeros(_SUMS + KEYS, np.uint64)


@hot_loop
def _deal(
    points: Points, groups: Ints, steps: Ints, first: int, last: int, squared: Floats, tables: Any
) -> int:
    """Deal each pair to its bin's open run. Return the number of runs."""
    total, n_runs, pairs, bits = len(groups), 0, tables[2], squared.view(np.uint64)
    padding = total << 16 | total
    for left in range(0, last, _PANEL):
        for i in range(max(first, left + 1), total):
            width = min(_PANEL, min(i, last) - left)
            squared_distances(points, i, left, width, squared)
            pair, step = i << 16 | left, steps[groups[i], left:]
            # Where loads wait for the addresses of all earlier stores, as on many cloud
            # machines, it is twice as fast to load four pairs, count them, and then store them.
            for four in range(width // 4):
                j = np.uint32(4 * four)
                a, b, c, d = bits[j], bits[j + 1], bits[j + 2], bits[j + 3]
                at_a, n_runs = _count(a, step[j], tables, n_runs, padding)
                at_b, n_runs = _count(b, step[j + 1], tables, n_runs, padding)
                at_c, n_runs = _count(c, step[j + 2], tables, n_runs, padding)
                at_d, n_runs = _count(d, step[j + 3], tables, n_runs, padding)
                pairs[at_a], pairs[at_b] = pair + j, pair + j + 1
                pairs[at_c], pairs[at_d] = pair + j + 2, pair + j + 3
            for rest in range(width - width % 4, width):
                at, n_runs = _count(bits[rest], step[rest], tables, n_runs, padding)
                pairs[at] = pair + rest
    return n_runs


@inlined
def _count(bits: Any, step: Any, tables: Any, n_runs: int, padding: int) -> tuple[Any, int]:
    """Count one pair. Return where it belongs, and the number of runs."""
    by_key, run_keys, pairs = tables
    key = bits >> np.uint64(KEY_SHIFT)
    by_key[key + np.uint64(_SUMS)] += bits >> np.uint64(PLACE_SHIFT)
    cursor = by_key[key]
    if seldom(cursor % np.uint64(RUN) == 0):
        cursor = (cursor >> np.uint64(32) << np.uint64(32)) + np.uint64(RUN * n_runs)
        run_keys[n_runs] = key
        for line in range(RUN // 16):
            store(pairs, n_runs * (RUN // 16) + line, zeros(pairs) + padding)
        n_runs += 1
    by_key[key] = cursor + step
    return np.uint32(cursor), n_runs
