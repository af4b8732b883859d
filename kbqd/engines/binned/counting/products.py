"""From a tally to statistics: weighs its terms and multiplies by the kernels, in one pass.

A few bins are weighed at a time, so their floats never leave the cache.
"""

import numpy as np

from kbqd.arrays import Floats, Ints
from kbqd.engines.binned.simd.compiled import hot_loop, inlined
from kbqd.engines.binned.simd.lanes import (
    aligned_empty,
    floats_at,
    load,
    plus_product,
    store,
    zeros,
)

# Five kernels on eight lanes are as many sums as the registers hold.
_LANES, _KERNELS, _BINS = 8, 5, 64


def products(
    values: Floats,
    n_bins: Ints,
    tally: Ints,
    slots: Ints,
    columns: Ints,
    weights: Floats,
    count: int,
) -> Floats:
    """(kernels, `count` resamples), as `reference.plain_products` gives them.

    `values` is (kernels, bins), each kernel with only its first `n_bins`. A bin's counts are in the
    row `slots[bin]` of the tally, where a term starts at its entry in `columns`.
    """
    n_strips = -(-count // _LANES)
    sums = np.zeros((len(values), n_strips * _LANES))
    weighed = aligned_empty((n_strips, _BINS, _LANES), np.float64)
    _multiply(values, n_bins, tally, slots, columns, weights, weighed, sums)
    return sums[:, :count]


@hot_loop
def _multiply(
    values: Floats,
    n_bins: Ints,
    tally: Ints,
    slots: Ints,
    columns: Ints,
    weights: Floats,
    weighed: Floats,
    sums: Floats,
) -> None:
    reach = 0
    for own in n_bins:
        reach = max(reach, own)
    for first in range(0, reach, _BINS):
        _weigh(tally, slots[first : min(first + _BINS, reach)], columns, weights, weighed)
        for top in range(0, len(values), _KERNELS):
            needed = 0
            for own in n_bins[top : top + _KERNELS]:
                needed = max(needed, own)
            for strip in range(len(weighed) if needed > first else 0):
                _add_five(values, top, first, min(_BINS, needed - first), weighed, strip, sums)


@inlined
def _weigh(tally: Ints, slots: Ints, columns: Ints, weights: Floats, weighed: Floats) -> None:
    for term in range(len(weights)):
        for place in range(len(slots)):
            start = slots[place] * tally.shape[1] * tally.shape[2] + columns[term]
            for strip in range(len(weighed)):
                at = strip * _BINS + place
                before = load(weighed, at, _LANES) if term else zeros(weighed, _LANES)
                counts = floats_at(tally, start + strip * _LANES, _LANES)
                store(weighed, at, plus_product(before, counts, weights[term]))


@inlined
def _add_five(
    values: Floats, top: int, first: int, count: int, weighed: Floats, strip: int, sums: Floats
) -> None:
    """Where fewer kernels are left, the last stands in for the rest."""
    last, n_strips = len(values) - 1, len(weighed)
    rows = top, min(top + 1, last), min(top + 2, last), min(top + 3, last), min(top + 4, last)
    a = load(sums, rows[0] * n_strips + strip, _LANES)
    b = load(sums, rows[1] * n_strips + strip, _LANES)
    c = load(sums, rows[2] * n_strips + strip, _LANES)
    d = load(sums, rows[3] * n_strips + strip, _LANES)
    e = load(sums, rows[4] * n_strips + strip, _LANES)
    for place in range(count):
        counts, at = load(weighed, strip * _BINS + place, _LANES), np.uint64(first + place)
        a = plus_product(a, counts, values[rows[0], at])
        b = plus_product(b, counts, values[rows[1], at])
        c = plus_product(c, counts, values[rows[2], at])
        d = plus_product(d, counts, values[rows[3], at])
        e = plus_product(e, counts, values[rows[4], at])
    for row, total in zip(rows, (a, b, c, d, e)):
        store(sums, row * n_strips + strip, total)
