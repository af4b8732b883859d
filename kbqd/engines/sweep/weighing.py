"""From counts of pairs to what a kernel is multiplied by."""

import numpy as np

from kbqd.core.arrays import Floats, Ints
from kbqd.engines.sweep.compiled import compiled, hot_loop
from kbqd.engines.sweep.lanes import load, store

_ROWS_IN_CACHE = 128


@compiled
def weigh(tally: Ints, slots: Ints, weights: Floats) -> Floats:
    """(slots, lanes): the terms' counts under their weights."""
    weighed = np.empty((len(slots), tally.shape[2]))
    first, last = weights[0], weights[-1] if len(weights) > 1 else 0.0
    for index, slot in enumerate(slots):
        counts, more, out = tally[slot, 0], tally[slot, -1], weighed[index]
        for lane in range(len(out)):  # equal groups have no other terms
            out[lane] = first * np.int32(counts[lane]) + last * np.int32(more[lane])
        for term in range(1, len(weights) - 1):
            for lane in range(len(out)):
                out[lane] += weights[term] * np.int32(tally[slot, term, lane])
    return weighed


@hot_loop
def add_by_group(strips: Floats, labels: Ints, sums: Floats) -> None:
    """sums[strip, lane, labels[lane, j]] += strips[strip, j], a vector at a time."""
    (_, n_lanes, k, _), total = sums.shape, labels.shape[1]
    for strip in range(len(strips)):
        for top in range(0, total, _ROWS_IN_CACHE):
            for lane in range(n_lanes):
                for j in range(top, min(top + _ROWS_IN_CACHE, total)):
                    at = (strip * n_lanes + lane) * k + labels[lane, np.uint32(j)]
                    store(sums, at, load(sums, at) + load(strips, strip * total + j))
