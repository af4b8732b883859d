"""Sorting pairs of rows into the bins of squared distance.

Only bins that are hit get a *slot*, a row in the tables; slot 0 stands for none.
"""

from typing import Any, NamedTuple

import numpy as np

from kbqd.arrays import Floats, Ints
from kbqd.engines.binned.bins import KEY_SHIFT, KEYS, PLACE_BITS, PLACE_SHIFT
from kbqd.engines.binned.simd.compiled import compiled, hot_loop, inlined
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
    """By slot, but for the first two, with which `slot_at` finds one."""

    slot_of: Ints
    lowest: int
    """The least key but that of distance zero."""
    keys: Ints
    pairs: Ints
    within: Ints
    """The pairs within a group, as the groups are given."""
    places: Ints

    def occupied(self) -> Ints:
        """The slots in use, from the nearest pairs to the farthest."""
        return self.slot_of[self.slot_of > 0].astype(np.intp)

    def mean_squared_distances(self, slots: Ints) -> Floats:
        """Each bin stands for the mean of its pairs, which is right for ties and lone pairs."""
        key, pairs, place = (a[slots].view(np.uint64) for a in (self.keys, self.pairs, self.places))
        return ((key << KEY_SHIFT) + ((place // pairs) << PLACE_SHIFT)).view(np.float64)


NO_BINS = Bins(np.zeros(1, np.uint32), KEYS, *np.zeros((4, 1), np.int64))


@inlined
def slot_at(slot_of: Ints, lowest: int, bits: Any) -> Any:
    """Of a binned pair, from the bits of its r². The first entry is for distance zero."""
    key: Any = np.int64(bits >> np.uint64(KEY_SHIFT))
    return slot_of[np.uint64(max(key - lowest + 1, 0))]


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


class Origin(NamedTuple):
    """What some runs were made from."""

    points: Points
    layer: Layer
    bins: Bins


@inlined
def pair_at(pairs: Ints, at: int) -> tuple[Any, Any]:
    return np.int64(pairs[np.uint64(2 * at + 1)]), np.int64(pairs[np.uint64(2 * at)])


def sort_pairs(points: Points, layer: Layer, groups: Ints, before: Bins) -> tuple[Bins, Runs]:
    """The bins `before` with a layer's pairs added, and those pairs. `points` are the layer's rows.

    Points are best in order from the centre out. Then the pairs of neighbours fall in few bins,
    runs fill soon, and a run's rows are still in the cache.
    """
    rows, first, last = layer
    n_pairs = _pairs_before(len(rows), last) - _pairs_before(first, last)
    run_keys = np.empty(n_pairs // RUN + min(n_pairs, KEYS), np.uint32)
    pairs = aligned_empty((RUN * len(run_keys),), np.uint32)
    by_key = _clean_table()
    squared = aligned_empty((_PANEL,), np.float64)
    tables = by_key, run_keys, pairs
    n_runs = _deal(points, groups, _steps(groups), first, last, squared, tables)
    of_bins, of_runs = _entered(before, by_key.view(np.int64), run_keys[:n_runs], rows)
    _CLEAN_TABLES.append(by_key)
    return Bins(*of_bins), Runs(pairs[: RUN * n_runs].view(np.uint16), *of_runs)


def _pairs_before(place: int, last: int) -> int:
    """Those j < i with i < `place` and j < `last`."""
    among = min(place, last)
    return among * (among - 1) // 2 + (place - among) * last


@compiled
def _steps(groups: Ints) -> Ints:
    """What a pair adds to its bin's cursor, by its one row's group and its other row's place.

    A cursor's low half is where its bin's next pair goes. Its high half counts those in a group.
    """
    n_groups = 1
    for group in groups:
        n_groups = max(n_groups, group + 1)
    steps = np.ones((n_groups, len(groups)), np.uint64)
    for place, group in enumerate(groups):
        steps[group, place] += np.uint64(2**32)
    return steps


@compiled
def _entered(before: Bins, by_key: Ints, run_keys: Ints, rows: Ints) -> tuple[Any, Any]:
    """The fields of the new bins, and of the runs but their pairs. It leaves `by_key` clean."""
    slot_of, lowest, keys = _with_slots(before, run_keys)
    slots, lengths = np.empty(len(run_keys), np.uint32), np.empty(len(run_keys), np.uint8)
    counts = np.zeros(len(keys), np.int64)
    for run, key in enumerate(run_keys):
        slots[run] = slot_of[max(key - lowest + 1, 0)]
        lengths[run] = min(by_key[key] % 2**32 - RUN * run, RUN)
        counts[slots[run]] += lengths[run]

    totals = np.zeros((3, len(keys)), np.int64)
    for slot in range(len(before.keys)):
        totals[0, slot], totals[1, slot] = before.pairs[slot], before.within[slot]
        totals[2, slot] = before.places[slot]
    for slot in range(1, len(keys)):
        key = keys[slot]
        totals[0, slot] += counts[slot]
        totals[1, slot] += by_key[key] >> 32
        totals[2, slot] += by_key[_SUMS + key] - counts[slot] * (key << PLACE_BITS)
        by_key[key] = by_key[_SUMS + key] = 0

    padded = np.full(len(rows) + 1, -1)
    for place, row in enumerate(rows):
        padded[place] = row
    return (slot_of, lowest, keys, totals[0], totals[1], totals[2]), (
        lengths,
        slots,
        padded,
        counts,
    )


@compiled
def _with_slots(before: Bins, run_keys: Ints) -> tuple[Ints, int, Ints]:
    """The first three fields of bins in which these keys have slots too, after the earlier ones."""
    lowest, highest = before.lowest, 0
    for key in before.keys:
        highest = max(highest, key)
    for key in run_keys:
        lowest, highest = min(lowest, key if key else KEYS), max(highest, key)
    slot_of = np.zeros(max(highest - lowest + 2, 1), np.uint32)
    keys, n_slots = np.zeros(1 + len(slot_of), np.int64), len(before.keys)
    for slot in range(1, n_slots):
        keys[slot] = before.keys[slot]
        slot_of[max(keys[slot] - lowest + 1, 0)] = slot
    for key in run_keys:
        slot_of[max(key - lowest + 1, 0)] = slot_of[max(key - lowest + 1, 0)] or KEYS + 1
    for at in range(len(slot_of)):  # in the order of the keys, in which a tally is read
        if slot_of[at] > KEYS:
            slot_of[at], keys[n_slots] = n_slots, at + lowest - 1 if at else 0
            n_slots += 1
    return slot_of, lowest, keys[:n_slots]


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
