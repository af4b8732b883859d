"""From counts of pairs to what a kernel is multiplied by."""

import numpy as np

from kbqd.core.arrays import Floats, Ints
from kbqd.engines.binned.counting.batches import Part
from kbqd.engines.binned.simd.compiled import hot_loop


def weigh(tally: Ints, part: Part, slots: Ints, weights: Floats) -> Floats:
    """(slots, resamples): the terms' counts under their weights."""
    weighed = np.empty((len(slots), len(part.resamples)))
    _weigh(tally.reshape(len(tally), -1), np.array(part.columns), slots, weights, weighed)
    return weighed


@hot_loop
def _weigh(tally: Ints, columns: Ints, slots: Ints, weights: Floats, weighed: Floats) -> None:
    first, last = weights[0], weights[-1] if len(weights) > 1 else 0.0
    for index, slot in enumerate(slots):
        counts, more, out = tally[slot, columns[0] :], tally[slot, columns[-1] :], weighed[index]
        for lane in range(len(out)):  # equal groups have no other terms
            out[lane] = first * np.int32(counts[lane]) + last * np.int32(more[lane])
        for term in range(1, len(weights) - 1):
            counts = tally[slot, columns[term] :]
            for lane in range(len(out)):
                out[lane] += weights[term] * np.int32(counts[lane])
